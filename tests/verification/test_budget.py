"""The POVM from which a budget's lower bound is taken."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, tasks
from qsd_sdp.verification.tasks.budget import _damped
from qsd_sdp.verification.tasks.common import ReadProgram

PAIR = Ensemble([[1, 0], [0.6, 0.8]])


@pytest.mark.parametrize("saving", [1e-6, 0.01, 5])
@pytest.mark.parametrize("kind", [tasks.ErrorMargin, tasks.InconclusiveRate])
def test_damped_effects_are_a_povm_that_saves_at_least_half_of_a_small_request(kind, saving):
    program = kind(PAIR, 0.1).program
    problem, budget = ReadProgram(program), program.restriction
    povm = np.array([np.diag([1, 0]), np.diag([0, 1]), np.zeros((2, 2))], dtype=complex)
    povm = 0.999 * povm + 0.001 * np.eye(2) / 3
    damped = _damped(problem, budget, povm, saving)
    assert np.abs(damped.sum(axis=0) - np.eye(2)).max() < 1e-14
    assert np.linalg.eigvalsh(damped).min() > -1e-14
    saved = np.sum(budget.usage * problem.probabilities(povm - damped))
    assert saved > min(saving, 0.01) / 2
