"""Copies written out as plain expressions, so that the checker needs to know nothing about them."""

from dataclasses import replace

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import conjugate
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.amplitudes import with_unit_diagonal
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.inputs.stated.purity import exact_kets
from qsd_sdp.inputs.stated.source import Listing, Stated
from qsd_sdp.inputs.stated.texts import Texts, as_strings
from qsd_sdp.proof import checker


def overlaps_of_copies(stated: Statement) -> Array | None:
    """<psi_x|psi_y>^k for k copies. None unless the states are pure."""
    overlaps = stated.exact_gram
    if overlaps is None:
        kets = exact_kets(stated.listing.states)
        if kets is None:
            return None
        overlaps = _overlaps(kets)
    if stated.copies > checker.MAX_EXPONENT:
        raise InputError(f"a proof takes at most {checker.MAX_EXPONENT:,} copies")
    powers = [[f"({as_text(overlap)})**{stated.copies}" for overlap in row] for row in overlaps]
    return _within_length(with_unit_diagonal(powers))


def tensor_powers(stated: Statement) -> Listing:
    """The copies of each state as one density matrix."""
    single = stated.listing
    if len(single.states) * single.states[0].dim ** (3 * stated.copies) > checker.MAX_WORK:
        raise InputError(
            "a proof multiplies out copies of mixed states, and takes m n^3 <= "
            f"{checker.MAX_WORK:,}"
        )
    powers = map(as_strings, stated.operators(Texts()))
    return replace(single, states=[Stated(Matrices, _within_length(power)) for power in powers])


def _overlaps(kets: Array) -> Array:
    """Expressions for <a|b>/(|a| |b|), for each pair of the kets."""

    def inner(bra: Array, ket: Array) -> str:
        pairs = zip(map(as_text, bra), map(as_text, ket), strict=True)
        return "+".join(f"({conjugate(a)})*({b})" for a, b in pairs)

    norms = [f"sqrt({inner(ket, ket)})" for ket in kets]
    count = range(len(kets))
    rows = [[f"({inner(kets[x], kets[y])})/({norms[x]}*{norms[y]})" for y in count] for x in count]
    return np.array(rows, dtype=object)


def _within_length(texts: Array) -> Array:
    if max(map(len, texts.flat)) > checker.MAX_LENGTH:
        raise InputError("written out, these copies are too long for a proof; give their overlaps")
    return texts
