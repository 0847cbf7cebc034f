"""No restriction: any POVM is allowed, and any sigma above the rewards is a certificate."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    with_feasible_slacks,
)


def lower(problem: ReadProgram, _: None, answer: TaskAnswer) -> Lower:
    """A huge cost magnifies the rounding of the score only as far as its effect is used."""
    assert answer.effects is not None
    found = Lower(score=problem.score(answer.effects))
    if (povm := as_povm(answer.effects)) is not None:
        found.effects, found.achieved = povm, problem.score(povm)
        uses = np.minimum(np.linalg.norm(povm.reshape(len(povm), -1), axis=1), 1)[:, None]
        found.sensitivity = float((uses * np.abs(problem.weights)).max(axis=0).sum())
    return found


def upper(problem: ReadProgram, _: None, answer: TaskAnswer) -> Upper:
    assert answer.sigma is not None
    outcomes = _needing_a_constraint(problem)
    weights = problem.weights[outcomes]
    found = with_feasible_slacks(answer.sigma, answer.sigma - problem.combined(weights))
    size, worst = found.shortfall
    found.shortfall = Residual(size, int(outcomes[worst]))
    found.sensitivity = float(np.abs(weights).max(axis=0).sum())
    return found


def _needing_a_constraint(problem: ReadProgram) -> Array:
    """The candidates, and any other outcome that no candidate dominates.

    If a candidate z earns at least as much as y on every state, then C_z >= C_y. So sigma >= C_z
    implies sigma >= C_y, and the size of C_y adds no rounding error to the bound.
    """
    needed = np.ones(len(problem.weights), dtype=bool)
    if problem.candidates is not None:
        candidates = problem.weights[problem.candidates]
        for y in np.setdiff1d(np.arange(len(needed)), problem.candidates):
            needed[y] = not (candidates >= problem.weights[y]).all(axis=1).any()
    return np.flatnonzero(needed)
