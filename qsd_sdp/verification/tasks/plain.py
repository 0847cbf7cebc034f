"""No restriction: any POVM is allowed, and any sigma above the rewards is a certificate."""

from qsd_sdp.core.task_program import TaskAnswer
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    made_feasible,
    shortfall_of,
)


def lower(problem: ReadProgram, _: None, answer: TaskAnswer) -> Lower:
    assert answer.effects is not None
    povm = as_povm(answer.effects)
    achieved = None if povm is None else problem.score(povm)
    return Lower(score=problem.score(answer.effects), effects=povm, achieved=achieved)


def upper(problem: ReadProgram, _: None, answer: TaskAnswer) -> Upper:
    assert answer.sigma is not None
    return made_feasible(answer.sigma, shortfall_of(answer.sigma - problem.rewards))
