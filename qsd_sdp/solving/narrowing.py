"""Narrow a solution's interval for the error probability, until it is narrow relative to that."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qsd_sdp.core import display
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.tolerances import positive_number, rounding_allowance
from qsd_sdp.errors import InputError, MissingExtra, SolveError, require_extra
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.stated.purity import is_pure
from qsd_sdp.inputs.stated.radius import input_radius
from qsd_sdp.solving.results.solution import Solution

#: The error is a double, so it cannot be narrower.
LEAST_ERROR_TOL = 1e-14
#: The most states whose error is refined in multiple precision.
MAX_STATES = 256
_TIGHTEST = 4  # Doubles are not asked for an interval below this many rounding allowances.
_SPARE = 0.25  # A tighter solve aims for this share of the width that is allowed.


class Narrowed(NamedTuple):
    """The best that was reached."""

    solution: Solution
    #: Why that is not enough. None if it is.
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
    """The interval then covers the input's rounding too. `solve_to` solves again, to a `tol`."""
    radius = input_radius(contents.source)
    best = _widened(solution, radius)
    # Doubles first. Each solve tells better how small the error is, and so how tight to be.
    floor = _TIGHTEST * rounding_allowance(min(contents.dim, contents.single.data.size), 1)
    with suppress(SolveError):
        while not _suffices(best, error_tol):
            tol = max(_SPARE * error_tol * best.error_upper, floor)
            if 2 * tol > solution.upper - solution.lower or tol < radius:
                break
            solution = solve_to(tol)
            best = _widened(solution, radius)
    if _suffices(best, error_tol):
        return Narrowed(best)
    if is_pure(contents.source):
        return _in_multiple_precision(best, contents, error_tol, clock)
    if 2 * radius >= solution.upper - solution.lower:
        return Narrowed(best, _rounding_is_the_floor(4 * radius / error_tol))
    reason = (
        f"doubles resolve it only to {solution.upper - solution.lower:.0e}, and more digits need "
        "pure states, given exactly or as kets"
    )
    return Narrowed(best, reason)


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
    try:
        require_extra("proof", "flint")
    except MissingExtra as missing:
        return Narrowed(solution, f"doubles cannot tell more, so {missing}")
    from qsd_sdp.solving import pure_errors

    given = pure_errors.refined_bounds(contents.source, error_tol, clock)
    rounding = pure_errors.input_rounding(contents.source)
    stated = rounding.widened(given)
    lower = max(stated.lower, solution.error_lower)
    upper = min(stated.upper, solution.error_upper)
    if lower > upper:  # The two come from verifiers that share no arithmetic.
        return Narrowed(
            solution, "multiple precision contradicts doubles, which is a fault of ours"
        )
    p_error = min(max(given.achieved, lower), upper)
    best = replace(solution, p_error=p_error, error_lower=lower, error_upper=upper)
    if _suffices(best, error_tol):
        return Narrowed(best)
    if given.upper < pure_errors.SMALLEST and not rounding.root:
        return Narrowed(best, f"errors below {pure_errors.SMALLEST:g} are not told from zero")
    if given.upper - given.lower > error_tol * given.upper / 2 and given.upper > rounding.root**2:
        return Narrowed(best, "time ran out" if clock.expired() else "the refinement stalled")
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


def _widened(solution: Solution, radius: float) -> Solution:
    lower = max(0.0, solution.error_lower - radius)
    return replace(solution, error_lower=lower, error_upper=min(1.0, solution.error_upper + radius))


def _suffices(solution: Solution, error_tol: float) -> bool:
    return solution.error_upper - solution.error_lower <= error_tol * solution.error_upper
