"""Kernels of the states as they were stated, rounded to doubles only at the end.

Everything is computed in enclosures. If they turn out too wide for a decision or for the result,
the work starts again with twice the digits. This module needs python-flint.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from qsd_sdp.core.algebra import adjoint as dagger
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.forms import Kets, Matrices, Operators
from qsd_sdp.core.multiprecision import Effort, Matrix, OutOfReach, adjoint, precision
from qsd_sdp.core.task_program import Ranks
from qsd_sdp.core.tolerances import EPS, TINY
from qsd_sdp.tasks.ranks.confidence import Confidences
from qsd_sdp.tasks.ranks.decisions import CUT, DROPPED_MORE_THAN_ROUNDING, tilt_notices
from qsd_sdp.tasks.ranks.dependence import Claim, Judge
from qsd_sdp.tasks.ranks.generators import Generators, generators_of
from qsd_sdp.tasks.ranks.linear import Imprecise, Linear, as_matrix, rounded
from qsd_sdp.tasks.ranks.question import Kernels, Question
from qsd_sdp.tasks.ranks.span import Span

#: The limits on the operations on enclosures, and on those of all the proofs together.
MAX_EFFORT = 3e7
MAX_PROOF_EFFORT = 2e7
_PRECISIONS = [192 * 2**k for k in range(8)]  # In bits. The last is about 7,400 digits.
_ROUNDINGS = 4  # A kernel is off by this many rounding errors, once it is in the doubles' basis.
# A decision that has no proof waits for more digits, until this share of the effort is spent.
_PATIENCE = 0.05

_NOT_PROVED = (
    "a dependence or a tie holds to every digit that was computed, but could not be proved. The "
    "interval takes it as exact, and the value can jump there"
)


def avoiding(question: Question, avoided: dict[int, Array]) -> Kernels:
    """The common kernel of the states that each outcome must avoid. It may raise `OutOfReach`."""

    def attempt(linear: Linear, judge: Judge) -> Kernels:
        generators = _generators(question, linear, judge)
        dim = question.contents.single.dim
        of_full_rank = [x for x, own in (generators or {}).items() if len(own.vectors) == dim]
        possible = {y: row for y, row in avoided.items() if not row[of_full_rank].any()}
        if not possible:
            return _nowhere(question, judge)
        span = Span(question, generators, linear, judge)
        bases = {y: span.kernel(row) for y, row in possible.items()}
        bases = {y: basis for y, basis in bases.items() if basis is not None}
        return _rounded(span, bases) if bases else _nowhere(question, judge)

    return _with_enough_digits(attempt)


def most_confident(question: Question) -> Kernels:
    """Where each guess has its greatest confidence. It may raise `OutOfReach`."""

    def attempt(linear: Linear, judge: Judge) -> Kernels:
        span = Span(question, _generators(question, linear, judge), linear, judge)
        search = Confidences(span)
        confidences, bases = np.zeros(len(question.states)), {}
        for x in span.sent:
            confidences[x], bases[x] = search.best(x)
        found, ties = _rounded(span, bases), search.ties
        return replace(
            found,
            confidences=read_only(confidences),
            confidence_error=found.ranks.tilt + (ties.largest_dropped if ties else 0.0),
            ranks=found.ranks._replace(exact=found.ranks.exact and not (ties and ties.has_dropped)),
            notices=(ties.notices() if ties else []) + found.notices,
        )

    return _with_enough_digits(attempt)


def _with_enough_digits(attempt: Callable[[Linear, Judge], Kernels]) -> Kernels:
    effort, proof_effort = Effort(MAX_EFFORT), Effort(MAX_PROOF_EFFORT)
    proofs: dict[Claim, bool] = {}
    for bits in _PRECISIONS:
        is_last = bits == _PRECISIONS[-1] or effort.spent > _PATIENCE * effort.limit
        with precision(bits), suppress(Imprecise):
            return attempt(Linear(effort), Judge(proofs, proof_effort, may_assume=is_last))
    raise OutOfReach("it would take too many digits")


def _generators(question: Question, linear: Linear, judge: Judge) -> dict[int, Generators] | None:
    if question.has_exact_overlaps:
        return None
    sent = np.flatnonzero(question.sent).tolist()
    return {x: generators_of(question, x, linear, judge) for x in sent}


def _nowhere(question: Question, judge: Judge) -> Kernels:
    """Every kernel is empty, so the doubles may stay in the basis that they have."""
    return Kernels(
        states=question.states,
        basis=question.basis,
        inside=question.inside,
        bases={},
        earnings={},
        earnings_error=0.0,
        ranks=_ranks(question, judge, tilt=0.0),
        notices=_notices(question, judge),
    )


def _rounded(span: Span, exact_bases: dict[int, Matrix]) -> Kernels:
    """Round the kernels, and round what each earns relative to the largest earning."""
    question, judge, linear = span.question, span.judge, span.linear

    @cache
    def stacked(states: tuple[int, ...]) -> Matrix:
        return as_matrix(np.hstack([span.factors[x] for x in states]))

    earnings = {}
    for y, basis in exact_bases.items():
        rewarded = tuple(np.flatnonzero(question.rewarded[y] & question.sent).tolist())
        amplitudes = linear.product(adjoint(basis), stacked(rewarded))
        earnings[y] = linear.product(amplitudes, adjoint(amplitudes))
    largest = max(earning.trace().real.lower() for earning in earnings.values())
    bases = {y: rounded(basis) for y, basis in exact_bases.items()}

    frame, notices = span.frame_in_doubles(), _notices(question, judge)
    states = _padded(question.states, len(frame))
    if question.contents.dim == question.states.dim < states.dim:
        notices.append(
            f"the stated states span {span.dim} dimensions, and their doubles only "
            f"{question.states.dim}. The operators of the answer act on {states.dim}, with the "
            "ensemble's own dimensions first"
        )
    is_square = span.dim == states.dim
    if is_square and span.dim > 1:
        bases = {y: frame @ basis for y, basis in bases.items()}
    # Where the cut has moved a vector into the span of others, that span is as uncertain.
    moved = judge.largest_cut_distance / max(judge.least_distance, TINY)
    tilt = min(_ROUNDINGS * EPS + moved, 1.0)
    total = sum(float(question.weights[question.rewarded[y]].sum()) for y in bases)
    return Kernels(
        states=states,
        basis=None if is_square else frame,
        inside=states if is_square else _inside(states, frame),
        bases=bases,
        earnings={y: rounded(earning, largest) for y, earning in earnings.items()},
        earnings_error=2 * min(moved, 1.0) * total + TINY,  # An earning may underflow.
        ranks=_ranks(question, judge, tilt=tilt),
        notices=notices + tilt_notices(tilt),
    )


def _padded(states: Operators, dim: int) -> Operators:
    if dim == states.dim:
        return states
    return Kets(np.pad(states.data, ((0, 0), (0, dim - states.dim))), states.weights)


def _inside(states: Operators, frame: Array) -> Operators:
    if isinstance(states, Kets):
        return Kets(states.data @ frame.conj(), states.weights)
    return Matrices(dagger(frame) @ states.expand(states.data) @ frame, states.weights)


def _ranks(question: Question, judge: Judge, *, tilt: float) -> Ranks:
    least_kept = min(judge.least_distance, judge.by_cut.least_kept)
    is_exact = not question.rounded[question.sent].any() and not judge.has_assumed
    return Ranks(CUT, least_kept, judge.by_cut.largest_dropped, tilt, exact=is_exact)


def _notices(question: Question, judge: Judge) -> list[str]:
    """Copies shrink a distance by a power, so for them the cut may take more than rounding."""
    notices = judge.by_cut.notices()
    if not notices and question.stated.copies > 1 and judge.largest_cut_distance:
        notices.append(DROPPED_MORE_THAN_ROUNDING)
    return [*notices, _NOT_PROVED] if judge.has_assumed else notices
