"""Each reduction serves each task: solve the reduced states, invert, and verify on the whole."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, ensembles, reductions, solve, tasks, verify
from qsd_sdp.core.forms import Kets, Matrices
from tests.cases import unitary

PRIORS = [0.6, 0.4]
QUBITS = Ensemble.from_bloch([[0, 0, 0.8], [0.6, 0, 0]], PRIORS)
COMMUTING = Ensemble([np.diag([0.5, 0.3, 0.2]), np.diag([0.1, 0.2, 0.7])], PRIORS)
ROTATED = Ensemble(unitary(8, 3) @ QUBITS.copies(3).states @ unitary(8, 3).conj().T, PRIORS)
LOW_RANK = ensembles.random_mixed(2, 7, rank=2, priors=PRIORS)


def of_unit_trace(ensemble):
    return Matrices(ensemble.states, np.ones(len(ensemble)))


def diagonal_blocks(reduction, operators):
    ends = np.cumsum([block.dim for block in reduction.blocks])
    return [operators[..., a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]


#: The whole ensemble, its reduction, and the dimension that is left.
REDUCED = {
    "span": (LOW_RANK, lambda: reductions.span(of_unit_trace(LOW_RANK)), 4),
    "spins": (QUBITS.copies(4), lambda: reductions.of_copies(of_unit_trace(QUBITS), 4), 9),
    "types": (COMMUTING.copies(2), lambda: reductions.of_copies(of_unit_trace(COMMUTING), 2), 6),
    "common blocks": (
        ROTATED,
        lambda: reductions.common_blocks(of_unit_trace(ROTATED), largest_error=1e-10),
        6,
    ),
}
QUESTIONS = {
    "minimum error": lambda ensemble: ensemble,
    "costs": lambda ensemble: tasks.Bayes(ensemble, [[0, 3], [1, 0], [0.4, 0.4]]),
    "margin": lambda ensemble: tasks.ErrorMargin(ensemble, 0.01),
    "size": lambda ensemble: tasks.NeymanPearson(ensemble, 0.05),
    "minimax": tasks.Minimax,
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("name", REDUCED)
def test_the_reduced_answer_is_optimal_for_the_whole_states(name, question):
    whole, reduce, dim = REDUCED[name]
    reduction, ask = reduce(), QUESTIONS[question]
    reduced = Ensemble(reduction.apply().matrices(), PRIORS)
    assert reduced.dim == dim
    found = solve(ask(reduced))
    povm = reduction.invert_effects(diagonal_blocks(reduction, found.povm))
    sigma = reduction.invert_sigma(diagonal_blocks(reduction, found.sigma))
    verdict = verify(ask(whole), povm, sigma)
    assert verdict.ok
    assert verdict.score == pytest.approx(found.value, abs=1e-9)


def test_states_without_structure_are_not_accepted():
    generic = of_unit_trace(ensembles.random_mixed(3, 3))
    assert reductions.span(generic) is None
    assert reductions.of_copies(generic, 2) is None
    assert reductions.common_blocks(generic, largest_error=1) is None


def test_blocks_that_neglect_too_much_are_not_accepted():
    coupled = np.array([[[0.7, 1e-12], [1e-12, 0.3]], [[0.2, -1e-12], [-1e-12, 0.8]]])
    states = Matrices(coupled, np.ones(2))
    assert reductions.common_blocks(states, largest_error=1e-10).representation_error > 1e-13
    assert reductions.common_blocks(states, largest_error=1e-13) is None


def test_many_copies_of_kets_keep_their_overlap():
    kets = Kets(np.array([[1, 0], [0.99, np.sqrt(1 - 0.99**2)]]), np.ones(2))
    reduction = reductions.of_copies(kets, 100)
    first, second = reduction.apply().data
    assert abs(np.vdot(first, second)) == pytest.approx(0.99**100, rel=1e-12)
    assert not reduction.is_invertible
