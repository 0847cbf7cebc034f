"""The verified interval against which a claim is judged, narrowed to the check's tolerance."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, cast

from qsd_sdp.core.tolerances import EPS
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.solving.error_tolerance import LEAST_ERROR_TOL
from qsd_sdp.solving.plan import Plan
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import prepare
from qsd_sdp.tasks import Task

_TARGET = 0.5  # A tighter solve aims for this fraction of the width that is allowed.
_NEGLIGIBLE = 1e-3  # An input radius up to this fraction of the tolerance is not worth avoiding.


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


def accurate_member(family: Callable[..., Ensemble], tol: float, /, **values: Any) -> Ensemble:
    """The member at a sampled point, for a family that takes exact parameters as well as doubles.

    Doubles are far quicker, but the entries that they give are rounded. If that rounding matters
    at this tolerance, each double is passed again as the exact fraction that it is.
    """
    rounded = family(**values)
    if _input_radius(rounded) <= _NEGLIGIBLE * tol:
        return rounded
    fractions = {name: as_text(x) for name, x in values.items() if isinstance(x, float)}
    with suppress(InputError):  # A fraction may be too long for an exact entry.
        return family(**values | fractions)
    return rounded


def task_value(task: Task, tol: float) -> TrueValue:
    """Solve with the default tolerance, and once more if the interval is wider than `tol`.

    A claim is about the ensemble that was meant, so the interval also covers the input radius.
    """
    try:
        plan = prepare(task)
    except SolveError as error:  # The states' ranks leave the value undetermined.
        return TrueValue(float(error.lower), float(error.upper), reason=_no_answer(error))
    radius = task.reward_scale * _input_radius(task.ensemble)
    first = _bounds(plan, radius)
    if first.is_within(tol):
        return first
    # A tighter solve gains at most the first solve's tolerance. The rest of the width has another
    # cause, such as uncertain kernels, and if that rest exceeds `tol` a second solve is wasted.
    can_gain = max(run.request.tol for run in plan.runs)
    can_narrow = first.is_within(tol + can_gain)
    second = _bounds(plan.with_request(tol=_TARGET * tol), radius) if can_narrow else first
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    reason = second.reason or first.reason
    if 4 * radius > upper - lower:  # The input radius makes up more than half of the width.
        reason = (
            f"the family's numbers are rounded, which can move the value by {radius:.0e}; a Family "
            "with exact entries avoids that"
        )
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
        radius = EPS + _input_radius(task.ensemble)
        lower = max(1 - float(error.upper) - radius, 0)
        upper = min(1 - float(error.lower) + radius, 1)
        return TrueValue(lower, upper, upper, _no_answer(error))
    solution = cast(Solution, result)
    lower, upper = solution.error_lower, solution.error_upper
    return TrueValue(lower, upper, upper, shortfall or "")


def _input_radius(ensemble: Ensemble) -> float:
    return contents_of(ensemble).stated.input_radius


def _bounds(plan: Plan, radius: float) -> TrueValue:
    """The verified bounds, widened by `radius`, whether or not the solve met its tolerance."""
    try:
        result = plan.finish()
        lower, upper, reason = result.lower, result.upper, ""
    except SolveError as error:
        lower, upper, reason = float(error.lower), float(error.upper), _no_answer(error)
    return TrueValue(lower - radius, upper + radius, plan.task.scale_at(upper), reason)


def _no_answer(error: SolveError) -> str:
    return f"the solver stopped, because {error.reason}" if error.reason else str(error).rstrip(".")
