"""The ensemble that a proof is about: as its file states it, and as multiple-precision matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flint import acb_mat, arb

from qsd_sdp.core import multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors, Kets
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Matrix, adjoint, identity
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import intervals
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.inputs.stated.source import Listing, Stated, as_json
from qsd_sdp.proof import checker
from qsd_sdp.proof.copies import overlaps_of_copies, tensor_powers
from qsd_sdp.proof.decimals import decimal_text, to_units

# An error e in the overlaps can move P_guess by sqrt(e). So kets that stand for overlaps are
# written with twice the digits that were asked for, and this many more.
_KET_GUARD = 20


class Problem(NamedTuple):
    """A statement in the terms that the checker knows, which do not include copies."""

    listing: Listing
    #: The exact overlaps, if they define the states. The listed kets then only approximate them.
    gram: Array | None
    #: The "ensemble" of the proof's file.
    document: dict[str, Any]


def stated_problem(stated: Statement, labels: Sequence[str] | None, digits: int) -> Problem:
    """Write out any copies, and give exact overlaps kets that are accurate enough for `digits`."""
    listing = stated.listing
    gram = stated.exact_gram if stated.copies == 1 else overlaps_of_copies(stated)
    if gram is not None:
        listing = replace(listing, states=_kets_with_overlaps(gram, 2 * digits + _KET_GUARD))
    elif stated.copies > 1:
        listing = tensor_powers(stated)
    if listing.priors is not None:  # Rounding may have put a prior below zero, as in 1 - a - b.
        priors = [p if isinstance(p, str) else max(p.real, 0.0) for p in listing.priors]
        listing = replace(listing, priors=priors)
    document: dict[str, Any] = {"states": list(listing.saved_states(labels))}
    if gram is not None:
        document["gram"] = as_json(gram)
    return Problem(listing, gram, document)


def weighted_operators(listing: Listing) -> Iterator[Matrix]:
    """Each rho_x, made Hermitian and scaled to have its prior as trace, as the checker does it."""
    for state, prior in zip(listing.states, enclosures.priors(listing), strict=True):
        operator = acb_mat(state.operator(intervals.Intervals()).tolist())
        if state.form is BlochVectors:
            operator = _inside_bloch_sphere(operator)
        yield ((operator + adjoint(operator)) * (prior / operator.trace().real / 2)).mid()


def _inside_bloch_sphere(operator: Matrix) -> Matrix:
    """Replace I + v.pauli by |v| I + v.pauli if v is too long, which shortens v to length 1."""
    square = 1 - operator.det().real
    if square > 1 + arb(1) / checker.SLACK.denominator:
        return operator + identity(2) * (square.sqrt() - 1)
    return operator


def _kets_with_overlaps(gram: Array, places: int) -> list[Stated]:
    """Kets with `places` decimals, by a pivoted Cholesky factorisation of the Gram matrix.

    The factorisation stops when the largest remaining pivot is below 10^-places.
    """
    # Dividing by a small pivot can lose `places` digits, and the square root of a rounded zero has
    # only half the digits of its argument. Hence the factor of 4.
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
