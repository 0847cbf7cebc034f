"""The verifier of minimum error, given forged answers, on each of its paths.

Every problem here has a value in closed form. Whatever the answer, the interval must hold that
value, and the repaired answer must be a true POVM with a feasible sigma.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from qsd_sdp import Ensemble, verify
from qsd_sdp.core.program import Answer, Program
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.verification import judge
from tests.cases import unitary

#: The dimension, the number of states, and whether states and effects are given as kets. Where the
#: states are read in chunks, the last chunk holds only the last state.
PATHS = {
    "Bloch": (2, 3, False),
    "Bloch in chunks": (2, 2**14 + 1, False),
    "matrices": (3, 3, False),
    "matrices in chunks": (32, 65, False),
    "kets": (2, 1100, True),
}


class Solved(NamedTuple):
    program: Program
    rewards: np.ndarray
    answer: Answer
    value: float


def projectors(kets):
    return np.einsum("xi,xj->xij", kets, np.conj(kets))


def program_of(states, priors=None):
    return MinimumError(Ensemble(states, priors)).program


@cache
def helstrom(path):
    """Return a problem in which only the last two states are worth naming.

    They are kets with overlap 0.6 and priors in the ratio 3 : 2. The other states are lighter
    copies of the first of them.
    """
    dim, count, as_kets = PATHS[path]
    kets = (np.array([[1, 0], [0.6, 0.8]]) @ unitary(dim, 1)[:2])[[0] * (count - 1) + [1]]
    priors = np.array([1] * (count - 2) + [3, 2]) / (count + 3)
    rewards = priors[:, None, None] * projectors(kets)
    values, vectors = np.linalg.eigh(rewards[-2] - rewards[-1])
    first = projectors(vectors.T)[-1]
    answer = Answer(
        support=np.array([count - 2, count - 1]),
        effects=vectors.T[::-1] if as_kets else np.array([first, np.eye(dim) - first]),
        sigma=rewards[-1] + values[-1] * first,
    )
    value = (5 + (25 - 24 * 0.6**2) ** 0.5) / 2 / (count + 3)
    return Solved(program_of(kets if as_kets else projectors(kets), priors), rewards, answer, value)


@pytest.fixture(params=PATHS)
def solved(request):
    return helstrom(request.param)


def failing(solved, **forged):
    """Judge the optimal answer with some parts forged, and return the names of the failed checks.

    This also asserts everything that must hold for any answer.
    """
    answer = replace(solved.answer, **forged)
    verdict, witness, _ = judge(solved.program, answer, 1e-7)
    assert verdict.lower <= solved.value <= verdict.upper
    if witness is not None:
        effects, sigma = witness.full_effects(), witness.full_sigma()
        assert np.abs(effects.sum(axis=0) - np.eye(len(sigma))).max() < 1e-12
        assert np.abs(effects - effects.conj().swapaxes(1, 2)).max() < 1e-12
        assert np.linalg.eigvalsh(effects).min() > -1e-12
        if verdict.upper < 1:  # Otherwise the bound is the trivial one, and sigma plays no part.
            assert np.abs(sigma - sigma.conj().T).max() < 1e-12
            assert np.linalg.eigvalsh(sigma - solved.rewards[-2:]).min() > -1e-12
            assert np.trace(sigma).real <= verdict.upper
    names = {check.name for check in verdict.checks if not check.ok}
    assert verdict.ok == (not names)
    return names


def identity(solved):
    return np.eye(solved.program.dim)


def scaled(effects, factor):
    """Multiply the effects by a factor. A row v stands for the effect |v><v|."""
    return effects * (factor**0.5 if effects.ndim == 2 else factor)


def test_the_optimal_answer_is_accepted(solved):
    assert failing(solved) == failing(solved, sigma=None) == set()


def test_the_witness_has_each_effect_at_its_own_outcome(solved):
    povm = judge(solved.program, solved.answer, 1e-7).witness.full_povm()
    assert np.vdot(povm, solved.rewards).real == pytest.approx(solved.value, rel=1e-12)


# These forgeries are of sigma.


@pytest.mark.parametrize("state", [-2, -1])
def test_a_sigma_that_covers_only_one_state_is_refused_and_raised(solved, state):
    assert "sigma_feasible" in failing(solved, sigma=solved.rewards[state])


@pytest.mark.parametrize("factor", [1 - 1e-5, 0.99, 0.5, 0, -1])
def test_a_sigma_that_is_scaled_down_is_refused_and_raised(solved, factor):
    assert "sigma_feasible" in failing(solved, sigma=factor * solved.answer.sigma)


@pytest.mark.parametrize("size", [0, -1, 1e-150, 1e-20])
def test_a_sigma_with_no_sizeable_positive_eigenvalue_is_raised_in_full(solved, size):
    assert "sigma_feasible" in failing(solved, sigma=size * identity(solved))
    assert "sigma_feasible" in failing(solved, sigma=size * identity(solved), effects=None)


@pytest.mark.parametrize("shift", [-1e20, 1e20])
def test_the_interval_survives_a_shift_that_rounds_the_rewards_away(solved, shift):
    assert "gap" in failing(solved, sigma=solved.answer.sigma + shift * identity(solved))


def test_entries_whose_products_may_overflow_are_not_measured(solved):
    assert "effects_complete" in failing(solved, sigma=1e60 * identity(solved))


def test_three_times_the_tolerance_is_refused_even_where_the_value_is_small(solved):
    sigma, shift = solved.answer.sigma, 3e-7 * solved.value * identity(solved)
    assert {"sigma_feasible", "complementary_slackness"} <= failing(solved, sigma=sigma - shift)
    assert {"gap", "complementary_slackness"} <= failing(solved, sigma=sigma + shift)
    for factor in (1 - 3e-7, 1 + 3e-7):
        effects = scaled(solved.answer.effects, factor)
        assert failing(solved, effects=effects) == {"effects_complete"}


@pytest.mark.parametrize("entry", [(0, 0), (1, 1), (0, 1)])
def test_an_imaginary_part_that_is_not_hermitian_is_refused(solved, entry):
    skew = np.zeros_like(solved.answer.sigma)
    skew[entry] = skew[entry[::-1]] = 1e-3j
    assert failing(solved, sigma=solved.answer.sigma + skew) == {"sigma_hermitian"}
    if solved.answer.effects.ndim == 3:
        effects = solved.answer.effects + np.array([skew, -skew])
        assert failing(solved, effects=effects) == {"effects_hermitian"}


# These forgeries are of the effects.


def test_effects_with_negative_eigenvalues_are_refused_and_clipped(solved):
    effects = solved.answer.effects
    effects = projectors(effects) if effects.ndim == 2 else effects
    overshooting = 1.2 * effects - 0.1 * identity(solved)
    assert "effects_positive" in failing(solved, effects=overshooting)
    negative = np.array([2 * identity(solved), -0.9 * identity(solved) - 0.1 * effects[0]])
    assert "effects_positive" in failing(solved, effects=negative)


def test_a_sum_with_the_right_trace_is_not_enough(solved):
    first, second = solved.answer.effects[:, None]
    if solved.program.dim == 2:
        effects = np.concatenate([scaled(first, 1.5), scaled(second, 0.5)])
    else:
        effects = np.concatenate([1.5 * first, second])
    assert "effects_complete" in failing(solved, effects=effects)


@pytest.mark.parametrize("factor", [1e-6, 1e-12])
def test_a_nearly_singular_sum_is_not_inverted(solved, factor):
    first, second = solved.answer.effects[:, None]
    effects = np.concatenate([first, scaled(second, factor)])
    assert "effects_complete" in failing(solved, effects=effects)


@pytest.mark.parametrize("factor", [0, 1e-320])
def test_effects_that_have_underflowed_are_not_scaled_up(solved, factor):
    assert "effects_complete" in failing(solved, effects=scaled(solved.answer.effects, factor))


def test_random_effects_are_repaired_into_a_povm(solved):
    effects = solved.answer.effects
    noise = np.random.default_rng(0).normal(size=(*effects.shape, 2)) @ [1, 1j]
    forged = {"effects": effects + 0.2 * noise / solved.program.dim}
    assert "gap" in failing(solved, **forged)
    assert {"gap", "povm_only"} <= failing(solved, **forged, sigma=None)


def test_effects_beyond_repair_are_refused_even_at_a_loose_tolerance():
    # Every check holds to 0.95, but no POVM can be made of the effects.
    answer = Answer(np.arange(2), np.array([np.diag([1, 0]), np.diag([0, 0.1])]), np.eye(2) / 2)
    verdict, witness, _ = judge(program_of(np.eye(2)), answer, 0.95)
    assert all(check.ok for check in verdict.checks)
    assert (verdict.ok, witness) == (False, None)


@pytest.mark.parametrize("effect", [1j * np.eye(2), np.diag([0.1, -0.1]), -np.eye(2)])
def test_an_effect_without_a_positive_trace_is_not_taken_for_zero(effect):
    ensemble = Ensemble([[1, 0], [0, 1], [0, 1]], [0.5, 0.4, 0.1])
    assert not verify(ensemble, [np.diag([1, 0]), np.diag([0, 1]), effect]).ok


@pytest.mark.parametrize(
    "forged",
    [
        {"sigma": np.ones((1, 1))},
        {"effects": np.eye(2)[None]},
        {"effects": np.ones((2, 1))},
        {"support": np.array([1, 1])},
        {"support": np.array([-1, 1099])},
    ],
    ids=["sigma", "one effect", "one dimension", "repeated outcome", "negative outcome"],
)
def test_an_answer_that_numpy_would_broadcast_or_alias_gets_no_verdict(forged):
    with pytest.raises(ValueError, match=r"shape|distinct"):
        failing(helstrom("kets"), **forged)


# These forgeries are of the basis in which an answer is written.

TURN = unitary(4, 2)


@pytest.fixture(params=["kets", "matrices"])
def orthogonal_pair(request):
    """The first two columns of TURN, whose value is 1. The ceiling is raised out of the way."""
    kets = TURN.T[:2]
    return replace(program_of(kets if request.param == "kets" else projectors(kets)), ceiling=9)


def in_basis(basis):
    """Return the answer that is optimal for the orthogonal pair, if `basis` starts with it."""
    first = np.diag(np.eye(basis.shape[1])[0])
    effects = np.array([first, np.eye(len(first)) - first])
    return Answer(np.arange(2), effects, np.diag([0.5, 0.5, 0][: len(first)]), basis)


def test_an_answer_on_the_span_is_accepted_and_completed(orthogonal_pair):
    verdict, witness, _ = judge(orthogonal_pair, in_basis(TURN[:, :2]), 1e-7)
    assert verdict.ok
    assert np.allclose(witness.full_povm().sum(axis=0), np.eye(4))
    assert np.allclose(witness.full_sigma(), projectors(TURN.T[:2]).mean(axis=0))
    assert witness.traces() == pytest.approx([3, 1])


@pytest.mark.parametrize(
    "basis",
    [
        TURN[:, :2] * 1.001,
        TURN[:, :2] * 0.999,
        TURN[:, :2] * np.cos(0.01) + TURN[:, 2:] * np.sin(0.01),
        TURN[:, :3] * [1, 1, 2],
        TURN[:, :2] * np.nan,
    ],
    ids=["long", "short", "turned", "long where no state is", "NaN"],
)
def test_a_wrong_basis_is_refused_and_widens_the_interval(orthogonal_pair, basis):
    verdict = judge(orthogonal_pair, in_basis(basis), 1e-7).verification
    assert not verdict.ok
    assert verdict.lower <= 1 <= verdict.upper


def test_a_basis_that_hides_the_difference_between_two_kets_widens_the_interval():
    # Each ket loses only 1e-4 of its weight, but the value falls by 1e-2.
    kets = np.array([[np.cos(0.01), np.sin(0.01)], [np.cos(0.01), -np.sin(0.01)]])
    answer = Answer(np.arange(1), np.ones((1, 1, 1)), np.full((1, 1), 0.5), np.eye(2)[:, :1])
    for states in (kets, projectors(kets)):
        assert judge(program_of(states), answer, 1e-7).verification.upper >= (1 + np.sin(0.02)) / 2


def test_what_the_states_lose_is_summed_in_the_trace_norm():
    # Four orthogonal states of rank 4 have the value 1, and the basis sees none of them.
    states = [np.diag(row) / 4 for row in np.kron(np.eye(5), np.ones(4))[1:]]
    answer = Answer(np.arange(1), np.ones((1, 1, 1)), np.zeros((1, 1)), np.eye(20)[:, :1])
    assert judge(program_of(states), answer, 1e-7).verification.upper == 1


# These safeguards widen the interval.


@pytest.mark.parametrize("change", [-1e-3, 1e-3])
def test_the_interval_is_for_the_states_as_stated_and_not_as_held(change):
    solved = helstrom("Bloch")
    program = replace(solved.program, representation_error=abs(change))
    assert failing(solved._replace(program=program, value=solved.value + change)) == {"gap"}


def test_the_gap_counts_the_widening_of_both_ends():
    solved = helstrom("Bloch")
    program = replace(solved.program, representation_error=0.7e-7 * solved.value)
    assert failing(solved._replace(program=program)) == {"gap"}


@pytest.mark.parametrize("dim", [2, 3])
def test_rounding_does_not_push_the_bounds_of_an_optimal_answer_past_the_truth(dim):
    # The kets of a basis, each sent twice, have the value 1/2. Which way a rounding error falls
    # depends on the machine, so many bases are tried.
    for seed in range(24):
        kets = unitary(dim, seed)
        answer = Answer(np.arange(dim), projectors(kets), np.eye(dim) / (2 * dim))
        verdict = judge(program_of(np.vstack([kets, kets])), answer, 1e-7).verification
        assert verdict.lower < 0.5 < verdict.upper
        assert verdict.ok


def test_the_score_is_held_to_the_tolerance_relative_to_the_value():
    kets = np.eye(2)[[0, 1] * 50]
    povm = np.zeros((100, 2, 2))
    povm[:2] = (1 + 3e-7) * projectors(kets[:2])
    assert not verify(Ensemble(kets), povm)["score"].ok
