"""A budget: one linear limit on the probabilities, with one Lagrange multiplier."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Budget, TaskAnswer
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    made_feasible,
    shortfall_of,
)


def lower(problem: ReadProgram, budget: Budget, answer: TaskAnswer) -> Lower:
    """If the POVM exceeds the limit, mix it with always giving the spare outcome until it fits."""
    assert answer.effects is not None

    def excess(effects: Array) -> float:
        return max(0.0, float(np.sum(budget.usage * problem.probabilities(effects))) - budget.limit)

    found = Lower(
        score=problem.score(answer.effects),
        residuals={budget.name: Residual(excess(answer.effects))},
    )
    if (povm := as_povm(answer.effects)) is None:
        return found
    room = max(0.0, budget.limit - float(budget.usage[budget.spare].sum()))
    if over := excess(povm):
        share = over / (over + room)
        povm *= 1 - share
        povm[budget.spare] += share * np.eye(problem.dim)
    found.effects, found.achieved = povm, problem.score(povm)
    # The value is concave in the limit, and the spare outcome earns nothing. So the value's slope
    # is at most the value divided by the room.
    found.largest_multiplier = max(found.achieved, 0.0) / max(room, TINY)
    return found


def upper(problem: ReadProgram, budget: Budget, answer: TaskAnswer) -> Upper:
    """With the usage operators A_y and any l >= 0: if sigma >= C_y - l A_y for every y, then the
    value is at most Tr sigma + l limit.
    """
    assert answer.sigma is not None
    multiplier = max(0.0, float(answer.multipliers[0]))
    penalised = problem.combined(problem.weights - multiplier * budget.usage)
    found = made_feasible(answer.sigma, shortfall_of(answer.sigma - penalised))
    found.bound += multiplier * budget.limit
    found.multipliers, found.sensitivity = [np.array(multiplier)], multiplier
    return found
