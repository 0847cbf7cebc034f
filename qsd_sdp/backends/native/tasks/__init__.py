"""The native back end for tasks.

A task with no restriction, or with a budget, reduces to minimum error. Each other restriction has
its own `ConicProgram` for the interior-point method.
"""

from collections.abc import Iterator
from functools import partial

from qsd_sdp.backends.native.tasks import pricing
from qsd_sdp.backends.native.tasks.supports import InKernels, OnRays
from qsd_sdp.backends.native.tasks.transposes import WithTransposes
from qsd_sdp.backends.native.tasks.worst_case import ForWorstCase
from qsd_sdp.backends.protocol import Request, TaskProposal
from qsd_sdp.core.task_program import Budget, PositiveTransposes, Supports, TaskAnswer, TaskProgram

_MARGIN = 2  # The verifier's repairs and its rounding get the rest of the tolerance.
_ROUNDING_LEVEL = 1e-15  # No step can lower a duality gap of this size.


def propose(program: TaskProgram, request: Request) -> Iterator[TaskProposal]:
    restriction = program.restriction
    if restriction is None:
        return pricing.propose_plain(program, request)
    if isinstance(restriction, Budget):
        return pricing.propose_within(program, restriction, request)
    if isinstance(restriction, Supports):
        if not restriction.bases:  # Only the spare outcome is left.
            (earned,) = program.operators(program.rewards[[restriction.spare]])
            return iter([TaskProposal(partial(TaskAnswer, parts={}, sigma=earned))])
        return _interior((OnRays if restriction.are_rays else InKernels)(program, restriction))
    if isinstance(restriction, PositiveTransposes):
        return _interior(WithTransposes(program, restriction))
    return _interior(ForWorstCase(program))


def _interior(conic: InKernels | OnRays | WithTransposes | ForWorstCase) -> Iterator[TaskProposal]:
    for iterate, gap in conic.steps():
        yield TaskProposal(partial(conic.answer, iterate), _MARGIN * gap)
        if gap < _ROUNDING_LEVEL:
            return
