"""The verified interval against which a claim is judged, narrowed to the check's tolerance."""

import math
from typing import NamedTuple, cast

from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.solving.error_tolerance import LEAST_ERROR_TOL
from qsd_sdp.solving.plan import Plan
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import prepare
from qsd_sdp.tasks import Task

_TARGET = 0.5  # A tighter solve aims for this fraction of the width that is allowed.


class TrueValue(NamedTuple):
    """Verified bounds on a value. By default nothing is known about it."""

    lower: float = -math.inf
    upper: float = math.inf
    #: The size to which the tolerance is relative.
    scale: float = 1.0
    #: Why the interval is no narrower, if the solver has said so.
    reason: str = ""

    def is_within(self, tol: float) -> bool:
        return self.upper - self.lower <= tol * self.scale


def task_value(task: Task, tol: float) -> TrueValue:
    """Solve with the default tolerance, and once more if the interval is wider than `tol`."""
    try:
        plan = prepare(task)
    except SolveError as error:  # The states' ranks leave the value undetermined.
        return TrueValue(float(error.lower), float(error.upper), reason=_no_answer(error))
    first = _bounds(plan)
    if first.is_within(tol):
        return first
    # A tighter solve gains at most the first solve's tolerance. The rest of the width has another
    # cause, such as uncertain kernels, and if that rest exceeds `tol` a second solve is wasted.
    can_gain = max(run.request.tol for run in plan.runs)
    can_narrow = first.is_within(tol + can_gain)
    second = _bounds(plan.with_request(tol=_TARGET * tol)) if can_narrow else first
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    reason = second.reason or first.reason
    remarks = (remark.text for remark in task.remarks() if remark.urgent)
    return TrueValue(lower, upper, task.scale_at(upper), "; ".join(remarks) or reason)


def error_probability(task: Task, tol: float) -> TrueValue:
    """The least error probability. The tolerance is relative to the error, however small it is."""
    if not task.has_error_interval:
        raise InputError("a formula for p_error is for minimum error only")
    try:
        result, shortfall = prepare(task, error_tol=max(tol, LEAST_ERROR_TOL)).best_effort()
    except SolveError as error:
        # The bounds are on P_guess, and EPS covers the rounding of 1 - P_guess.
        lower, upper = max(1 - float(error.upper) - EPS, 0), min(1 - float(error.lower) + EPS, 1)
        return TrueValue(lower, upper, upper, _no_answer(error))
    solution = cast(Solution, result)
    lower, upper = solution.error_lower, solution.error_upper
    return TrueValue(lower, upper, upper, shortfall or "")


def _bounds(plan: Plan) -> TrueValue:
    """The bounds that a solve has verified, whether or not it met its tolerance."""
    try:
        result = plan.finish()
    except SolveError as error:
        lower, upper = float(error.lower), float(error.upper)
        return TrueValue(lower, upper, plan.task.scale_at(upper), _no_answer(error))
    return TrueValue(result.lower, result.upper, plan.task.scale_at(result.upper))


def _no_answer(error: SolveError) -> str:
    return f"the solver stopped, because {error.reason}" if error.reason else str(error).rstrip(".")
