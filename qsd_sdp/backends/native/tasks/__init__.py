"""The native back end for tasks.

A task with no restriction reduces to minimum error. Each restriction has its own `ConicProgram` for
the interior-point method. A budget can also be reduced to minimum error, by a search for its price.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from qsd_sdp.backends.native.tasks import pieces, pricing
from qsd_sdp.backends.native.tasks.budget import WithinBudget
from qsd_sdp.backends.native.tasks.pieces import Pieces
from qsd_sdp.backends.native.tasks.supports import InKernels, OnRays
from qsd_sdp.backends.native.tasks.transposes import WithTransposes
from qsd_sdp.backends.native.tasks.worst_case import ForWorstCase
from qsd_sdp.backends.protocol import Request, TaskProposal
from qsd_sdp.core.task_program import Budget, PositiveTransposes, Supports, TaskAnswer, TaskProgram

_SAFETY_FACTOR = 2  # The verifier's repairs and its rounding get the rest of the tolerance.
_ROUNDING_LEVEL = 1e-15  # No step can lower a duality gap of this size.
# A step of the interior-point method takes the sixth power of each piece's dimension, or an eighth
# of that for real numbers. It is not tried beyond this sum, or with this many pieces.
_MAX_SCHUR_WORK = 4 * 64**6
_MAX_PIECES = 200
# Beyond this work the search for a price is quicker, unless the budget is so small that the price
# is high.
_QUICK_SCHUR_WORK = 44**6
_AMPLE_ROOM = 1e-3

_Conic = WithinBudget | InKernels | OnRays | WithTransposes | ForWorstCase


def propose(program: TaskProgram, request: Request) -> Iterator[TaskProposal]:
    restriction = program.restriction
    if isinstance(restriction, Supports):
        if not restriction.bases:  # Only the spare outcome is left.
            nothing = np.zeros((program.dim, program.dim))
            return iter([TaskProposal(partial(TaskAnswer, parts={}, sigma=nothing))])
        return _interior((OnRays if restriction.are_rays else InKernels)(program, restriction))
    if isinstance(restriction, PositiveTransposes):
        return _interior(WithTransposes(program, restriction))
    return _by_pieces(program, request)


def _by_pieces(program: TaskProgram, request: Request) -> Iterator[TaskProposal]:
    """Try the pieces that neglect most first.

    The caller stops asking once an answer is verified. So the later attempts, which neglect less of
    the states, run only if the verifier refused all that came before.
    """
    if program.blocks:
        for tol in (request.tol, _ROUNDING_LEVEL) if program.dim > 1 else (request.tol,):
            yield from _solve_pieces(pieces.of_stated_blocks(program, tol), program, request)
        return
    if common := pieces.of_common_blocks(program, request.tol):
        yield from _solve_pieces(common, program, request)
    yield from _solve_pieces(pieces.whole(program), program, request)


def _solve_pieces(split: Pieces, program: TaskProgram, request: Request) -> Iterator[TaskProposal]:
    restriction = program.restriction
    if restriction is None:
        return pricing.propose_plain(program, split, request)
    if isinstance(restriction, Budget):
        return _solve_budget(restriction, split, program, request)
    return _interior(ForWorstCase(split))


def _solve_budget(
    budget: Budget, split: Pieces, program: TaskProgram, request: Request
) -> Iterator[TaskProposal]:
    """The interior point is the more robust method, and the quicker one for small dimensions."""
    works = [each.shape[-1] ** 6 / (1 if np.iscomplexobj(each) else 8) for each in split.states]
    # With two outcomes or one dimension, the best POVM at each price has a closed form.
    has_closed_form = len(program.rewards) == 2 or all(s.shape[-1] == 1 for s in split.states)
    is_too_large = sum(works) > _MAX_SCHUR_WORK or len(works) > _MAX_PIECES
    only_by_price = has_closed_form or is_too_large or not budget.safe_room
    price_is_quicker = min(works) > _QUICK_SCHUR_WORK and budget.room >= _AMPLE_ROOM
    if only_by_price or price_is_quicker:
        yield from pricing.propose_within(program, budget, split, request)
    if not only_by_price:
        yield from _interior(WithinBudget(program, budget, split))


def _interior(conic: _Conic) -> Iterator[TaskProposal]:
    # If there is no time for even one step, the starting point still gives a lower bound.
    yield TaskProposal(lambda: conic.answer(conic.start()), math.inf)
    for iterate, gap in conic.steps():
        yield TaskProposal(partial(conic.answer, iterate), _SAFETY_FACTOR * gap)
        if gap < _ROUNDING_LEVEL:
            return
