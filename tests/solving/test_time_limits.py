"""Time limits, on a clock that the tests move. No test here measures time."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, SolveError, ensembles, prove, solve
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Kets
from qsd_sdp.proof import checker
from qsd_sdp.proof.bounds import interior


@pytest.fixture
def clock(monkeypatch):
    """Every clock shows the seconds in this list."""
    seconds = [0.0]
    monkeypatch.setattr(Clock, "elapsed", lambda _: seconds[0])
    return seconds


def never(*_):
    pytest.fail("this was started although there was no time for it")


@pytest.mark.parametrize("span_takes", [0.9, 5])
def test_a_large_solve_stops_in_its_set_up(clock, monkeypatch, span_takes):
    def slow_span(kets):
        clock[0] = span_takes
        return kets, None

    monkeypatch.setattr(Kets, "in_span", slow_span)
    monkeypatch.setattr("qsd_sdp.backends.native.methods.propose", never)
    with pytest.raises(SolveError, match="time limit of 1 s") as caught:
        solve(ensembles.random_pure(500, 500), time_limit=1)
    assert (caught.value.lower, caught.value.upper) == (pytest.approx(1 / 500), 1)


def test_a_long_verification_is_not_started_after_the_limit(clock, monkeypatch):
    monkeypatch.setattr("qsd_sdp.solving.rewards.judge", never)
    monkeypatch.setattr("qsd_sdp.solving.run.SECONDS_PER_WORK", 1.0)
    clock[0] = 2
    with pytest.raises(SolveError, match="time limit"):
        solve(ensembles.random_mixed(4, 4), time_limit=1)


def test_analytic_watches_the_clock():
    with pytest.raises(SolveError, match="time limit"):
        solve(ensembles.tetrahedron(), "analytic", time_limit=1e-9)


def test_a_proof_stops_within_a_step_and_skips_a_long_check(clock, monkeypatch):
    monkeypatch.setattr(interior, "_schur_complement", never)
    monkeypatch.setattr(checker, "bounds", never)
    clock[0] = 2
    with pytest.raises(SolveError, match="the time limit came first") as caught:
        prove(ensembles.random_pure(20, 20), time_limit=1)
    assert (caught.value.lower, caught.value.upper) == (Fraction(1, 20), 1)


def test_too_large_a_span_is_refused_before_any_exact_work(monkeypatch):
    monkeypatch.setattr("qsd_sdp.proof.problem.stated_problem", never)
    with pytest.raises(InputError, match="span at most"):
        prove(Ensemble([np.eye(49) / 49]))


def test_proofs_of_different_precision_in_threads():
    def job(digits):
        return prove(ensembles.mirror_symmetric("3/10", "pi/7"), digits=digits).document

    wanted = [5, 150, 10, 100, 3, 120] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, wanted)) == [job(digits) for digits in wanted[:6]] * 2


def test_exact_values_in_threads_do_not_deadlock():
    """In a process of its own, because deadlocked threads would keep pytest from ending."""
    script = (
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from qsd_sdp import ensembles, prove\n"
        "proofs = ThreadPoolExecutor(2).map(prove, [ensembles.double_trine() for _ in range(8)])\n"
        "for proof in proofs: print(proof.exact)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=300, check=True
    )
    assert done.stdout.splitlines() == ["sqrt(2)/3 + 1/2"] * 8


def test_solves_in_threads_leave_the_warning_filters_alone():
    solve(ensembles.trine(), "sdp")  # Importing cvxpy may add filters of its own.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda m: solve(ensembles.random_mixed(m % 5 + 2, 3), "sdp"), range(40)))
    assert warnings.filters == before
