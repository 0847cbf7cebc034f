import functools
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from qsd_sdp import (
    Ensemble,
    InputError,
    ensembles,
    reduce_povm,
    solve,
    square_root_measurement,
    verify,
)
from qsd_sdp.backends.native import ascent, interior, splitting, weights
from qsd_sdp.bench.generators import HARD, hard, twin_kets
from qsd_sdp.core import memory
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import Interrupted
from qsd_sdp.solving.solve import prepare
from tests.cases import CASES, equiangular_formula, score, unitary


def solved_by(method, ensemble):
    (run,) = prepare(ensemble, "native").runs
    return replace(run, propose=lambda rewards, request: method(rewards, request.tol)).finish()


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize(("m", "dim"), [(5, 3), (8, 8), (30, 6), (6, 20)])
def test_hard_families(kind, m, dim):
    for seed in range(3):
        ensemble = hard(kind, m, dim, seed)
        found = solve(ensemble)
        assert found.backend == "native"
        assert verify(ensemble, found.povm, found.sigma, tol=1e-9).ok


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize(
    "method", [interior.propose, lambda states, tol: ascent.propose(states, tol, steps=3000)]
)
def test_each_method_copes_alone(kind, method):
    """Large problems have only the ascent, so its ways out of a stall must work."""
    ensemble = hard(kind, 10, 5, 1)
    assert solved_by(method, ensemble).p_guess == pytest.approx(
        solve(ensemble, "sdp").p_guess, rel=1e-7
    )


def test_the_interior_point_on_real_data():
    ensemble = Ensemble(ensembles.random_mixed(5, 4).states.real)
    found = solved_by(interior.propose, ensemble)
    assert found.witness.effects.dtype == float
    assert found.p_guess == pytest.approx(solve(ensemble, "sdp").p_guess, rel=1e-7)


@pytest.mark.parametrize("photons", [1e-3, 0.05, 0.5, 3])
def test_sixteen_phase_shift_keyed_states(photons):
    ensemble = ensembles.phase_shift_keying(16, photons)
    kets = contents_of(ensemble).states.data
    assert np.vdot(kets[0], kets[1]) == pytest.approx(
        np.exp(photons * (np.exp(2j * np.pi / 16) - 1)), abs=1e-14
    )
    found = solve(ensemble)
    assert found.lower <= np.abs(kets[0]).sum() ** 2 / 16 <= found.upper <= found.lower * (1 + 1e-9)


def test_helstrom_in_any_dimension():
    ensemble = ensembles.random_mixed(2, 9, priors=[0.3, 0.7])
    difference = 0.3 * ensemble.states[0] - 0.7 * ensemble.states[1]
    assert solve(ensemble).p_guess == pytest.approx(
        (1 + np.linalg.norm(difference, "nuc")) / 2, abs=1e-14
    )


def test_kets_in_a_huge_space_stay_compact():
    ensemble = ensembles.random_pure(20, 65_536)
    kets = contents_of(ensemble).states.data
    found = solve(ensemble)
    assert found.p_guess == pytest.approx(
        solve(Ensemble.from_gram(kets.conj() @ kets.T)).p_guess, rel=1e-9
    )
    assert "20 of 20" in repr(found)
    with pytest.raises(InputError, match=r"expanding the POVM needs about [\d,.]+ GB"):
        _ = found.povm


@pytest.mark.parametrize("family", [ensembles.random_mixed, ensembles.random_pure])
def test_working_set(family):
    ensemble = family(3000, 3, priors=np.random.default_rng(0).dirichlet(np.full(3000, 50)))
    found = solve(ensemble)
    assert len(found.support) < 60
    assert verify(ensemble, found.povm, found.sigma, tol=1e-9).ok


def test_a_working_set_that_starts_in_a_subspace():
    kets = np.tile([1.0, 0, 0, 0], (500, 1))
    kets[[100, 200, 300]] = np.eye(4)[1:]
    assert solve(Ensemble(kets)).p_guess == pytest.approx(4 / 500, rel=1e-9)


def test_too_large_for_memory(monkeypatch):
    ensemble = ensembles.random_mixed(4, 256)
    monkeypatch.setattr(memory, "total_memory", lambda: 1e8)
    # The first thing that would allocate.
    monkeypatch.setattr("qsd_sdp.core.forms.Matrices.in_span", None)
    with pytest.raises(InputError, match=r"needs about 0\.2 GB"):
        solve(ensemble)


def test_ctrl_c_carries_a_verified_interval():
    ensemble, seen = ensembles.random_mixed(6, 8), []

    def interrupt(_, proposal):
        seen.append(proposal)
        if len(seen) == 15:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        prepare(ensemble).finish(interrupt)
    assert (
        caught.value.lower
        <= solve(ensemble).p_guess
        <= caught.value.upper
        < 1.1 * caught.value.lower
    )


def test_from_gram():
    overlaps = np.full((4, 4), 0.3) + 0.7 * np.eye(4)
    assert solve(Ensemble.from_gram(overlaps)).p_guess == pytest.approx(
        equiangular_formula(4, 0.3), rel=1e-9
    )
    kets = contents_of(ensembles.random_pure(5, 3)).states.data
    rebuilt = contents_of(Ensemble.from_gram(kets.conj() @ kets.T)).states.data
    assert rebuilt.shape == (5, 3)
    assert np.allclose(rebuilt.conj() @ rebuilt.T, kets.conj() @ kets.T, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    "name", ["trine", "identical", "one-state", "double-trine", "equiangular-4-in-64", "psk-4"]
)
def test_the_square_root_measurement_is_optimal_for_symmetric_states(name):
    assert verify(CASES[name].ensemble, square_root_measurement(CASES[name].ensemble), tol=1e-12).ok


def test_the_square_root_measurement_follows_its_formula():
    ensemble = ensembles.random_mixed(4, 3, priors=[0.1, 0.2, 0.3, 0.4])
    rho = contents_of(ensemble).states.matrices()
    values, vectors = np.linalg.eigh(rho.sum(axis=0))
    root = (vectors / np.sqrt(values)) @ vectors.conj().T
    assert np.abs(square_root_measurement(ensemble) - root @ rho @ root).max() < 1e-14
    assert not verify(ensemble, square_root_measurement(ensemble)).ok


def test_reduce_povm():
    ensemble = Ensemble(np.exp(2j * np.pi * np.outer(range(40), [0, 1, 3]) / 40), normalize=True)
    reduced = reduce_povm(ensemble, square_root_measurement(ensemble))
    assert reduced.any(axis=(1, 2)).sum() <= 9
    assert verify(ensemble, reduced, tol=1e-11).ok

    ensemble = ensembles.random_mixed(30, 2)
    loose = square_root_measurement(ensemble)
    reduced = reduce_povm(ensemble, loose)
    assert reduced.any(axis=(1, 2)).sum() <= 4
    assert np.abs(reduced.sum(axis=0) - np.eye(2)).max() < 1e-12
    assert score(ensemble, reduced) > score(ensemble, loose)
    with pytest.raises(InputError, match="effects_complete"):
        reduce_povm(ensemble, loose / 2)


@pytest.mark.parametrize("kind", ["overlap-0.999", "skewed-pure", "twin-kets"])
@pytest.mark.parametrize(("m", "dim"), [(3, 2), (5, 5), (10, 5), (60, 3)])
def test_the_method_on_weights_copes_alone(kind, m, dim):
    for seed in range(5):
        ensemble = hard(kind, m, dim, seed)
        other = solved_by(interior.propose, ensemble)
        assert solved_by(weights.propose, ensemble).p_guess == pytest.approx(
            other.p_guess, rel=2e-9
        )


def test_it_drops_the_kets_that_are_never_guessed():
    ensemble = Ensemble(
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0.8, 0], [0, 1, 0]], [3, 3, 3, 1, 0], normalize=True
    )
    assert solved_by(weights.propose, ensemble).support.tolist() == [0, 1, 2]


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-7])
def test_near_twin_kets_above_the_interior_points_reach(distance):
    found = solve(twin_kets(66, distance, seed=0))
    assert found.upper - found.lower <= 1e-9 * found.upper


def direct_sum(parts, seed):
    """States that share blocks, in a random basis."""
    states = np.array([scipy.linalg.block_diag(*blocks) for blocks in zip(*parts, strict=True)])
    u = unitary(states.shape[1], seed)
    return Ensemble(u @ states @ u.conj().T / len(parts))


def block_shapes(ensemble):
    blocks = splitting.common_blocks(contents_of(ensemble).states, 1e-9)
    return blocks and sorted((block.multiplicity, block.dim) for block in blocks.blocks)


def test_common_blocks_are_found_with_their_repeats_and_solved_apart():
    first, second = ensembles.random_mixed(4, 3), ensembles.random_mixed(4, 2, rank=1)
    ensemble = direct_sum([first.states, second.states, first.states], seed=1)
    assert block_shapes(ensemble) == [(1, 2), (2, 3)]
    found = solve(ensemble)
    assert found.p_guess == pytest.approx(
        (2 * solve(first).p_guess + solve(second).p_guess) / 3, rel=2e-9
    )
    assert verify(ensemble, found.povm, found.sigma, tol=1e-9).ok


def test_copies_that_were_multiplied_out_fall_into_spin_blocks():
    copies = [
        functools.reduce(np.kron, [state] * 5) for state in ensembles.random_mixed(4, 2).states
    ]
    assert block_shapes(Ensemble(copies)) == [(1, 6), (4, 4), (5, 2)]


def test_commuting_states_need_no_iteration(monkeypatch):
    ensemble = hard("commuting", 6, 30, seed=2)
    monkeypatch.setattr(ascent, "propose", None)
    _, basis = np.linalg.eigh(ensemble.states[0])
    classical = np.einsum("ik,xij,jk->xk", basis.conj(), ensemble.states, basis).real.max(axis=0)
    assert solve(ensemble).p_guess == pytest.approx(classical.sum() / 6, rel=1e-12)


@pytest.mark.parametrize("coupling", [1e-3, 1e-7, 1e-10, 1e-13])
def test_blocks_that_are_slightly_coupled(coupling):
    parts = [ensembles.random_mixed(5, 3, seed=seed).states for seed in (1, 2)]
    noise = ensembles.random_mixed(5, 6).states
    ensemble = Ensemble((1 - coupling) * direct_sum(parts, seed=3).states + coupling * noise)
    assert (block_shapes(ensemble) is None) == (coupling > 1e-11)
    assert solve(ensemble).p_guess == pytest.approx(solve(ensemble, "sdp").p_guess, rel=1e-7)


def test_a_state_may_be_absent_from_a_block():
    states = [np.diag([0.5, 0.5, 0, 0]), np.diag([0, 0, 0.5, 0.5]), np.zeros((4, 4))]
    states[2][:2, :2] = 0.5
    states.append(np.diag([1.0, 0, 0, 0]))
    assert solve(Ensemble(states)).p_guess == pytest.approx(
        solve(Ensemble(states), "sdp").p_guess, rel=1e-7
    )
