"""Wrong answers, one broken condition at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsd_sdp import Ensemble, InputError, ensembles, solve, verify
from qsd_sdp.core.algebra import projectors
from qsd_sdp.core.program import Answer
from qsd_sdp.ensemble import contents_of
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.verification import judge, matrices, meanings, qubits
from qsd_sdp.verification.reading import ReadRewards
from tests.cases import CASES, unitary

OPTIMALITY = {"complementary_slackness", "gap", "povm_only"}


@pytest.fixture(params=["Bloch path", "matrix path"])
def solved(request):
    ensemble = (
        CASES["three-axes"].ensemble
        if request.param == "Bloch path"
        else ensembles.random_pure(3, 3)
    )
    return ensemble, solve(ensemble, tol=1e-12)


def failing(solved, povm, sigma):
    ensemble, best = solved
    verdict = verify(ensemble, povm, sigma)
    assert verdict.lower <= best.upper
    assert verdict.upper >= best.lower
    names = {check.name for check in verdict.checks if not check.ok}
    assert verdict.ok == (not names)
    return names


def test_the_optimum_passes_with_and_without_sigma(solved):
    assert (
        failing(solved, solved[1].povm, solved[1].sigma)
        == failing(solved, solved[1].povm, None)
        == set()
    )


@pytest.mark.parametrize(
    "spoil", [np.conj, lambda povm: povm[[1, 2, 0]]], ids=["conjugated", "permuted"]
)
def test_a_true_povm_that_is_not_optimal(solved, spoil):
    assert failing(solved, spoil(solved[1].povm), solved[1].sigma) == OPTIMALITY
    assert failing(solved, spoil(solved[1].povm), None) == {"gap", "povm_only"}


def test_slightly_suboptimal(solved):
    povm = (1 - 1e-5) * solved[1].povm + 1e-5 * np.eye(solved[0].dim) / 3
    assert failing(solved, povm, solved[1].sigma) == {"complementary_slackness", "gap"}
    assert "gap" in failing(solved, povm, None)


def test_halved(solved):
    assert failing(solved, solved[1].povm / 2, solved[1].sigma) == {"effects_complete", "score"}


def test_not_positive(solved):
    povm = solved[1].povm.copy()
    povm[0], povm[1] = povm[0] + 1e-3 * np.eye(len(povm[0])), povm[1] - 1e-3 * np.eye(len(povm[0]))
    assert failing(solved, povm, solved[1].sigma) - OPTIMALITY == {"effects_positive"}
    assert verify(solved[0], povm)["effects_positive"].state == 1


def test_not_hermitian(solved):
    skew = 1e-3j * np.eye(solved[0].dim)
    assert failing(solved, solved[1].povm + np.array([skew, -skew, 0 * skew]), solved[1].sigma) == {
        "effects_hermitian"
    }
    assert failing(solved, solved[1].povm, solved[1].sigma + skew) == {"sigma_hermitian"}


def test_sigma_too_small_or_too_large(solved):
    best, shift = solved[1], 1e-4 * np.eye(solved[0].dim)
    assert failing(solved, best.povm, best.sigma - shift) == {
        "sigma_feasible",
        "complementary_slackness",
    }
    assert failing(solved, best.povm, best.sigma + shift) == {"gap", "complementary_slackness"}
    assert failing(solved, None, best.sigma - shift) == {"sigma_feasible"}


def test_a_sigma_too_large_is_refused_even_when_p_guess_is_one():
    basis = Ensemble(np.eye(2))
    assert not verify(basis, basis.states, np.eye(2))["gap"].ok


def test_sigma_alone_gives_a_bound_and_no_verdict_on_optimality():
    verdict = verify(ensembles.trine(), sigma=0.4 * np.eye(2))
    assert verdict.ok
    assert not verdict.optimality_judged
    assert verdict.upper == pytest.approx(0.8)
    assert "Optimality was not judged" in repr(verdict)


def test_the_effects_that_score_one_are_not_a_povm():
    first = np.array([[1, -0.5], [-0.5, 0]])
    ensemble, truth, _ = CASES["zero-plus"]
    verdict = verify(ensemble, [first, np.eye(2) - first])
    assert verdict.score == pytest.approx(1)
    assert not verdict["effects_positive"].ok
    assert verdict.lower <= truth <= verdict.upper


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("where", ["povm", "sigma"])
def test_nan_fails_every_check(solved, bad, where):
    answer = {"povm": solved[1].povm.copy(), "sigma": solved[1].sigma.copy()}
    answer[where].flat[1] = bad
    assert len(failing(solved, **answer)) == 9


@pytest.mark.parametrize("size", np.logspace(3, 45, 15))
def test_the_interval_survives_cancellation_in_a_wild_answer(solved, size):
    assert "sigma_feasible" in failing(solved, None, -size * np.eye(solved[0].dim))
    assert "effects_positive" in failing(solved, -size * solved[1].povm, None)


def test_zero_effects_are_refused(solved):
    assert "effects_complete" in failing(solved, 0 * solved[1].povm, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to verify"),
        ({"povm": [np.eye(2)]}, "1 effects for 3"),
        ({"sigma": np.eye(3)}, r"needs \(2, 2\)"),
    ],
)
def test_wrong_shapes(options, message):
    with pytest.raises(InputError, match=message):
        verify(ensembles.trine(), **options)


def assert_same(first, second):
    assert first.residuals.keys() == second.residuals.keys()
    for name, (residual, _) in first.residuals.items():
        assert residual == pytest.approx(second.residuals[name][0], abs=1e-12, rel=1e-5), name
    assert first.score == pytest.approx(second.score, abs=1e-12)
    assert first.lower == pytest.approx(second.lower, abs=1e-12)


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 3, 6, 40]),
    st.sampled_from([0, 1e-9, 1e-3, 0.2]),
    st.booleans(),
)
def test_the_bloch_path_equals_the_matrix_path(seed, m, noise, with_sigma):
    rng, ensemble = np.random.default_rng(seed), ensembles.random_mixed(m, 2, seed=seed)
    best = solve(ensemble)
    jolt = noise * rng.normal(size=(len(best.support) + 1, 2, 2, 2)).view(complex)[..., 0]
    answer = Answer(
        best.support,
        best.povm[best.support] + jolt[1:],
        best.sigma + jolt[0] if with_sigma else None,
    )
    fast, plain = (
        qubits.measure(ReadRewards.of(contents_of(ensemble).states), answer),
        matrices.measure(ReadRewards.of(contents_of(ensemble).states), answer),
    )
    assert_same(fast, plain)
    assert np.abs(fast.sigma - plain.sigma).max() < 1e-12


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-6, 1e-2]))
def test_the_ket_path_equals_the_matrix_path(seed, noise):
    rng, ensemble = np.random.default_rng(seed), ensembles.random_pure(30, 12, seed=seed)
    best = solve(ensemble)
    rows = best.witness.effects + noise * rng.normal(size=best.witness.effects.shape)
    sigma = best.sigma + noise * np.diag(rng.normal(size=12))
    fast = matrices.measure(
        ReadRewards.of(contents_of(ensemble).states), Answer(best.support, rows, sigma)
    )
    dense = ReadRewards("matrix", ensemble.states, ensemble.priors)
    assert_same(fast, matrices.measure(dense, Answer(best.support, projectors(rows), sigma)))
    assert np.linalg.eigvalsh(fast.sigma - dense.matrices(slice(None))).min() > -1e-14


def test_a_basis_that_misses_part_of_a_state_is_refused():
    u = unitary(3, 0)
    answer = Answer(
        np.arange(2), np.array([np.diag([1.0, 0]), np.diag([0, 1.0])]), np.eye(2) / 3, u[:2].T
    )
    for ensemble in (Ensemble(u), Ensemble(projectors(u))):
        verdict = judge(MinimumError(ensemble).program, answer, 1e-7).verification
        assert not verdict.ok
        assert verdict.upper == 1


def test_a_verification_is_a_collection_of_names():
    verdict = verify(ensembles.trine(), sigma=np.eye(2))
    assert list(verdict) == ["sigma_hermitian", "sigma_feasible"]
    assert ("sigma_feasible" in verdict, "gap" in verdict, len(verdict)) == (True, False, 2)


def test_each_check_is_defined_before_it_is_reported(solved):
    ensemble, best = solved
    verdict = verify(ensemble, best.povm, best.sigma)
    assert list(verdict) == list(meanings.MINIMUM_ERROR)
    definitions = repr(verdict).partition("residual")[0]
    assert [name for name in verdict if meanings.MINIMUM_ERROR[name] not in definitions] == []
