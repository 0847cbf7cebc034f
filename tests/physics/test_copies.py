import functools
import json
import math
import pickle

import mpmath
import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, SolveError, cross_check, ensembles, prove, solve, verify
from qsd_sdp.expressions import evaluate
from tests.cases import equiangular_formula, score, unitary

THREE_MIXED = Ensemble.from_bloch([[0, 0, 0.9], [0.3, 0, 0.8], [0, 0.3, 0.8]])
SINGLES = {
    "mixed qubits": ensembles.random_mixed(3, 2, priors=[0.2, 0.3, 0.5]),
    "pure and mixed": Ensemble.from_bloch([[0, 0, -1], [0, 0, 0], [0.6, 0.8, 0]]),
    "kets": ensembles.random_pure(4, 2),
    "pure Bloch vectors": ensembles.tetrahedron(),
    "commuting": Ensemble(
        [unitary(2, 1) @ np.diag([p, 1 - p]) @ unitary(2, 1).conj().T for p in (0, 0.4, 0.7)]
    ),
}


def multiplied_out(ensemble, k):
    products = [functools.reduce(np.kron, [state] * k) for state in ensemble.states]
    return Ensemble(products, ensemble.priors)


def assert_same_as_multiplied_out(single, k):
    copies, plain = single.copies(k), multiplied_out(single, k)
    found = solve(copies)
    assert (copies.dim, found.povm.shape[1:]) == (single.dim**k, (single.dim**k,) * 2)
    assert copies.states == pytest.approx(plain.states, abs=1e-14)
    assert found.lower <= solve(plain).upper and solve(plain).lower <= found.upper
    assert score(plain, found.povm) == pytest.approx(found.p_guess, abs=1e-11)
    assert verify(plain, found.povm, found.sigma, tol=1e-8).ok


@pytest.mark.parametrize("k", range(1, 7))
@pytest.mark.parametrize("name", SINGLES)
def test_copies_agree_with_their_products(name, k):
    assert_same_as_multiplied_out(SINGLES[name], k)


@pytest.mark.parametrize("k", [2, 3])
def test_other_states_too(k):
    assert_same_as_multiplied_out(ensembles.random_mixed(3, 3), k)
    assert_same_as_multiplied_out(
        Ensemble([np.diag(p) for p in np.random.default_rng(0).dirichlet([1] * 3, 4)]), k
    )


@pytest.mark.parametrize(("k", "value"), [(10, 0.59110407), (200, 0.99518441)])
def test_three_mixed_qubit_states(k, value):
    found = solve(THREE_MIXED.copies(k))
    assert found.p_guess == pytest.approx(value, abs=5e-9)
    assert found.upper - found.lower <= 1e-9 * found.upper
    assert "one block for each total spin" in " ".join(repr(found).split())


@pytest.mark.slow
def test_commuting_states_give_the_classical_answer():
    chances, k = (0.45, 0.5, 0.6), 200
    likeliest = (
        max(math.comb(k, h) * p**h * (1 - p) ** (k - h) for p in chances) for h in range(k + 1)
    )
    classical = math.fsum(likeliest) / 3
    along_z = Ensemble.from_bloch([[0, 0, 2 * p - 1] for p in chances])
    tilted = Ensemble.from_bloch(
        [[0.6 * (2 * p - 1), 0.8 * (2 * p - 1), 1e-11 * p] for p in chances]
    )
    with_a_spare_level = Ensemble([np.diag([p, 1 - p, 0]) for p in chances])
    for single in (along_z, tilted, with_a_spare_level):
        assert solve(single.copies(k)).p_guess == pytest.approx(classical, rel=1e-9)


@pytest.mark.parametrize(("overlap", "k"), [("9/10", 30), ("1-1e-10", 1000), ("1-1e-5", 100_000)])
def test_kets_by_their_overlaps(overlap, k):
    found = solve(ensembles.equiangular(3, overlap).copies(k))
    power = math.exp(k * math.log1p(-float(1 - evaluate(overlap))))
    assert found.lower - 1e-12 <= equiangular_formula(3, power) <= found.upper + 1e-12


def test_more_kets_than_symmetric_dimensions():
    k = 20  # The kets of a regular polygon reach (sum of sqrt binomials)^2 / (m 2^k).
    truth = sum(math.sqrt(math.comb(k, j)) for j in range(k + 1)) ** 2 / (50 * 2**k)
    found = solve(ensembles.equatorial(50).copies(k))
    assert found.lower <= truth <= found.upper


def test_a_povm_too_large_to_write_out_comes_by_blocks(qsd, tmp_path):
    found = solve(THREE_MIXED.copies(30))
    with pytest.raises(InputError, match=r"solution\.blocks"):
        _ = found.povm
    assert [block.name for block in found.blocks][:2] == ["spin 15", "spin 14"]
    assert sum(block.multiplicity * len(block.sigma) for block in found.blocks) == 2**30
    total = sum(np.einsum("xij,xji->", block.povm, block.rewards).real for block in found.blocks)
    assert found.lower <= total <= found.upper
    for block in found.blocks:
        assert block.povm.sum(axis=0) == pytest.approx(np.eye(len(block.sigma)), abs=1e-12)
        assert np.linalg.eigvalsh(block.sigma - block.rewards).min() > -1e-13
    fields = json.loads(qsd("solve", "trine", "--copies", 50, "--json").stdout)
    assert (fields["povm"], fields["sigma"], fields["p_guess"]) == (None, None, pytest.approx(1))
    assert "too many" in qsd("solve", "trine", "--copies", 50, "-o", tmp_path / "r.npz").stderr
    assert solve(THREE_MIXED).blocks is None


def test_the_other_functions_take_copies(tmp_path):
    assert cross_check(THREE_MIXED.copies(4)).status == "pass"
    assert prove(ensembles.trine().copies(2)).judge("1/2+sqrt(2)/3") != "refuted"
    exact = Ensemble.from_bloch([[0, 0, "1/2"], ["1/2", 0, 0]]).copies(2)
    assert float(prove(exact).upper) == pytest.approx(solve(exact).p_guess, rel=1e-9)
    THREE_MIXED.copies(4).copies(5).save(tmp_path / "e.json")
    loaded = pickle.loads(pickle.dumps(Ensemble.load(tmp_path / "e.json")))
    assert (loaded.dim, solve(loaded).p_guess) == (2**20, solve(THREE_MIXED.copies(20)).p_guess)


def test_a_time_limit_leaves_the_blocks_that_were_solved():
    with pytest.raises(SolveError, match="time limit") as caught:
        solve(THREE_MIXED.copies(10), time_limit=1e-9)
    assert caught.value.lower <= 0.5911 <= caught.value.upper


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: THREE_MIXED.copies(0), "whole number from 1"),
        (lambda: THREE_MIXED.copies(2.0), "whole number from 1"),
        (lambda: THREE_MIXED.copies(501), "qubits may have 500"),
        (lambda: ensembles.random_mixed(2, 3).copies(7), "a dimension of 1,024"),
        (lambda: ensembles.trine().copies(10**6), "from 1 to 100,000"),
        (lambda: ensembles.trine().copies(100).states, "multiplied out only up to 4,096"),
        (lambda: solve(THREE_MIXED.copies(2), "analytic"), "qubits only"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("copies", [13, 64, 128, 300, 5000, 100_000])
def test_many_copies_of_close_kets_enclose_helstroms_value(copies):
    """The k-th power of a rounded overlap has k times its error, which the interval must cover."""
    with mpmath.workdps(40):
        for scale in np.geomspace(0.3, 12, 20):
            n = round(scale * copies**0.5) + 1
            pair = Ensemble([[1, 0], [f"cos(1/{n})", f"sin(1/{n})"]])
            truth = (1 + mpmath.sqrt(1 - mpmath.cos(mpmath.mpf(1) / n) ** (2 * copies))) / 2
            found = solve(pair.copies(copies))
            assert found.lower <= truth <= found.upper
