"""Solve costs of which some are huge, as when a user forbids a guess with a cost of 1e7."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qsd_sdp.backends.protocol import Propose, Request, TaskProposal
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram
from qsd_sdp.errors import SolveError, notify
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import Run, Watch

_STEP = 30  # Each further solve is asked for an interval that is this many times narrower.
_TIGHTEST = 1e-14  # Relative to the program's scale, doubles verify no narrower interval.


def among_candidates(
    propose: Propose, program: TaskProgram, request: Request
) -> Iterator[TaskProposal]:
    """Hide from the back end the outcomes that are never worth giving. Their effects are zero."""
    if program.candidates is None:
        return propose(program, request)

    def padded(proposal: TaskProposal) -> TaskAnswer:
        answer = proposal.build()
        effects = np.zeros((len(program.rewards), program.dim, program.dim), dtype=complex)
        effects[program.candidates] = answer.effects
        return replace(answer, effects=effects)

    smaller = replace(program, rewards=program.rewards[program.candidates], candidates=None)
    return (TaskProposal(partial(padded, each), each.gap) for each in propose(smaller, request))


@dataclass(kw_only=True)
class RefiningRun(Run[TaskSolution]):
    """A run with a default tolerance, which is relative to the size of the largest rewards.

    If the answer shows that far less is at stake, the run goes on to narrower intervals.
    """

    #: Gives the size against which the interval is judged, from its upper end.
    scale_at: Callable[[float], float]

    def finish(self, watch: Watch | None = None) -> TaskSolution:
        result = super().finish(watch)
        scale = self.program.scale_at(result.upper)
        with suppress(SolveError):
            while self._is_too_wide(result, scale):
                tol = (result.upper - result.lower) / scale / _STEP
                if tol < _TIGHTEST:
                    break
                result = Run.finish(replace(self, request=self.request._replace(tol=tol)))
        if not self._is_too_wide(result, scale):
            return result
        text = (
            f"the interval is {result.upper - result.lower:.1e} wide, because the costs reach "
            f"{scale:.1e} and doubles cannot resolve smaller differences beside them. To forbid "
            "errors altogether, use Unambiguous, ErrorMargin or NeymanPearson"
        )
        notify(text, stacklevel=5)
        return replace(result, remarks=(*result.remarks, text))

    def _is_too_wide(self, result: TaskSolution, scale: float) -> bool:
        at_stake = self.scale_at(result.upper)
        return at_stake < scale and result.upper - result.lower > self.request.tol * at_stake
