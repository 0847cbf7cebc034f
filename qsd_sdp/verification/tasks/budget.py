"""One linear limit on the chances, with one multiplier."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Budget, TaskAnswer
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import Lower, Problem, Upper, as_povm, raised, shortfall_of


def lower(problem: Problem, budget: Budget, answer: TaskAnswer) -> Lower:
    """Where the limit is broken, mix in just enough of always giving the spare outcome."""
    assert answer.effects is not None

    def excess(effects: Array) -> float:
        return max(0.0, float(np.sum(budget.usage * problem.chances(effects))) - budget.limit)

    found = Lower(
        score=problem.score(answer.effects),
        residuals={budget.name: Residual(excess(answer.effects))},
    )
    if (povm := as_povm(answer.effects)) is None:
        return found
    if over := excess(povm):
        room = max(0.0, budget.limit - float(budget.usage[budget.spare].sum()))
        share = over / (over + room)
        povm *= 1 - share
        povm[budget.spare] += share * np.eye(problem.dim)
    found.effects, found.achieved = povm, problem.score(povm)
    return found


def upper(problem: Problem, budget: Budget, answer: TaskAnswer) -> Upper:
    """For any l >= 0, the value is at most l limit plus the optimum for rewards - l usage."""
    assert answer.sigma is not None
    price = max(0.0, float(answer.multipliers[0]))
    priced = problem.combined(problem.weights - price * budget.usage)
    found = raised(answer.sigma, shortfall_of(answer.sigma - priced))
    found.bound += price * budget.limit
    found.multipliers, found.gain = [np.array(price)], price
    return found
