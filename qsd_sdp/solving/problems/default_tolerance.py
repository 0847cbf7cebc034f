"""A task's default tolerance adapts to the problem, which a user's own `tol` never does."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from qsd_sdp.core.task_program import Budget, Supports, TaskProgram
from qsd_sdp.errors import SolveError, notify
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import Run, Watch
from qsd_sdp.tasks.ranks.decisions import NOTABLE_TILT
from qsd_sdp.verification import Verification

_NARROWING = 30  # Each further solve is asked for an interval that is this many times narrower.
_LEAST_TOL = 1e-14  # Relative to the program's scale, doubles verify no narrower interval.
# A budget's multiplier magnifies the uncertainty of the probabilities. An interval up to this many
# times wider than their product is put down to that, and not to the back end.
_EXCUSED = 100
# A budget must leave this many times more room than its usage is uncertain.
_LEAST_ROOM = 10


@dataclass(kw_only=True)
class DefaultRun(Run[TaskSolution]):
    """A run whose tolerance tightens for huge costs, and widens for a tiny budget or value."""

    program: TaskProgram
    #: Gives the size against which the interval is judged, from its upper end.
    scale_at: Callable[[float], float]

    def finish(self, watch: Watch | None = None) -> TaskSolution:
        try:
            result = super().finish(watch)
        except SolveError as error:
            if error.timed_out:
                raise
            self._require_resolved_budget(error)
            if (widened := self._limited_by_rounding() or self._narrow_in_absolute_terms()) is None:
                raise
            return widened
        return self._with_notice_of_tilt(self._narrowed_to_what_is_at_stake(result))

    def closest_result(self) -> TaskSolution | None:
        """After a failure, the best answer, verified to the larger tolerance that it does meet."""
        if self._closest is None or self.closest_proposal is None:
            return None
        request = self.request._replace(tol=2 * _largest_residual(self._closest))
        return replace(self, request=request).examine(self.closest_proposal)

    def _require_resolved_budget(self, error: SolveError) -> None:
        budget = self.program.restriction
        if not isinstance(budget, Budget) or budget.limit < 0:  # A rate has a negative limit.
            return
        if budget.room < _LEAST_ROOM * budget.uncertainty:
            size = f"of {budget.limit:.3g}" if budget.limit else "as small as this"
            raise SolveError(
                f"a {budget.name} {size} is below what doubles resolve here, "
                f"which is {_LEAST_ROOM * budget.uncertainty:.1e}. "
                f"{self.program.quantity.lies_in(float(error.lower), float(error.upper))} "
                f"Use a larger {budget.name}, or 0.",
                lower=error.lower,
                upper=error.upper,
            ) from None

    def _limited_by_rounding(self) -> TaskSolution | None:
        """The best answer for a budget, if only rounding kept it from being verified."""
        budget, verdict, proposal = self.program.restriction, self._closest, self.closest_proposal
        if not isinstance(budget, Budget) or verdict is None or proposal is None:
            return None
        # A multiplier above 1/room cannot be optimal, since the value is concave and at most 1.
        multiplier = min(float(proposal.build().multipliers[0]), 1 / budget.room)
        if not _largest_residual(verdict) <= _EXCUSED * budget.uncertainty * multiplier:
            return None
        result = self.closest_result()
        return result and _with_notice(
            result,
            f"the interval is {_width(result):.1e} wide, because the value changes "
            f"{multiplier:.1e} times as fast as the {budget.name}, and doubles resolve the "
            f"{budget.name} only to {budget.uncertainty:.0e}",
        )

    def _narrow_in_absolute_terms(self) -> TaskSolution | None:
        """If the tolerance relative to a small value was missed, accept the absolute one."""
        if not isinstance(self.program.restriction, Supports):
            return None
        result = self.closest_result()
        if result is None or _width(result) > self.request.tol:
            return None
        if _width(result) <= _EXCUSED * self.request.tol * self.program.scale:
            return result
        share = _width(result) / result.upper
        return _with_notice(
            result, f"the back end found this small value only to {share:.0e} of it"
        )

    def _with_notice_of_tilt(self, result: TaskSolution) -> TaskSolution:
        """Many kernels can widen the interval although no single one is notably uncertain."""
        supports = self.program.restriction
        if not isinstance(supports, Supports) or supports.ranks.tilt > NOTABLE_TILT:
            return result  # A notable tilt has had its notice from the task.
        if _width(result) <= self.request.tol:
            return result
        return _with_notice(
            result,
            f"the interval is {_width(result):.1e} wide, because the kernels are known only to "
            f"{supports.ranks.tilt:.0e}",
        )

    def _narrowed_to_what_is_at_stake(self, result: TaskSolution) -> TaskSolution:
        scale = self.program.scale
        tol = math.inf
        while self._hides_what_is_at_stake(result) and tol > _LEAST_TOL:
            tol = max(_width(result) / scale / _NARROWING, _LEAST_TOL)
            run = replace(self, request=self.request._replace(tol=tol))
            try:
                result = Run.finish(run)
            except SolveError:
                result = min(result, run.closest_result() or result, key=_width)
                break
        if not self._hides_what_is_at_stake(result):
            return result
        return _with_notice(
            result,
            f"the interval is {_width(result):.1e} wide, because the costs reach "
            f"{scale:.1e} and doubles cannot resolve smaller differences beside them. To forbid "
            "errors altogether, use Unambiguous, ErrorMargin or NeymanPearson",
        )

    def _hides_what_is_at_stake(self, result: TaskSolution) -> bool:
        at_stake = self.scale_at(result.upper)
        is_wide = _width(result) > self.request.tol * at_stake
        return is_wide and at_stake < self.program.scale


def _largest_residual(verdict: Verification) -> float:
    return max(check.residual for check in verdict.checks)


def _width(result: TaskSolution) -> float:
    return result.upper - result.lower


def _with_notice(result: TaskSolution, text: str) -> TaskSolution:
    notify(text, stacklevel=7)  # That is the caller of `solve`.
    return replace(result, remarks=(*result.remarks, text))
