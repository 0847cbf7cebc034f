"""The error probability, with an interval that is narrow relative to it."""

import json
import re
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from flint import arb

from qsd_sdp import Ensemble, InputError, SolveError, check_formula, ensembles, prove, solve
from qsd_sdp.backends.native import precise
from qsd_sdp.core import display, multiprecision
from qsd_sdp.core.clock import TimeIsUp
from qsd_sdp.core.program import WeightedRoot
from qsd_sdp.ensemble import contents_of
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.solving import pure_errors
from qsd_sdp.solving.plan import Plan
from qsd_sdp.solving.solve import prepare
from qsd_sdp.verification.tiny_errors import ErrorBounds, error_bounds

MP = mpmath.MPContext()
MP.dps = 400


def psk_error(m, photons):
    """The Gram matrix is circulant, so P_guess = (Tr sqrt G)^2 / m^2."""
    turns = [MP.expjpi(MP.mpf(2 * k) / m) for k in range(m)]
    row = [MP.exp(photons * (turn - 1)) for turn in turns]
    spectrum = [sum(g * turns[j * k % m] for k, g in enumerate(row)).real for j in range(m)]
    return 1 - sum(MP.sqrt(abs(value)) for value in spectrum) ** 2 / m**2


def equiangular_error(m, overlap):
    return 1 - (MP.sqrt(1 + (m - 1) * overlap) + (m - 1) * MP.sqrt(1 - overlap)) ** 2 / m**2


def assert_narrow(found, truth, error_tol=1e-6):
    assert found.error_lower <= truth <= found.error_upper
    assert found.error_lower <= found.p_error <= found.error_upper
    assert found.error_upper - found.error_lower <= error_tol * found.error_upper


@pytest.mark.parametrize(("m", "most"), [(2, 58), (3, 77), (4, 115), (16, 1510)])
def test_phase_shift_keying_down_to_1e_minus_100(m, most):
    for photons in np.geomspace(0.1, most, 12).tolist():  # Doubles, as a loop would make them.
        found = solve(ensembles.phase_shift_keying(m, photons), error_tol=1e-6)
        assert_narrow(found, psk_error(m, photons))
    assert found.error_upper < 1e-100


@pytest.mark.parametrize("m", [2, 4, 16])
def test_pulse_position_down_to_1e_minus_100(m):
    for photons in np.geomspace(0.1, 117, 12).tolist():
        found = solve(ensembles.pulse_position(m, photons), error_tol=1e-6)
        assert_narrow(found, equiangular_error(m, MP.exp(-photons)))
    assert found.error_upper < 1e-100


@pytest.mark.parametrize("error_tol", [1e-12, 1e-14])
@pytest.mark.parametrize("photons", ["0.01", "0.5", "2", "5", "20", "150"])
def test_the_least_tolerances_against_closed_forms(photons, error_tol):
    exact = MP.mpf(photons)
    # Helstrom's formula, for the amplitudes alpha and -alpha with the priors 9/10 and 1/10.
    unequal = (1 - MP.sqrt(1 - MP.mpf("0.36") * MP.exp(-4 * exact))) / 2
    cases = [
        *((ensembles.phase_shift_keying(m, photons), psk_error(m, exact)) for m in (2, 3, 4, 8)),
        (ensembles.qam(4, photons), psk_error(4, exact)),
        (ensembles.pulse_position(5, photons), equiangular_error(5, MP.exp(-exact))),
        (ensembles.coherent([f"sqrt({photons})", f"-sqrt({photons})"], ["0.9", "0.1"]), unequal),
    ]
    for ensemble, truth in cases:
        assert_narrow(solve(ensemble, error_tol=error_tol), truth, error_tol)


@pytest.mark.parametrize(("m", "photons"), [(9, "1/2"), (9, 2), (9, 20)])
def test_the_least_tolerance_where_no_closed_form_is_known(m, photons):
    """At few photons some states are never guessed, and the fixed-point steps are too slow."""
    ensemble = ensembles.qam(m, photons)
    proof = prove(ensemble, digits=26)
    assert_narrow(solve(ensemble, error_tol=1e-14), 1 - (proof.lower + proof.upper) / 2, 1e-14)


def test_the_least_tolerance_after_a_newton_step_that_widens_the_interval():
    ensemble = ensembles.qam(16, "1/2")
    found, other = solve(ensemble, error_tol=1e-14), solve(ensemble)
    assert found.error_upper - found.error_lower <= 1e-14 * found.error_upper
    assert other.error_lower <= found.p_error <= other.error_upper


def test_published_values(qsd):
    assert solve(ensembles.phase_shift_keying(4, 20), error_tol=1e-10).p_error == pytest.approx(
        2.124177128e-18, rel=1e-9, abs=0
    )
    line = ["solve", "phase-shift-keying:m=4,photons=40", "--error-tol", "1e-6"]
    printed = re.search(r"P_error +(\S+)", qsd(*line).stdout)[1]
    assert f"{float(printed):.6e}" == "9.024257e-36"
    fields = json.loads(qsd(*line, "--json").stdout)
    assert fields["p_error"] == pytest.approx(9.024257e-36, rel=1e-7, abs=0)
    assert fields["error_lower"] <= fields["p_error"] <= fields["error_upper"]


UNEQUAL = ["1/2", "3/10", "199/1000", "1/1000"]


@pytest.mark.parametrize(
    ("ensemble", "digits"),
    [
        (lambda: ensembles.coherent([4, "4i", -4, "-3i"], UNEQUAL), 24),
        (lambda: ensembles.coherent([9, "9i", -9, "-8i"], UNEQUAL), 75),
        (lambda: ensembles.qam(16, 100), 28),
        (lambda: Ensemble([[1, 0], [0, 1], ["3/5", "4/5"]], ["1/2", "1/2-1e-20", "1e-20"]), 30),
        (lambda: Ensemble([[1, 0], [1, 1], [1, "i"]], UNEQUAL[:3], normalize=True).copies(70), 32),
    ],
)
def test_against_a_proof(ensemble, digits):
    proof, found = prove(ensemble(), digits=digits), solve(ensemble(), error_tol=1e-6)
    assert proof.upper - proof.lower < 1e-8 * found.p_error
    assert_narrow(found, 1 - (proof.lower + proof.upper) / 2)


@pytest.mark.parametrize(
    ("ensemble", "m", "overlap"),
    [
        (lambda: Ensemble([[1, 0], ["1e-40", "sqrt(1-1e-80)"]]), 2, "1e-40"),
        (lambda: Ensemble.from_gram([[1, 1e-45], [1e-45, 1]]), 2, 1e-45),
        (lambda: Ensemble([[1, 0], [0.6, 0.8]]).copies(200), 2, MP.mpf("0.6") ** 200),
        (lambda: ensembles.equiangular(3, "1/3").copies(100), 3, MP.mpf(3) ** -100),
        (lambda: ensembles.trine().copies(160), 3, MP.mpf(2) ** -160),
        (lambda: ensembles.coherent([7.3, -7.3]), 2, MP.exp(-2 * MP.mpf("7.3") ** 2)),
    ],
)
def test_pure_states_given_in_any_way(ensemble, m, overlap):
    assert_narrow(solve(ensemble(), error_tol=1e-6), equiangular_error(m, MP.mpf(overlap)))


def test_orthogonal_states_have_no_error():
    found = solve(Ensemble(np.eye(3)), error_tol=1e-6)
    assert (found.error_lower, found.p_error, found.error_upper) == (0, 0, 0)


def test_doubles_are_asked_again_for_mixed_states():
    ensemble = Ensemble(
        [np.diag([1 - 1e-5, 1e-5, 0]), np.diag([0, 1, 0]), np.diag([0, 0.5, 0.5])], [0.5, 0.5, 0]
    )
    assert_narrow(solve(ensemble, error_tol=1e-6), 5e-6)
    found = solve(ensembles.phase_shift_keying(4, 4, thermal=0.05), error_tol=1e-8)
    assert found.error_upper - found.error_lower <= 1e-8 * found.error_upper


@pytest.mark.parametrize(
    ("ensemble", "reason"),
    [
        (lambda: Ensemble([[1, 0], [1e-12, 1]]), r"rounding is the floor.*errors below \de-1[56]"),
        (lambda: Ensemble.from_bloch([[0, 0, 1], [0, 0, "-1+1e-13"]]), "doubles resolve it only"),
        (
            lambda: ensembles.phase_shift_keying(2, 400),
            "errors below 1e-290 are not told from zero",
        ),
        (lambda: ensembles.coherent([5, -5], [1 - 1e-13, 1e-13]), "the priors are rounded"),
    ],
)
def test_what_cannot_be_reached_says_why(ensemble, reason):
    with pytest.raises(SolveError, match=f"the error probability lies in .*{reason}"):
        solve(ensemble(), error_tol=1e-6)


@pytest.mark.parametrize("error_tol", [0, 1, 1e-16, "tight"])
def test_a_bad_error_tol(error_tol):
    with pytest.raises(InputError, match="error_tol must be"):
        solve(ensembles.trine(), error_tol=error_tol)


@pytest.mark.parametrize("spoil", ["weights", "factor", "sign"])
def test_a_spoilt_certificate_gives_wide_bounds_and_never_wrong_ones(spoil):
    stated = contents_of(ensembles.phase_shift_keying(4, 20)).stated
    with multiprecision.precision(600):
        gram = enclosures.weighted_overlaps(stated)
        weights, factor = next(precise.propose(gram, arb(10) ** -40))
        if spoil == "factor":
            factor[0, 1] *= 0.9
        else:
            weights[0] *= 1 + 1e-9 if spoil == "weights" else -1
        lower, _, upper = error_bounds(gram, WeightedRoot(weights, factor))
    assert lower <= psk_error(4, 20) <= upper
    assert upper > 10 * lower


@pytest.mark.parametrize(
    ("bounds", "text"),
    [
        ((0.3333333, 0.33333329, 0.33333331), "0.3333333"),
        ((2.1241e-18, 2.1240e-18, 2.1242e-18), "2.124e-18"),
        ((3e-14, 2.04e-14, 4.01e-14), "between 2.0e-14 and 4.1e-14"),
        ((0.0, 0.0, 2.01e-14), "below 2.1e-14"),
        ((0.0, 0.0, 0.0), "0"),
    ],
)
def test_only_supported_digits_are_printed(bounds, text):
    assert display.supported(*bounds) == text


def test_every_solution_has_the_error():
    found = solve(ensembles.trine(), "sdp")
    assert Fraction(found.error_lower) <= Fraction(1, 3) <= Fraction(found.error_upper)
    assert "P_error            below" in repr(solve(ensembles.phase_shift_keying(4, 20)))


def test_a_formula_for_the_error_is_judged_as_itself():
    def formula(photons):
        overlap = np.exp(-4 * photons)
        return overlap / (1 + np.sqrt(1 - overlap)) / 2

    def check(claim):
        family = partial(ensembles.phase_shift_keying, 2)
        return check_formula(family, claim, {"photons": (8, 40)}, samples=6, quantity="p_error")

    assert check(formula).ok
    result = check(lambda photons: 100 * formula(photons))
    assert not result.ok
    assert result.claimed == pytest.approx(100 * result.upper, rel=1e-6, abs=0)
    assert not check(lambda photons: (1 + 1e-6) * formula(photons)).ok


def test_verifiers_that_contradict_each_other_give_no_result(monkeypatch):
    wrong = pure_errors.Refined(ErrorBounds(lower=0.1, achieved=0.1, upper=0.1))
    monkeypatch.setattr(pure_errors, "refined_bounds", lambda *_: wrong)
    with pytest.raises(SolveError, match="contradicts doubles") as caught:
        prepare(ensembles.phase_shift_keying(2, 15), error_tol=1e-6).best_effort()
    assert (caught.value.lower, caught.value.upper) == (0, 1)


@pytest.mark.parametrize(
    ("timed_out", "expected"), [(True, "time ran out"), (False, "because it has no time limit")]
)
def test_a_tighter_solve_that_fails_keeps_its_reason(monkeypatch, timed_out, expected):
    def fail(self):
        raise SolveError("no answer", reason="it has no time limit", timed_out=timed_out)

    monkeypatch.setattr(Plan, "finish", fail)
    mixed = ensembles.phase_shift_keying(3, "1/10", thermal="1/100")
    _, shortfall = prepare(mixed, "native", tol=1e-3, error_tol=1e-9).best_effort()
    assert expected in shortfall


def test_a_solve_says_when_time_was_its_reason(monkeypatch):
    def next_step_would_overrun(_seconds):
        raise TimeIsUp

    monkeypatch.setattr("qsd_sdp.solving.run.require_time", next_step_would_overrun)
    mixed = ensembles.phase_shift_keying(3, "1/10", thermal="1/100")
    with pytest.raises(SolveError, match="Allow more time") as caught:
        solve(mixed, "native", time_limit=1000)
    assert caught.value.timed_out
