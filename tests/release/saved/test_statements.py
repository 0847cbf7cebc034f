"""A saved ensemble keeps its constellation, and the precision of its overlaps.

A sample whose name starts with a commit was saved by the code of that commit. Never regenerate one.
"""

import math

import pytest

from qsd_sdp import Ensemble, SolveError, ensembles, prove, solve
from tests.release.support import FIXTURES

SAVED = FIXTURES / "stated"
BRIGHT = (1 + math.sqrt(-math.expm1(-0.1))) / 2


def test_many_copies_of_close_bright_states():
    found = solve(Ensemble.load(SAVED / "ensemble-bright.json"))
    assert found.lower <= BRIGHT <= found.upper


def test_bright_states_without_their_constellation():
    loaded = Ensemble.load(SAVED / "612f698-ensemble-bright.json")
    found = solve(loaded)
    assert found.p_guess == pytest.approx(BRIGHT, rel=1e-9)
    assert found.lower <= BRIGHT <= found.upper


@pytest.mark.parametrize(
    ("name", "overlap"),
    [
        ("ensemble-psk.json", math.exp(-2 * 30.1)),
        ("612f698-ensemble-tiny-overlap.json", 1e-40),
    ],
)
def test_a_tiny_error(name, overlap):
    found = solve(Ensemble.load(SAVED / name), error_tol=1e-9)
    assert found.p_error == pytest.approx(overlap**2 / 4, rel=1e-9, abs=0)


def test_pulses_stay_exact():
    proof = prove(Ensemble.load(SAVED / "ensemble-pulses.json"), digits=25)
    assert (proof.input_radius, proof.judge("(1 + sqrt(1 - exp(-1)))/2")) == (0, "consistent")


def test_thermal_states():
    built = ensembles.qam(4, "1/10000", thermal="1/10000")
    loaded = Ensemble.load(SAVED / "ensemble-thermal.json")
    assert loaded.states == pytest.approx(built.states, abs=1e-14)


def test_overlaps_in_single_precision():
    loaded = Ensemble.load(SAVED / "ensemble-single.json")
    assert solve(loaded, error_tol=1e-4).p_error == pytest.approx(1e-40 / 4, rel=1e-4, abs=0)
    with pytest.raises(SolveError):
        solve(loaded, error_tol=1e-9)


def test_overlaps_in_single_precision_that_do_not_say_so():
    proof = prove(Ensemble.load(SAVED / "612f698-ensemble-single.json"), digits=8)
    meant = solve(Ensemble([[1, 0], ["3/5", "4/5"], ["4/5", "3/5"]])).p_guess
    assert abs(float(proof.lower) - meant) < proof.input_radius < 0.01
