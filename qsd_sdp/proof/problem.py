"""The ensemble that a proof is about: as its file states it, and as multiple-precision matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from qsd_sdp.core import multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Matrix, adjoint
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import intervals
from qsd_sdp.files.json.saving import as_json, state_objects
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.inputs.stated.source import Source, Stated
from qsd_sdp.proof import checker
from qsd_sdp.proof.copies import written_out
from qsd_sdp.proof.decimals import decimal_text, to_units

# Overlaps fix P_guess to half their digits, so their kets get twice the digits asked for and these.
_KET_GUARD = 20


class Problem(NamedTuple):
    source: Source
    #: The "ensemble" of the proof's file.
    document: dict[str, Any]


def stated_problem(source: Source, labels: Sequence[str] | None, digits: int) -> Problem:
    """Exact overlaps get kets of their own, with enough digits to stand for them."""
    source = written_out(source) if source.copies > 1 else source
    gram = source.exact_gram
    if gram is not None:
        source = replace(source, states=_kets_with_overlaps(gram, 2 * digits + _KET_GUARD))
    if source.priors is not None:  # Rounding may have put one below zero, as in 1 - a - b.
        priors = [p if isinstance(p, str) else max(p.real, 0.0) for p in source.priors]
        source = replace(source, priors=priors)
    document: dict[str, Any] = {"states": list(state_objects(source, labels))}
    if gram is not None:
        document["gram"] = as_json(gram)
    return Problem(source, document)


def weighted_operators(source: Source) -> Iterator[Matrix]:
    """Each rho_x, normalised as the checker does it."""
    for (form, entries), prior in zip(source.states, enclosures.priors(source), strict=True):
        operator = _OPERATORS[form.form](entries)
        yield ((operator + adjoint(operator)) * (prior / operator.trace().real / 2)).mid()


def _of_ket(entries: Array) -> Matrix:
    column = intervals.matrix(entries[:, None])
    return column * adjoint(column)


def _of_bloch_vector(entries: Array) -> Matrix:
    x, y, z = (intervals.enclosure(entry).real for entry in entries.tolist())
    square = x * x + y * y + z * z
    t = square.sqrt() if square > 1 + arb(1) / checker.SLACK.denominator else 1
    return acb_mat([[t + z, acb(x, -y)], [acb(x, y), t - z]])


_OPERATORS = {"ket": _of_ket, "bloch": _of_bloch_vector, "matrix": intervals.matrix}


def _kets_with_overlaps(gram: Array, places: int) -> list[Stated]:
    """Cholesky's factor with pivoting, as decimals. It stops where the rest is below `places`."""
    # Small pivots cost as many digits again, and the root of a rounded zero halves them.
    with multiprecision.precision(4 * BITS_PER_DIGIT * places):
        rest = intervals.matrix(gram).mid()
        negligible = arb(10) ** -places
        rows = []
        while True:
            diagonal = [rest[k, k].real.mid() for k in range(len(gram))]
            pivot = max(range(len(gram)), key=diagonal.__getitem__)
            if not diagonal[pivot] > negligible:
                break
            row = acb_mat([[rest[pivot, k] for k in range(len(gram))]]) / diagonal[pivot].sqrt()
            rows.append(row.mid().entries())
            rest = (rest - adjoint(row) * row).mid()
            require_size(len(gram), len(rows))
        kets = [[_as_expression(entry, places) for entry in ket] for ket in zip(*rows, strict=True)]
    return [Stated(Kets, np.array(ket, dtype=object)) for ket in kets]


def _as_expression(value: Any, places: int) -> str:
    real, imaginary = (to_units(part, places) for part in (value.real, value.imag))
    text = decimal_text(real, places) if real else "0"
    return f"{text}+({decimal_text(imaginary, places)})*i" if imaginary else text


def require_size(count: int, dim: int) -> None:
    try:
        checker.require_size(count, dim)
    except checker.Unreadable as error:
        raise InputError(f"{error}; use `solve`, or Ensemble.from_gram for a few kets") from None
