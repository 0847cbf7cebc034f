"""Verify the error probability to a relative tolerance, `error_tol`.

The goal is error_upper - error_lower <= error_tol * error_upper. Tighter solves in doubles are
tried first. If those are not enough and the states are pure, multiple precision follows.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qsd_sdp.core import display
from qsd_sdp.core.clock import Clock, TimeIsUp, watching
from qsd_sdp.core.tolerances import positive_number, rounding_allowance
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.solving.results.solution import Solution

#: The error probability is returned as a double, so no smaller relative tolerance can be met.
LEAST_ERROR_TOL = 1e-14
#: The most states whose error is refined in multiple precision.
MAX_STATES = 256
_TIGHTEST = 4  # Doubles are not asked for an interval below this many rounding allowances.
_TARGET = 0.25  # A tighter solve aims for this fraction of the width that is allowed.
_TIME_RAN_OUT = "time ran out"


class Narrowed(NamedTuple):
    """The solution with the narrowest interval that was reached."""

    solution: Solution
    #: Why the interval does not meet `error_tol`. None if it does.
    shortfall: str | None = None


def checked_error_tol(error_tol: object) -> float:
    value = positive_number("error_tol", error_tol, below=1)
    if value < LEAST_ERROR_TOL:
        raise InputError(f"error_tol must be at least {LEAST_ERROR_TOL:g}, as p_error is a double")
    return value


def narrowed(
    solution: Solution,
    contents: Contents,
    error_tol: float,
    *,
    solve_to: Callable[[float], Solution],
    clock: Clock,
) -> Narrowed:
    """Narrow the interval of the error probability, which then also covers the input radius.

    `solve_to` solves the same problem again, to the `tol` that it is given.
    """
    input_radius = contents.stated.input_radius
    best = _widened(solution, input_radius)
    # Each solve in doubles gives a better upper bound on the error, and so a better `tol` for the
    # next solve.
    floor = _TIGHTEST * rounding_allowance(min(contents.dim, contents.single.data.size), 1)
    failure = ""
    try:
        while not _suffices(best, error_tol):
            tol = max(_TARGET * error_tol * best.error_upper, floor)
            if 2 * tol > solution.upper - solution.lower or tol < input_radius:
                break
            solution = solve_to(tol)
            best = _widened(solution, input_radius)
    except SolveError as error:
        if error.timed_out:
            return Narrowed(best, _TIME_RAN_OUT)
        failure = f"a tighter solve failed, because {error.reason or str(error).rstrip('.')}; "
    if _suffices(best, error_tol):
        return Narrowed(best)
    shortfall: str | None
    if contents.stated.is_pure:
        best, shortfall = _in_multiple_precision(best, contents, error_tol, clock)
    elif 2 * input_radius >= solution.upper - solution.lower:
        shortfall = _rounding_is_the_floor(4 * input_radius / error_tol)
    else:
        shortfall = (
            f"doubles resolve it only to {solution.upper - solution.lower:.0e}, and more digits "
            "need pure states, given exactly or as kets"
        )
    return Narrowed(best, None if shortfall is None else failure + shortfall)


def require_narrow(found: Narrowed, error_tol: float) -> Solution:
    solution = found.solution
    if found.shortfall is None:
        return solution
    bounds = display.interval(solution.error_lower, solution.error_upper, digits=8)
    raise SolveError(
        f"the error probability lies in {bounds}, and was not verified to {error_tol:g}: "
        f"{found.shortfall}.",
        lower=solution.lower,
        upper=solution.upper,
    )


def _in_multiple_precision(
    solution: Solution, contents: Contents, error_tol: float, clock: Clock
) -> Narrowed:
    if len(contents.single) > MAX_STATES:
        return Narrowed(solution, f"more digits than doubles have need at most {MAX_STATES} states")
    from qsd_sdp.solving import pure_errors

    try:
        with watching(clock):
            rounding = pure_errors.input_rounding(contents.stated)
            as_stated, timed_out = pure_errors.refined_bounds(contents.stated, error_tol)
    except TimeIsUp:
        return Narrowed(solution, _TIME_RAN_OUT)
    with_rounding = rounding.widened(as_stated)
    lower = max(with_rounding.lower, solution.error_lower)
    upper = min(with_rounding.upper, solution.error_upper)
    if lower > upper:
        # The two intervals come from verifiers that share no arithmetic. One of them is wrong, and
        # we cannot tell which, so the error carries the bounds of neither.
        raise SolveError("multiple precision contradicts doubles; this is our fault.")
    p_error = min(max(as_stated.achieved, lower), upper)
    best = replace(solution, p_error=p_error, error_lower=lower, error_upper=upper)
    if _suffices(best, error_tol):
        return Narrowed(best)
    if timed_out:
        return Narrowed(best, _TIME_RAN_OUT)
    if as_stated.upper < pure_errors.SMALLEST and not rounding.root:
        return Narrowed(best, f"errors below {pure_errors.SMALLEST:g} are not told from zero")
    if (
        as_stated.upper - as_stated.lower > error_tol * as_stated.upper / 2
        and as_stated.upper > rounding.root**2
    ):
        return Narrowed(best, "the refinement stalled")
    if 2 * rounding.relative > error_tol / 2:
        return Narrowed(
            best,
            f"the priors are rounded, which leaves it uncertain by {rounding.relative:.0e} of "
            "itself; state them exactly",
        )
    return Narrowed(best, _rounding_is_the_floor((4 * rounding.root / error_tol) ** 2))


def _rounding_is_the_floor(floor: float) -> str:
    return (
        "the input's own rounding is the floor, and at this tolerance it hides errors below "
        f"{min(floor, 1):.0e}; state it exactly, or by its overlaps or amplitudes"
    )


def _widened(solution: Solution, input_radius: float) -> Solution:
    lower = max(0.0, solution.error_lower - input_radius)
    return replace(
        solution, error_lower=lower, error_upper=min(1.0, solution.error_upper + input_radius)
    )


def _suffices(solution: Solution, error_tol: float) -> bool:
    return solution.error_upper - solution.error_lower <= error_tol * solution.error_upper
