import numpy as np
import pytest
import qutip

from qsd_sdp import Ensemble, InputError, ensembles, prove, solve
from qsd_sdp.ensemble import contents_of
from qsd_sdp.physics import optics
from tests.cases import equiangular_formula


def overlaps(ensemble):
    kets = contents_of(ensemble).states.data
    return kets.conj() @ kets.T


@pytest.mark.parametrize("scale", [1e-3, 0.3, 4, 60])
def test_coherent_states_have_their_overlaps(scale):
    amplitudes = scale * np.array([1, 0, 0.3 + 1j, -1, 1 + 1e-3j])
    exponents = np.outer(amplitudes.conj(), amplitudes).imag * 1j
    exponents -= np.abs(amplitudes[:, None] - amplitudes) ** 2 / 2
    assert overlaps(ensembles.coherent(amplitudes)) == pytest.approx(np.exp(exponents), abs=1e-12)


def test_the_families_are_what_their_amplitudes_give():
    grid = np.add.outer([-3, -1, 1, 3], np.multiply([-3, -1, 1, 3], 1j)).ravel()
    assert overlaps(ensembles.qam(16, 2.5)) == pytest.approx(overlaps(ensembles.coherent(grid / 2)))
    circle = 2 * np.exp(2j * np.pi * np.arange(5) / 5)
    assert overlaps(ensembles.phase_shift_keying(5, 4)) == pytest.approx(
        overlaps(ensembles.coherent(circle))
    )
    assert solve(ensembles.pulse_position(5, 2)).p_guess == pytest.approx(
        equiangular_formula(5, np.exp(-2))
    )


@pytest.mark.parametrize(
    "ensemble",
    [
        ensembles.qam(4, "1/100"),
        ensembles.qam(9, 3),
        ensembles.coherent(["1/3+i", 0, "1e-9"]),
        ensembles.phase_shift_keying(5, 9000),
        ensembles.pulse_position(3, "1e-18"),
    ],
)
def test_the_interval_is_about_the_true_states(ensemble, tmp_path):
    found, proof = solve(ensemble, tol=1e-12), prove(ensemble)
    assert found.lower <= proof.lower <= proof.upper <= found.upper
    ensemble.save(tmp_path / "e.json")
    assert prove(Ensemble.load(tmp_path / "e.json")).input_radius == proof.input_radius == 0


@pytest.mark.parametrize(("alpha", "noise"), [(0, 0.5), (1 + 1j, 0.1), (-3j, 1e-9), (2, 1.5)])
def test_thermal_states_are_displaced_thermal_states(alpha, noise):
    (state,) = ensembles.coherent([alpha], thermal=noise).states
    dim = len(state) + 40
    shift = qutip.displace(dim, alpha)
    expected = (shift * qutip.thermal_dm(dim, noise, method="analytic") * shift.dag()).full()
    assert state == pytest.approx(expected[: len(state), : len(state)], abs=1e-13)


def test_the_interval_covers_what_is_cut(monkeypatch):
    truth = solve(ensembles.phase_shift_keying(4, 1, thermal=0.1))
    assert truth.p_guess == pytest.approx(0.84819897, abs=1e-8)
    monkeypatch.setattr(optics, "_TAIL", 1e-4)
    coarse = ensembles.phase_shift_keying(4, 1, thermal=0.1)
    found = solve(coarse, tol=0.1)
    assert coarse.dim < 15
    assert found.lower < truth.lower < truth.upper < found.upper
    assert abs(found.p_guess - truth.p_guess) > 1e-8


@pytest.mark.parametrize("photons", [0.1, 1, 10, 100])
@pytest.mark.parametrize("m", [16, 64, 144])
def test_square_qam_is_verified(m, photons):
    found = solve(ensembles.qam(m, photons))
    assert found.upper - found.lower <= 1e-9 * found.upper


@pytest.mark.parametrize(("photons", "value"), [(1, 0.025003102297), (10, 0.11433380193)])
def test_256_qam(photons, value):
    assert solve(ensembles.qam(256, photons)).p_guess == pytest.approx(value, rel=1e-9)


def test_only_memory_limits_the_phases_of_pure_states():
    kets = contents_of(ensembles.phase_shift_keying(5000, 1)).single.data
    assert kets.shape == (5000, 5000)
    assert np.vdot(kets[0], kets[2500]) == pytest.approx(np.exp(-2), abs=1e-14)


def test_on_the_command_line(qsd):
    assert "0.8481989" in qsd("solve", "coherent:amplitudes=1;i;-1;-i,thermal=0.1").stdout
    assert "needs its amplitudes" in qsd("solve", "coherent").stderr


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ensembles.qam(16, -1), "photons must lie between"),
        (lambda: ensembles.pulse_position(4, -1), "photons must lie between"),
        (lambda: ensembles.qam(32), "must be a square"),
        (lambda: ensembles.qam(1), "4 or more"),
        (lambda: ensembles.qam(10**6), "at most 4,096 points"),
        (lambda: ensembles.phase_shift_keying(5000, 1, thermal=1), "at most 4,096 points"),
        (lambda: ensembles.qam(16, 9000), "at most 10,000 photons"),
        (lambda: ensembles.qam(16, 1, thermal=-0.1), "thermal must lie between"),
        (lambda: ensembles.qam(16, 1, thermal=50), "Fock states, and the limit is 1,000"),
        (lambda: ensembles.coherent([]), "at least one"),
        (lambda: ensembles.coherent([1, np.nan]), "finite"),
        (lambda: ensembles.coherent([1e200]), "at most 10,000 photons"),
        (lambda: ensembles.coherent([1, 2], [1]), "2 states but 1 priors"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()
