import json
from dataclasses import replace

import numpy as np
import pytest
import qutip

from qsd_sdp import (
    Ensemble,
    InputError,
    SolveError,
    cross_check,
    ensembles,
    solve,
    square_root_measurement,
)
from qsd_sdp.backends import conic
from qsd_sdp.solving.crosscheck import compare
from tests.cases import CASES

TRINE = ensembles.trine()


def pretty_good(ensemble):
    return square_root_measurement(ensemble), None


class Panic(BaseException):
    pass


def panics(ensemble):
    raise Panic("index out of bounds")


def test_a_right_callable_takes_part():
    result = cross_check(TRINE, ["analytic", "sdp/scs", pretty_good])
    assert result.ok
    assert list(result.solutions) == ["analytic", "sdp/SCS", "pretty_good"]
    assert len(result.comparisons) == 3


@pytest.mark.parametrize(
    ("backend", "reason"),
    [
        (pretty_good, "gap is off"),
        (panics, "Panic: index out of bounds"),
        (lambda ensemble: 1 / 0, "ZeroDivisionError"),
        (lambda ensemble: 0.5, "must return the pair"),
        (lambda ensemble: (np.eye(2)[None], None), "1 effects for 2 states"),
    ],
)
def test_a_failure_appears_with_its_reason(backend, reason):
    ensemble = CASES["zero-plus-skewed"].ensemble
    result = cross_check(ensemble, ["analytic", "miniball", backend])
    assert not result.ok
    assert reason in result.failed[backend.__name__]
    with pytest.raises(SolveError, match=reason):
        solve(ensemble, backend)


@pytest.mark.parametrize(
    "backends",
    [[], ["miniball"], ["miniball", "miniball"], ["auto", "miniball"], [pretty_good] * 2],
)
def test_fewer_than_two_answers_is_no_pass(backends):
    result = cross_check(TRINE, backends)
    assert not result.ok
    assert "needs two answers" in repr(result)


def test_skipped_back_ends_say_why():
    result = cross_check(ensembles.double_trine())
    assert result.ok
    assert set(result.skipped) == {"socp/CLARABEL", "socp/SCS", "analytic", "miniball"}
    assert "qubits only" in result.skipped["analytic"]


def test_an_unknown_name_is_an_error():
    with pytest.raises(InputError, match="unknown back end"):
        cross_check(TRINE, ["analytic", "minibal"])


def test_the_comparison_can_fail_on_either_quantity():
    found = solve(TRINE)
    moved = replace(found.witness, sigma=found.sigma + np.diag([1e-6, -1e-6]))
    assert compare("a", found, "b", found).ok
    assert not compare("a", found, "b", replace(found, witness=moved)).ok
    assert not compare("a", found, "b", replace(found, value=found.value - 1e-12)).ok


def test_sigma_is_compared_without_being_expanded():
    result = cross_check(ensembles.random_pure(3, 200_000), ["native", "sdp/SCS"])
    assert result.ok
    assert 0 < result.comparisons[0].sigma_difference < 1e-6


def displaced_thermal(count, dim=12):
    shifts = [qutip.displace(dim, 0.8 * np.exp(2j * np.pi * k / count)) for k in range(count)]
    return Ensemble([shift * qutip.thermal_dm(dim, 0.1) * shift.dag() for shift in shifts])


@pytest.mark.parametrize("count", [3, 4])
def test_displaced_thermal_states_pass(count):
    result = cross_check(displaced_thermal(count))
    assert result.status == "pass", result
    assert {*result.solutions, *result.less_accurate} == {"sdp/CLARABEL", "sdp/SCS", "native"}


def scs_stops_after(monkeypatch, iterations):
    attempts = conic._attempts  # noqa: SLF001

    def short(solver, tol):
        return [{"max_iters": iterations}] if solver == "SCS" else attempts(solver, tol)

    monkeypatch.setattr(conic, "_attempts", short)


def test_a_stalled_solver_is_less_accurate_and_no_failure(monkeypatch, qsd):
    scs_stops_after(monkeypatch, 10_000)  # With its default tolerances, which are too loose.
    result = cross_check(ensembles.random_mixed(4, 3))
    assert (result.status, result.ok, result.failed) == ("pass", True, {})
    lower, upper = result.less_accurate["sdp/SCS"]
    assert lower < result.solutions["native"].p_guess < upper
    assert "consistent, less accurate" in repr(result)
    fields = json.loads(qsd("check", "random-mixed:m=4,dim=3", "--json").stdout)
    assert fields["less_accurate"] == {"sdp/SCS": {"lower": lower, "upper": upper}}


def test_a_solver_far_from_the_answer_still_fails(monkeypatch):
    scs_stops_after(monkeypatch, 3)
    result = cross_check(ensembles.random_mixed(4, 3))
    assert (result.status, list(result.failed)) == ("fail", ["sdp/SCS"])


def test_a_users_answer_that_is_slightly_off_still_fails():
    def nearly(ensemble):
        return (1 - 1e-5) * solve(ensemble).povm + 1e-5 * np.eye(2) / 3, solve(ensemble).sigma

    result = cross_check(TRINE, ["analytic", "miniball", nearly])
    assert (result.status, list(result.failed)) == ("fail", ["nearly"])


def test_one_opinion_is_incomplete_and_no_disagreement(qsd):
    result = qsd("check", "random-mixed:m=3,dim=65")
    assert result.exit_code == 1
    assert "INCOMPLETE" in result.stdout
    assert "FAIL" not in result.stdout
    fields = json.loads(qsd("check", "trine", "-b", "analytic", "--json").stdout)
    assert (fields["ok"], fields["status"]) == (False, "incomplete")
