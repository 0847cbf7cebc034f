"""From an answer to a verdict: measure it, bound the optimum, and hold each residual to a limit."""

import math
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import read_only
from qsd_sdp.core.program import Answer, Program
from qsd_sdp.core.tolerances import rounding_allowance
from qsd_sdp.verification import matrices, qubits
from qsd_sdp.verification.algebra import LARGEST
from qsd_sdp.verification.measured import Measured, Residual
from qsd_sdp.verification.reading import ReadRewards
from qsd_sdp.verification.result import POVM_CONDITIONS, Check, Verification
from qsd_sdp.verification.witness import Judgement, Witness

_UNMEASURED = Residual(math.nan)


class _Bounds(NamedTuple):
    """Bounds on the optimum. The upper one may still exceed the program's ceiling."""

    lower: float
    achieved: float
    upper: float


def judge(program: Program, answer: Answer, tol: float) -> Judgement:
    """Check an answer against the duality theorem. Its bounds hold even if a check fails."""
    rewards = ReadRewards.of(program.rewards)
    _require_shapes(rewards, answer)
    found = _measure(rewards, answer)
    found.representation_error += program.representation_error
    bounds = _bounds(rewards, answer, found, program.ceiling)
    upper = min(bounds.upper, program.ceiling)
    checks = _checks(answer, found, bounds, scale=upper, tol=tol)
    witness = _witness(rewards, answer, found)
    has_povm = answer.effects is not None
    verification = Verification(
        ok=all(check.ok for check in checks) and (witness is not None or not has_povm),
        lower=min(bounds.lower, program.ceiling),
        upper=upper,
        checks=checks,
        score=found.score,
        optimality_judged=has_povm,
        labels=program.labels,
    )
    return Judgement(verification, witness, value=min(bounds.achieved, upper))


def _require_shapes(rewards: ReadRewards, answer: Answer) -> None:
    """Stop a faulty back end. NumPy would broadcast its arrays, and the bounds would be wrong."""
    dim = rewards.dim if answer.basis is None else answer.basis.shape[1]
    if answer.sigma is not None and answer.sigma.shape != (dim, dim):
        raise ValueError(f"sigma has the shape {answer.sigma.shape}, in {dim} dimensions")
    if answer.effects is None:
        return
    outcomes = answer.support.tolist()
    if answer.effects.shape not in ((len(outcomes), dim), (len(outcomes), dim, dim)):
        raise ValueError(
            f"the effects have the shape {answer.effects.shape}, for {len(outcomes)} outcomes in "
            f"{dim} dimensions"
        )
    if len(set(outcomes)) < len(outcomes) or min(outcomes) < 0:
        raise ValueError("the support must list distinct outcomes, counted from 0")


def _measure(rewards: ReadRewards, answer: Answer) -> Measured:
    for part in (answer.effects, answer.sigma, answer.basis):
        # Nothing can be measured on NaN, or on entries so large that their products overflow.
        if part is not None and not abs(np.vdot(part, part)) < LARGEST:
            return Measured(score=None if answer.effects is None else math.nan)
    if answer.basis is not None:
        inside, error = rewards.inside(answer.basis)
        found = matrices.measure(inside, answer)
        found.representation_error = error
        return found
    if qubits.applies(rewards, answer):
        return qubits.measure(rewards, answer)
    return matrices.measure(rewards, answer)


def _bounds(rewards: ReadRewards, answer: Answer, found: Measured, ceiling: float) -> _Bounds:
    """The repaired POVM's score and the raised sigma's trace, widened for rounding."""
    dim = rewards.dim if answer.basis is None else answer.basis.shape[1]
    rounding = rounding_allowance(dim, len(answer.support))
    # Without a POVM, the lower bound is the score of always naming the largest reward.
    achieved = float(rewards.weights.max()) if found.lower is None else found.lower
    lower = max(0.0, achieved * (1 - rounding) - found.representation_error)
    if found.upper is None:
        return _Bounds(lower, achieved, ceiling)
    # A sigma that had to be raised a long way has lost digits to cancellation.
    raised_by = found.residuals["povm_only" if answer.sigma is None else "sigma_feasible"].size
    upper = (
        found.upper + rounding * (abs(found.upper) + dim * raised_by) + found.representation_error
    )
    return _Bounds(lower, achieved, upper)


def _conditions(answer: Answer) -> list[str]:
    """The names of the conditions that apply, in the order in which they are reported."""
    names: list[str] = []
    if answer.effects is not None:
        names += POVM_CONDITIONS
    if answer.sigma is not None:
        names += ["sigma_hermitian", "sigma_feasible"]
    if answer.effects is not None and answer.sigma is not None:
        names.append("complementary_slackness")
    if answer.effects is not None:
        names += ["gap", "povm_only"]
    return names


def _checks(
    answer: Answer, found: Measured, bounds: _Bounds, *, scale: float, tol: float
) -> tuple[Check, ...]:
    """Compare each residual with its limit.

    P_guess can be as small as 1/m. So a residual that contains sigma or a reward is divided by
    `scale`, the upper bound.
    """
    checks = []
    for name in _conditions(answer):
        residual, state = found.residuals.get(name, _UNMEASURED)
        limit = tol
        if name == "gap" and found.upper is not None:
            residual = (bounds.upper - bounds.lower) / bounds.upper
        elif name not in POVM_CONDITIONS:
            residual /= scale
        if name == "povm_only" and answer.sigma is not None:
            # A gap g confines sum_x E^x rho_x only to within sqrt(g) of sigma. The derivation is
            # in docs/mathematics.md.
            limit = math.sqrt(tol)
        checks.append(Check(name, residual, limit, residual <= limit, state))
    return tuple(checks)


def _witness(rewards: ReadRewards, answer: Answer, found: Measured) -> Witness | None:
    if found.effects is None or found.sigma is None:
        return None
    return Witness(
        count=len(rewards),
        dim=rewards.dim,
        support=read_only(answer.support),
        effects=found.effects,
        sigma=found.sigma,
        basis=answer.basis,
    )
