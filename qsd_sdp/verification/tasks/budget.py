"""A budget: one linear limit on the probabilities, with one Lagrange multiplier."""

from dataclasses import replace

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Budget, TaskAnswer
from qsd_sdp.verification.algebra import hermitian_part
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    with_feasible_slacks,
)


def lower(problem: ReadProgram, budget: Budget, answer: TaskAnswer) -> Lower:
    """If the POVM exceeds the limit, mix it with always giving the spare outcome until it fits."""
    assert answer.effects is not None
    found = Lower(
        score=problem.score(answer.effects),
        residuals={budget.name: Residual(_excess(problem, budget, answer.effects))},
    )
    if (povm := as_povm(answer.effects)) is not None:
        found.effects = _mixed_with_spare(problem, budget, povm)
        found.achieved = problem.score(found.effects)
        found.unearned = max(0.0, found.achieved - _safe_score(problem, budget, found.effects))
    return found


def upper(problem: ReadProgram, budget: Budget, answer: TaskAnswer) -> Upper:
    """With the usage operators A_y and any l >= 0: if sigma >= C_y - l A_y for every y, then the
    value is at most Tr sigma + l limit.
    """
    assert answer.sigma is not None
    multiplier = max(0.0, float(answer.multipliers[0]))
    penalised = problem.combined(problem.weights - multiplier * budget.usage)
    found = with_feasible_slacks(answer.sigma, answer.sigma - penalised)
    found.bound += multiplier * budget.limit
    found.multipliers, found.sensitivity = [np.array(multiplier)], multiplier
    return found


def uncertainty(problem: ReadProgram, budget: Budget) -> float:
    """How far a POVM's true usage may be from the computed one."""
    return problem.probability_error * float(np.abs(budget.usage).max(axis=0).sum())


def _excess(problem: ReadProgram, budget: Budget, effects: Array) -> float:
    return max(0.0, float(np.sum(budget.usage * problem.probabilities(effects))) - budget.limit)


def _mixed_with_spare(problem: ReadProgram, budget: Budget, povm: Array) -> Array:
    """Give the spare outcome without measuring, just often enough to meet the limit."""
    if not (over := _excess(problem, budget, povm)):
        return povm
    room = max(0.0, budget.limit - float(budget.usage[budget.spare].sum()))
    share = over / (over + room)
    mixed = (1 - share) * povm
    mixed[budget.spare] += share * np.eye(problem.dim)
    return mixed


def _safe_score(problem: ReadProgram, budget: Budget, povm: Array) -> float:
    """Score a nearby POVM that meets the limit even if its computed usage is too low.

    The usage is known only to within an error e, and exceeding a small limit b by e can gain far
    more than e. So the lower bound comes from a POVM whose computed usage is at most b - e. Mixing
    alone would lose the share e/b of the score. Damping the effects first often loses much less.
    """
    error = uncertainty(problem, budget)
    safe = replace(budget, limit=budget.limit - error)
    candidates = [povm]
    if over := _excess(problem, safe, povm):
        # Aim a little lower, so that rounding leaves nothing for the mixing to do.
        candidates.append(_damped(problem, budget, povm, saving=over + error / 8))
    return max(problem.score(_mixed_with_spare(problem, safe, each)) for each in candidates)


def _damped(problem: ReadProgram, budget: Budget, povm: Array, saving: float) -> Array:
    """Lower the usage by about `saving`, by damping each effect where it uses the budget.

    Let A_y be outcome y's usage operator minus the spare outcome's. Replacing E^y by K E^y K, with
    K = I - t A_y, saves 2 t Tr[A_y^2 E^y] to first order. The effects are then scaled until their
    sum is at most I, and the spare outcome takes the rest. So the result is a POVM for every t.
    """
    identity = np.eye(problem.dim)
    operators = problem.combined(budget.usage - budget.usage[budget.spare])
    slope = 2 * float(np.vdot(operators @ operators, povm).real)
    factors = identity - saving / max(slope, saving) * operators
    damped = hermitian_part(factors @ povm @ factors)
    damped[budget.spare] = 0
    damped /= max(1.0, float(np.linalg.eigvalsh(damped.sum(axis=0)).max()))
    damped[budget.spare] = identity - damped.sum(axis=0)
    return damped
