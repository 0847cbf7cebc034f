"""Copies as plain expressions, so that the checker needs to know nothing about them."""

from dataclasses import replace
from functools import reduce

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import conjugate
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.purity import matrix_texts, stated_kets
from qsd_sdp.inputs.stated.source import Source, Stated
from qsd_sdp.proof import checker


def written_out(source: Source) -> Source:
    """Pure states by the powers of their overlaps, and others as products."""
    copies = source.copies
    overlaps = source.exact_gram
    if overlaps is None and (kets := stated_kets(source)) is not None:
        overlaps = _overlaps(kets)
    if overlaps is None:
        require_products_fit(source)
        states = [reduce(_kron, [matrix_texts(state)] * copies) for state in source.states]
        return replace(
            source, states=[Stated(Matrices, _allowed(state)) for state in states], copies=1
        )
    if copies > checker.MAX_EXPONENT:
        raise InputError(f"a proof takes at most {checker.MAX_EXPONENT:,} copies")
    powers = np.array(
        [[f"({as_text(g)})**{copies}" for g in row] for row in overlaps], dtype=object
    )
    np.fill_diagonal(powers, "1")
    return replace(source, gram=_allowed(powers), copies=1)


def require_products_fit(source: Source) -> None:
    first = source.states[0]
    dim = first.form.dim_of(first.entries.shape) or 0
    if len(source.states) * dim ** (3 * source.copies) > checker.MAX_WORK:
        raise InputError(
            "a proof multiplies out copies of mixed states, and takes m n^3 <= "
            f"{checker.MAX_WORK:,}"
        )


def _overlaps(kets: Array) -> Array:
    def inner(bra: Array, ket: Array) -> str:
        pairs = zip(map(as_text, bra), map(as_text, ket), strict=True)
        return "+".join(f"({conjugate(a)})*({b})" for a, b in pairs)

    norms = [f"sqrt({inner(ket, ket)})" for ket in kets]
    count = range(len(kets))
    rows = [[f"({inner(kets[x], kets[y])})/({norms[x]}*{norms[y]})" for y in count] for x in count]
    return np.array(rows, dtype=object)


def _kron(first: Array, second: Array) -> Array:
    rows = [[f"{a}*{b}" for a in upper for b in lower] for upper in first for lower in second]
    return np.array(rows, dtype=object)


def _allowed(texts: Array) -> Array:
    if max(map(len, texts.flat)) > checker.MAX_LENGTH:
        raise InputError("written out, these copies are too long for a proof; give their overlaps")
    return texts
