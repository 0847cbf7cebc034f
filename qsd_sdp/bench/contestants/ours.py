"""Our own contestants. Each starts from plain arrays, so its time includes validating them."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from qsd_geometric import enclosing_ball
from qsd_sdp.bench.contestants.attempts import Attempt
from qsd_sdp.bench.generators import awkward_qubits
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import notices_silenced
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import solve
from qsd_sdp.tasks import PPT, Task


def _timed_solve(
    attempt: Attempt, ensemble: Ensemble, backend: str = "auto", solver: str | None = None
) -> Attempt:
    start = time.perf_counter()
    solution = solve(ensemble, backend, solver=solver)
    elapsed, verifying = time.perf_counter() - start, solution.timings["verify"]
    attempt.seconds |= {"solve": elapsed - verifying, "verify": verifying}
    attempt.value, attempt.solution = solution.p_guess, solution
    return attempt


def back_end(given: Ensemble, name: str, solver: str | None) -> Attempt:
    attempt, states = Attempt(), contents_of(given).states
    with attempt.timed("build"):
        ensemble = (Ensemble.from_bloch if states.form == "bloch" else Ensemble)(
            states.data, states.weights
        )
    return _timed_solve(attempt, ensemble, name, solver)


def question(given: Task) -> Attempt:
    attempt, states = Attempt(), contents_of(given.ensemble).states
    options = {"dims": given.dims} if isinstance(given, PPT) else {}
    with attempt.timed("solve"):
        solution = solve(type(given)(Ensemble(states.data, states.weights), **options))
    attempt.value, attempt.povm = solution.value, solution.povm
    return attempt


def verified_solve(points: Any) -> Attempt:
    attempt = Attempt()
    with attempt.timed("build"):
        ensemble = Ensemble.from_bloch(points.vectors, points.priors)
    return _timed_solve(attempt, ensemble)


def ball(points: Any) -> Attempt:
    attempt = Attempt()
    with attempt.timed("solve"):
        found = enclosing_ball(points.centers, points.priors)
    attempt.value, attempt.sigma = found.radius, found.center
    return attempt


def load_and_solve(path: Path) -> Attempt:
    attempt = Attempt()
    with notices_silenced(), attempt.timed("build"):
        ensemble = Ensemble.load(path)
    return _timed_solve(attempt, ensemble)


def agreement(seeds: range) -> Attempt:
    """Compare `miniball` with `analytic`, on each ensemble as it is and shuffled.

    The attempt's value is the largest relative difference in P_guess.
    """
    attempt = Attempt(value=0.0)
    with attempt.timed("solve"):
        for seed in seeds:
            ensemble = awkward_qubits(seed)
            order = np.random.default_rng(seed).permutation(len(ensemble))
            shuffled = Ensemble.from_bloch(
                contents_of(ensemble).states.data[order], ensemble.priors[order]
            )
            reference: Solution = solve(ensemble, "analytic")
            for each in (ensemble, shuffled):
                attempt.value = max(
                    attempt.value, abs(solve(each, "miniball").p_guess / reference.p_guess - 1)
                )
    return attempt
