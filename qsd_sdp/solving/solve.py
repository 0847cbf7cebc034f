"""`solve`: check the arguments, choose a back end, and run it."""

from typing import overload

from qsd_sdp.core.clock import Clock, TimeIsUp, watching
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.solving.error_tolerance import checked_error_tol
from qsd_sdp.solving.plan import Plan
from qsd_sdp.solving.problems import Custom, pose
from qsd_sdp.solving.results.base import Result
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.tasks import Task


@overload
def solve(
    ensemble: Ensemble,
    backend: str | Custom = ...,
    *,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
    error_tol: float | None = ...,
) -> Solution: ...


@overload
def solve(
    ensemble: Task,
    backend: str = ...,
    *,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
) -> TaskSolution: ...


def solve(
    ensemble: Ensemble | Task,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    error_tol: float | None = None,
) -> Result:
    """Find the measurement that guesses the state most often, or is best for a task, and verify it.

    Parameters
    ----------
    backend : str or callable
        "auto", "sdp", "socp", "analytic", "miniball", "native", or ``ensemble -> (povm, sigma)``.
    solver : str, optional
        For "sdp" and "socp": "CLARABEL", "SCS", or another that cvxpy has.
    tol : float, optional
        Return only if ``upper - lower <= tol * upper``. Each back end has its own default. For a
        task it is absolute.
    time_limit : float, optional
        Seconds. It is checked in the set-up and between steps.
    error_tol : float, optional
        Return only if ``error_upper - error_lower <= error_tol * error_upper``, with the input's
        rounding included. For pure states that reaches errors of 1e-290.

    Raises
    ------
    InputError
        The back end is unknown, or cannot take this ensemble.
    SolveError
        No answer was verified. The error carries the best interval reached.

    Examples
    --------
    >>> round(solve(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0]])).p_guess, 12)
    0.853553390593
    """
    return prepare(
        ensemble, backend, solver=solver, tol=tol, time_limit=time_limit, error_tol=error_tol
    ).finish()


def prepare(
    ensemble: Ensemble | Task,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    error_tol: float | None = None,
) -> Plan:
    """The first half of `solve`: check the arguments, choose a back end, and start the clock."""
    clock = Clock.checked(time_limit)
    problem = pose(ensemble)
    if error_tol is not None:
        if not problem.task.has_error_interval:
            raise InputError(
                "error_tol is for minimum error only; for a task use tol, which is absolute"
            )
        error_tol = checked_error_tol(error_tol)
    try:
        with watching(clock):
            return Plan(problem.task, problem.runs(backend, solver, tol, clock), error_tol)
    except TimeIsUp:
        if clock.limit is None:  # It was raised by the timer of some caller.
            raise
        reason = f"the ranks could not be decided within the time limit of {clock.limit:.3g} s"
        raise SolveError(f"{reason}. Allow more time.", reason=reason) from None
