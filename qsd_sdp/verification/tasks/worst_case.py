"""The least chance of a right guess. P_guess at any priors bounds it from above."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer, WorstCase
from qsd_sdp.verification.tasks.common import Lower, Problem, Upper, as_povm, raised, shortfall_of


def lower(problem: Problem, _: WorstCase, answer: TaskAnswer) -> Lower:
    assert answer.effects is not None

    def worst(effects: Array) -> float:
        return float(np.diagonal(problem.chances(effects)).min())

    povm = as_povm(answer.effects)
    achieved = None if povm is None else worst(povm)
    return Lower(score=worst(answer.effects), effects=povm, achieved=achieved)


def upper(problem: Problem, _: WorstCase, answer: TaskAnswer) -> Upper:
    assert answer.sigma is not None
    priors = np.maximum(answer.multipliers[0], 0)
    priors = priors / priors.sum() if priors.any() else np.full(len(priors), 1 / len(priors))
    found = raised(answer.sigma, shortfall_of(answer.sigma - problem.combined(np.diag(priors))))
    found.multipliers = [priors]
    return found
