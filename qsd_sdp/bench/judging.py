"""Prepare an instance's input, and judge an attempt with the verifier.

Whether a solver reports success has no effect on the verdict.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.bench.contestants.attempts import Attempt
from qsd_sdp.bench.instances import Instance
from qsd_sdp.core import bloch
from qsd_sdp.core.program import Answer
from qsd_sdp.core.tolerances import ACCEPT
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import SolveError
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import solve
from qsd_sdp.solving.verifying import verify
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.verification import Verification, Witness, judge


class Points(NamedTuple):
    vectors: Any
    priors: Any
    centers: Any


def prepare(instance: Instance, folder: Path) -> Any:
    made = instance.make()
    if instance.task in ("ball", "batch"):
        vectors, priors = made
        return Points(vectors, priors, vectors * priors[..., None])
    if instance.task == "csv":
        (path := folder / f"{instance.name}.csv").write_text(made, encoding="utf-8")
        return path
    return made


def errors(instance: Instance, given: Any, attempt: Attempt) -> tuple[float | None, float | None]:
    """The relative errors of the value and of the measurement.

    An error is None if the contestant gave no such thing, or if the instance does not judge it.
    """
    if instance.task == "agreement":
        return attempt.value, None
    if instance.task == "question":  # A task's errors are absolute.
        truth = solve(given)
        return max(abs(attempt.value - end) for end in (truth.lower, truth.upper)), None
    if instance.task == "csv":
        if attempt.solution is None:
            return None, None
        # The answer is judged on the table as NumPy reads it.
        table = np.loadtxt(given, delimiter=",", skiprows=1, usecols=(-4, -3, -2, -1))
        given = Ensemble.from_bloch(table[:, 1:], table[:, 0], normalize=True)
    elif instance.task == "batch":
        rows = range(0, instance.m, 100)
        ensembles = (Ensemble.from_bloch(given.vectors[k], given.priors[k]) for k in rows)
        return max(
            _ball_error(e, attempt.value[k], attempt.sigma[k])
            for k, e in zip(rows, ensembles, strict=True)
        ), None
    elif instance.task == "ball":
        given = Ensemble.from_bloch(given.vectors, given.priors)
        if attempt.solution is None:
            return _ball_error(given, attempt.value, attempt.sigma), None
    if attempt.solution is not None:
        verdict = _judged_again(given, attempt.solution)
        return _value_error(attempt.value, instance.known, verdict), _largest_residual(verdict)
    return _peer_errors(given, attempt, instance.known)


def _peer_errors(
    ensemble: Ensemble, attempt: Attempt, known: float | None
) -> tuple[float, float | None]:
    """A peer's POVM is paired with our sigma, so that a poor sigma does not count against it."""
    reference = _reference(ensemble)
    verdict = None if attempt.povm is None else verify(ensemble, attempt.povm, reference.sigma)
    if attempt.value is not None:
        value = attempt.value
    elif attempt.sigma is not None:
        value = np.trace(attempt.sigma).real
    elif verdict is not None:
        value = verdict.score
    else:
        raise ValueError("the solver returned neither a POVM nor a sigma")
    povm_error = None if verdict is None else _largest_residual(verdict)
    return _value_error(value, known, reference.verification), povm_error


def _judged_again(ensemble: Ensemble, solution: Solution) -> Verification:
    """Verify one of our own answers in its compact form, since it may be too large to expand."""
    found = solution.witness
    if not isinstance(found, Witness):  # Copies were judged block by block.
        return solution.verification
    answer = Answer(
        support=found.support, effects=found.effects, sigma=found.sigma, basis=found.basis
    )
    return judge(MinimumError(ensemble).program, answer, ACCEPT).verification


def _reference(ensemble: Ensemble) -> Solution:
    try:
        return solve(ensemble, tol=1e-12)
    except SolveError:
        return solve(ensemble, tol=5e-11)


def _value_error(value: float, known: float | None, verdict: Verification) -> float:
    """The relative error against the closed form, or else the verified interval's further end."""
    ends = (verdict.lower, verdict.upper) if known is None else (known,)
    return float(np.max([abs(value - end) / end for end in ends]))


def _largest_residual(verdict: Verification) -> float:
    residuals = [check.residual for check in verdict.checks if check.name != "povm_only"]
    return math.nan if any(map(math.isnan, residuals)) else max(residuals)


def _ball_error(ensemble: Ensemble, radius: float, center: Any) -> float:
    sigma = bloch.to_matrices(np.append(radius, center))
    infeasibility = verify(ensemble, sigma=sigma)["sigma_feasible"].residual
    return float(
        np.max([infeasibility, _value_error(radius, None, _reference(ensemble).verification)])
    )
