"""Numbers that `normalize` rescales: large doubles, large integers and long Bloch vectors."""

import math

import numpy as np
import pytest

from qsd_sdp import Ensemble, prove, solve, tasks
from qsd_sdp.ensemble import contents_of

BIG = 2**50 + 1


def input_radius(ensemble):
    return contents_of(ensemble).stated.input_radius


def reloaded(ensemble, folder):
    ensemble.save(folder / "e.json")
    return Ensemble.load(folder / "e.json")


@pytest.mark.parametrize("large", [math.cosh(40), math.cosh(30), 1e16, 1e22, 2.0**42, 3e40j])
def test_a_large_double_is_rounded(large, tmp_path):
    for ensemble in (
        Ensemble([[large, 1], [0, 1]], normalize=True),
        Ensemble([[1, 0], [0, 1]], [abs(large), 1], normalize=True),
    ):
        assert 0 < prove(ensemble, digits=5).input_radius < 1e-13
        assert input_radius(reloaded(ensemble, tmp_path)) == input_radius(ensemble)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Ensemble([[3 * BIG, 4 * BIG], [1, 0]], normalize=True),
        lambda: Ensemble(np.array([[3 * BIG, 4 * BIG], [1, 0]]), normalize=True),
        lambda: Ensemble([[3 * BIG, 4 * BIG, 0.0], [0.5, 0, 0]], normalize=True),
        lambda: Ensemble([[3 * 10**30, 4 * 10**30], [1, 0]], [BIG, BIG], normalize=True),
        lambda: Ensemble.from_bloch([[24 * BIG, 0, -7 * BIG], [0, 0, 1.0]], normalize=True),
        lambda: Ensemble.from_weighted(
            2 * 10**8 * np.array([[[9, 12], [12, 16]], [[25, 0], [0, 0]]]), normalize=True
        ),
    ],
)
def test_a_large_integer_is_exact(build, tmp_path):
    for ensemble in (build(), reloaded(build(), tmp_path)):
        proof = prove(ensemble, digits=10)
        assert (proof.input_radius, proof.judge("9/10")) == (0, "proved")


@pytest.mark.parametrize("long", [2, "1.001", "1+1e-15", "1+1e-30"])
def test_a_shortened_bloch_vector_is_a_pure_state(long):
    ensemble = Ensemble.from_bloch([[0, 0, long], [1, 0, 0]], normalize=True)
    found = solve(tasks.Unambiguous(ensemble))
    assert found.remarks == ()
    assert found.value == pytest.approx(1 - math.sqrt(0.5), abs=1e-8)
    assert contents_of(ensemble).stated.is_pure


def test_copies_of_a_shortened_bloch_vector():
    pure = Ensemble.from_bloch([[0, 0, 2], [1, 0, 0]], normalize=True).copies(200)
    assert solve(pure, error_tol=1e-9).p_error == pytest.approx(2.0**-202, rel=1e-9, abs=0)
    beside_mixed = Ensemble.from_bloch([[0, 0, 2], [0, 0, 0]], normalize=True).copies(2)
    assert prove(beside_mixed, digits=10).judge("7/8") == "proved"
