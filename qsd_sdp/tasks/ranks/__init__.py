"""Find the subspace in which each effect must lie, for the tasks that forbid errors.

The value of such a task jumps with the ranks of the states, so rounding the states can change it.
We therefore round the kernels, and not the states. The *stated* states are the user's input before
rounding. The *cut* is the threshold below which a singular value of floats counts as zero. The
*tilt* estimates the angle between a computed kernel and the true one.

1. `doubles` computes the kernels. We keep them if no singular value was near or below the cut, and
   if the tilt is small. Rounding cannot have made a large singular value out of a zero one.
2. Otherwise `exact` computes them again from the stated numbers, in interval arithmetic.
3. If step 2 exceeds its limits, we use the kernels of step 1, with a notice if a rank was in doubt.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.errors import SolveError
from qsd_sdp.tasks.ranks.decisions import CUT, DROPPED_MORE_THAN_ROUNDING, NOTABLE_TILT
from qsd_sdp.tasks.ranks.doubles import InDoubles
from qsd_sdp.tasks.ranks.overlaps import allowing_for_rounded_overlaps
from qsd_sdp.tasks.ranks.question import Kernels, Question

__all__ = ["Kernels", "Question", "avoiding", "most_confident"]

_PLAINLY_FULL_RANK = 1e-9  # The doubles of a singular state have no least eigenvalue above this.
# Doubles will do if they widen the interval by less than this, relative to the value. For floats,
# which are themselves uncertain by about as much as our doubles, more is allowed.
_ACCURATE = 5e-10
_ACCURATE_FOR_FLOATS = 1e-7
_HOPELESS_TILT = 0.1  # With kernels as uncertain as this, the interval would say nothing.


def avoiding(question: Question, avoided: dict[int, Array]) -> Kernels:
    """For each outcome y, the common kernel of the states that are sent and in `avoided[y]`."""
    return _unless_hopeless(allowing_for_rounded_overlaps(question, _avoiding(question, avoided)))


def most_confident(question: Question) -> Kernels:
    """For each guess, its greatest confidence and the subspace on which it reaches that."""
    return _unless_hopeless(allowing_for_rounded_overlaps(question, _most_confident(question)))


def _avoiding(question: Question, avoided: dict[int, Array]) -> Kernels:
    search = InDoubles(question)
    avoided = {y: row & question.sent for y, row in avoided.items()}
    of_full_rank = _plainly_of_full_rank(question, search)
    avoided = {y: row for y, row in avoided.items() if not row[of_full_rank].any()}
    found = search.avoiding(avoided)
    if not any(row.any() for row in avoided.values()):  # Each kernel is everything or nothing.
        return _as_exact(question, found)
    if question.stated.copies == 1 and _are_floats(question):
        return found
    # Counting a small value as zero can only enlarge a kernel. So a kernel that is empty in doubles
    # is also empty for the stated states.
    doubles_suffice = not found.bases or (not search.decisions.has_dropped and _is_accurate(found))
    if doubles_suffice and search.decisions.is_clear_above and not _has_lost_dimensions(question):
        return _as_exact(question, found)

    from qsd_sdp.tasks.ranks import exact

    return _within_reach(lambda: exact.avoiding(question, avoided), question, search, found)


def _most_confident(question: Question) -> Kernels:
    if question.are_thermal and question.sent.sum() > 1:
        raise _undetermined(
            "the confidences of thermal states depend on photon numbers that are too rare for any "
            "truncation to hold, and for different amplitudes no measurement reaches the best ones",
            "To trade abstentions for confidence, use InconclusiveRate or ErrorMargin.",
        )
    search = InDoubles(question)
    if question.sent.sum() == 1:  # The only state that is sent can always be named.
        found = search.avoiding({int(question.sent.argmax()): np.zeros_like(question.sent)})
        return _as_exact(question, replace(found, confidences=question.sent.astype(float)))
    found = search.most_confident()
    are_floats = question.stated.copies == 1 and _are_floats(question)
    has_no_tie = search.ties.is_clear_above and not search.ties.has_dropped
    if has_no_tie and _is_accurate(found, _ACCURATE_FOR_FLOATS if are_floats else _ACCURATE):
        if are_floats:
            return found
        is_clear = search.decisions.is_clear_above and not search.decisions.has_dropped
        if is_clear and not _has_lost_dimensions(question):
            return _as_exact(question, found)

    from qsd_sdp.tasks.ranks import exact

    return _within_reach(lambda: exact.most_confident(question), question, search, found)


def _plainly_of_full_rank(question: Question, search: InDoubles) -> Array:
    """The states that no effect can avoid. A state's copies have full rank if the state has."""
    single = question.contents.single
    if question.are_thermal or isinstance(single, Kets):
        return np.full(len(single), question.are_thermal)
    least = np.linalg.eigvalsh(single.expand(single.data))[:, 0]
    is_full = least > _PLAINLY_FULL_RANK
    search.decisions.kept(least[is_full])
    return np.asarray(is_full)


def _are_floats(question: Question) -> bool:
    """Whether floats state the ensemble. Small integers and the like may stand among them."""
    rounded = question.rounded[question.sent]
    if rounded.all() or not rounded.any():
        return bool(rounded.all())
    states = question.stated.listing.states
    exact = (states[x] for x in np.flatnonzero(question.sent & ~question.rounded).tolist())
    return not any(isinstance(entry, str) for state in exact for entry in state.entries.flat)


def _has_lost_dimensions(question: Question) -> bool:
    """Whether the stated states may span more dimensions than their doubles are held in."""
    count, dim, copies = len(question.states), question.contents.single.dim, question.stated.copies
    if question.has_exact_overlaps:
        most = count
    elif all(state.form is Kets for state in question.stated.listing.states):
        most = min(count, math.comb(dim + copies - 1, copies))
    else:
        most = question.contents.dim
    return question.inside.dim < most


def _is_accurate(found: Kernels, accuracy: float = _ACCURATE) -> bool:
    tilt, sum_of_norms = found.ranks.tilt, min(len(found.bases), found.inside.dim)
    widening = found.earnings_error + 2 * tilt * sum_of_norms * found.least_value
    return tilt <= NOTABLE_TILT and widening < accuracy * found.least_value


def _as_exact(question: Question, found: Kernels) -> Kernels:
    """The doubles have proved these ranks. They are those of the stated numbers, if exact."""
    if question.rounded[question.sent].any():
        return found
    return replace(found, ranks=found.ranks._replace(largest_dropped=0.0, exact=True), notices=[])


def _within_reach(
    find: Callable[[], Kernels], question: Question, search: InDoubles, in_doubles: Kernels
) -> Kernels:
    from qsd_sdp.core.multiprecision import OutOfReach

    try:
        found = find()
    except OutOfReach as cause:
        reason = f"the ranks of the stated states could not be decided, because {cause}"
        is_clear = search.decisions.is_clear_above and not search.decisions.has_dropped
        if is_clear and not search.ties.has_dropped and not _has_lost_dimensions(question):
            return _unless_hopeless(in_doubles, reason)  # Only the accuracy suffers.
        notice = (
            f"{reason}. The cut of {CUT:g} decided them, so the interval may not be for the states "
            "as you stated them. The value can jump there"
        )
        return _unless_hopeless(replace(in_doubles, notices=[notice, *in_doubles.notices]), reason)
    if search.dropped_more_than_rounding and found.ranks.largest_dropped and not found.notices:
        found = replace(found, notices=[DROPPED_MORE_THAN_ROUNDING])
    return found


def _unless_hopeless(found: Kernels, reason: str = "the states are floats") -> Kernels:
    if found.bases and found.ranks.tilt >= _HOPELESS_TILT:
        raise _undetermined(
            f"{reason}, and their doubles leave the kernels uncertain by an angle of "
            f"{found.ranks.tilt:.1g}",
            "State a small ensemble in exact numbers, or use ErrorMargin with a margin above 0.",
        )
    return found


def _undetermined(reason: str, remedy: str) -> SolveError:
    return SolveError(f"the value cannot be determined: {reason}. {remedy}", reason=reason)
