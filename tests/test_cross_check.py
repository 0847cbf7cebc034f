from dataclasses import replace

import numpy as np
import pytest

from qsd_sdp import InputError, SolveError, cross_check, ensembles, solve, square_root_measurement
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
    assert not compare("a", found, "b", replace(found, p_guess=found.p_guess - 1e-12)).ok


def test_sigma_is_compared_without_being_expanded():
    result = cross_check(ensembles.random_pure(3, 200_000), ["native", "sdp/SCS"])
    assert result.ok
    assert 0 < result.comparisons[0].sigma_difference < 1e-6
