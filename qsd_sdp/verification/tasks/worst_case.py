"""Minimax: the least of the probabilities Tr[E^x rho_x].

The least is at most their average under any priors w. So any sigma >= w_x rho_x bounds the value
by its trace.
"""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer, WorstCase
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    with_feasible_slacks,
)


def lower(problem: ReadProgram, _: WorstCase, answer: TaskAnswer) -> Lower:
    assert answer.effects is not None

    def worst(effects: Array) -> float:
        return float(np.diagonal(problem.probabilities(effects)).min())

    povm = as_povm(answer.effects)
    achieved = None if povm is None else worst(povm)
    return Lower(score=worst(answer.effects), effects=povm, achieved=achieved)


def upper(problem: ReadProgram, _: WorstCase, answer: TaskAnswer) -> Upper:
    assert answer.sigma is not None
    priors = np.maximum(answer.multipliers[0], 0)
    priors = priors / priors.sum() if priors.any() else np.full(len(priors), 1 / len(priors))
    found = with_feasible_slacks(answer.sigma, answer.sigma - problem.combined(np.diag(priors)))
    found.multipliers = [priors]
    return found
