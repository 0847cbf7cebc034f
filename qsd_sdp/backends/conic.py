"""Run a cvxpy problem with settings tight enough to verify, and turn its duals into proposals."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.program import Answer
from qsd_sdp.errors import InputError, excerpt

Options = dict[str, Any]

# A solver's tolerance bounds its scaled residuals, not the verified duality gap, so it is set
# _MARGIN times below our tolerance. It is then clipped to the range below, since no solver reaches
# less than the minimum.
_MARGIN = 1000
_MAX_SOLVER_TOL = 1e-10
_MIN_SOLVER_TOL = 1e-14
#: An effect whose trace is below this fraction of the largest is first offered as zero.
_NEGLIGIBLE = 1e-5
#: Effects whose sum is further than this from I are left for the verifier to refuse.
_NEARLY_COMPLETE = 0.01

_TIME_OPTIONS = {"CLARABEL": "time_limit", "SCS": "time_limit_secs"}
_SCS_INTERRUPTED = -5


class Found(NamedTuple):
    """The (m, n, n) effects and the sigma that a solver returned, before any repair."""

    effects: Array
    sigma: Array


def require_installed(solver: str) -> None:
    installed = cp.installed_solvers()
    if solver not in installed:
        raise InputError(f"unknown solver {excerpt(solver)}; cvxpy has {', '.join(installed)}")


def proposals(
    problem: Any, read: Callable[[], Found], basis: Array | None, request: Request
) -> Iterator[Proposal]:
    """Solve, and propose the answer that `read` returns. After a refusal, try other settings."""
    for _ in solves(problem, request):
        found = read()
        yield Proposal(partial(_answer, found, basis, negligible=_NEGLIGIBLE))
        yield Proposal(partial(_answer, found, basis, negligible=0.0))


def solves(problem: Any, request: Request) -> Iterator[None]:
    """Solve with one setting after another, and yield whenever `problem` holds a solution."""
    solver = str(request.solver)
    try:
        data, chain, inverse = problem.get_problem_data(
            solver, canon_backend="SCIPY", solver_opts={}
        )
    except cp.SolverError:
        raise InputError(
            f"{solver} cannot solve this kind of program; use CLARABEL or SCS"
        ) from None
    status = "no answer"
    retries = Clock()
    for number, options in enumerate(_attempts(solver, request.tol)):
        if number == 1:
            retries = Clock(request.patience)
        if number and (retries.expired() or request.clock.expired()):
            break
        limits = [clock.seconds_left() for clock in (request.clock, retries)]
        if any(limits) and solver in _TIME_OPTIONS:
            options[_TIME_OPTIONS[solver]] = min(filter(None, limits))
        # cvxpy's interface to CVXOPT replaces entries of the data, so each attempt gets its own.
        raw = chain.solve_via_data(problem, dict(data), solver_opts=options)
        if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt
        # `unpack_results` would warn of inaccuracy, which is for the verifier to judge. Filtering
        # that warning is not safe under threads.
        result = chain.invert(raw, inverse)
        status = result.status
        if status in cp.settings.SOLUTION_PRESENT:
            problem.unpack(result)
            yield
    raise GaveUp(f"{solver} ended with status '{status}'")


def _attempts(solver: str, tol: float) -> list[Options]:
    """The settings to try, the quickest first."""
    eps = max(min(tol / _MARGIN, _MAX_SOLVER_TOL), _MIN_SOLVER_TOL)
    if solver == "CLARABEL":  # Shorter steps keep Clarabel away from the boundary for longer.
        tight = {"tol_gap_abs": eps, "tol_gap_rel": eps, "tol_feas": eps}
        return [
            tight | {"max_step_fraction": 0.99},
            tight | {"max_step_fraction": 0.8, "static_regularization_constant": 1e-10},
            tight | {"max_step_fraction": 0.5, "equilibrate_enable": False},
        ]
    if solver == "SCS":  # Where SCS's adaptive scale stalls, some fixed scale usually works.
        tight = {"eps_abs": eps, "eps_rel": eps}
        fixed = tight | {"max_iters": 20_000, "adaptive_scale": False}
        return [
            tight | {"max_iters": 5_000},
            *(fixed | {"scale": scale} for scale in (1e2, 1e4, 1e6, 1.0)),
            tight | {"max_iters": 200_000},
        ]
    if solver == "CVXOPT":  # CVXOPT returns no answer if it cannot reach its tolerance.
        names = ("abstol", "reltol", "feastol")
        return [dict.fromkeys(names, 10 * eps), dict.fromkeys(names, 100 * eps), {}]
    return [{}]


def _answer(found: Found, basis: Array | None, *, negligible: float) -> Answer:
    """Drop the negligible effects, and rescale the others so that they sum to I.

    A solver leaves tiny non-zero effects for states that the optimal POVM never guesses.
    """
    traces = np.einsum("xii->x", found.effects).real
    support = np.flatnonzero(~(traces < negligible * traces.max()))
    effects = found.effects[support]
    if np.isfinite(effects).all():
        values, vectors = np.linalg.eigh(effects)
        effects = (vectors * np.maximum(values, 0)[:, None]) @ adjoint(vectors)
        values, vectors = np.linalg.eigh(effects.sum(axis=0))
        if np.abs(values - 1).max() < _NEARLY_COMPLETE:
            root = (vectors / np.sqrt(values)) @ adjoint(vectors)
            effects = root @ effects @ root
    return Answer(support=support, effects=effects, sigma=found.sigma, basis=basis)
