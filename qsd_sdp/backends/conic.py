"""Run a cvxpy problem with settings tight enough to verify, and turn its duals into proposals."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core.compact import Answer, Array
from qsd_sdp.errors import InputError, excerpt

_SCS_INTERRUPTED = -5


def require_installed(solver: str) -> None:
    if solver not in cp.installed_solvers():
        raise InputError(
            f"unknown solver {excerpt(solver)}; cvxpy has {', '.join(cp.installed_solvers())}"
        )


def proposals(
    problem: Any, read: Callable[[], tuple[Array, Array]], basis: Array | None, request: Request
) -> Iterator[Proposal]:
    """Solve, and offer what `read` makes of it.

    If that is refused, solve again with other settings.
    """
    try:
        data, chain, inverse = problem.get_problem_data(
            request.solver, canon_backend="SCIPY", solver_opts={}
        )
    except cp.SolverError:
        raise InputError(
            f"{request.solver} cannot solve this kind of program; use CLARABEL or SCS"
        ) from None
    status = "no answer"
    for options in _settings(request):
        if (seconds := request.seconds_left()) is not None:
            options |= _time_option(request.solver, seconds)
        raw = chain.solve_via_data(problem, data, solver_opts=options)
        try:
            with warnings.catch_warnings():  # "May be inaccurate": that is for the verifier to say.
                warnings.simplefilter("ignore", UserWarning)
                problem.unpack_results(raw, chain, inverse)
            status = problem.status
        except cp.SolverError:
            if request.solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt from None
            status = "solver error"
        if status in cp.settings.SOLUTION_PRESENT:
            effects, sigma = read()
            for negligible in (1e-5, 0.0):
                yield Proposal(partial(_answer, effects, sigma, basis, negligible))
    raise GaveUp(f"{request.solver} ended with status '{status}'")


def _settings(request: Request) -> list[dict[str, Any]]:
    """The solvers' tolerances bound scaled residuals, so they are set well below our gap."""
    eps = max(min(request.tol / 1000, 1e-10), 1e-14)
    if request.solver == "CLARABEL":
        tight = {"tol_gap_abs": eps, "tol_gap_rel": eps, "tol_feas": eps}
        return [
            tight | {"max_step_fraction": 0.99},
            tight | {"max_step_fraction": 0.8, "static_regularization_constant": 1e-10},
            tight | {"max_step_fraction": 0.5, "equilibrate_enable": False},
        ]
    if request.solver == "SCS":
        tight = {"eps_abs": eps, "eps_rel": eps}
        return [
            tight | {"max_iters": 5_000},
            *(
                tight | {"max_iters": 20_000, "adaptive_scale": False, "scale": s}
                for s in (1e2, 1e4, 1e6, 1.0)
            ),
            tight | {"max_iters": 200_000},
        ]
    # It gives up, with no answer, on a tolerance that it cannot reach.
    if request.solver == "CVXOPT":
        return [
            dict.fromkeys(("abstol", "reltol", "feastol"), each) for each in (10 * eps, 100 * eps)
        ] + [{}]
    return [{}]


def _time_option(solver: str | None, seconds: float) -> dict[str, Any]:
    name = {"CLARABEL": "time_limit", "SCS": "time_limit_secs"}.get(str(solver))
    return {name: seconds} if name else {}


def _answer(effects: Array, sigma: Array, basis: Array | None, negligible: float) -> Answer:
    """A solver leaves traces of effects on states that it never guesses.

    Drop them, and complete the rest.
    """
    traces = np.einsum("xii->x", effects).real
    support = np.flatnonzero(~(traces < negligible * traces.max()))
    effects = effects[support]
    if np.isfinite(effects).all():
        values, vectors = np.linalg.eigh(effects)
        effects = (vectors * np.maximum(values, 0)[:, None]) @ vectors.conj().swapaxes(1, 2)
        values, vectors = np.linalg.eigh(effects.sum(axis=0))
        if np.abs(values - 1).max() < 0.01:
            root = (vectors / np.sqrt(values)) @ vectors.conj().T
            effects = root @ effects @ root
    return Answer(support, effects, sigma, basis)
