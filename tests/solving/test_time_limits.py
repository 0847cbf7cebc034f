"""Time limits, on a clock that the tests move. No test here measures time."""

import json
from fractions import Fraction

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, SolveError, ensembles, prove, solve, tasks
from qsd_sdp.analysis import roles, square_root
from qsd_sdp.analysis.curves import solved_point
from qsd_sdp.backends.native import methods, precise, schur_complement
from qsd_sdp.backends.native.tasks import pieces, transposes
from qsd_sdp.core import costs
from qsd_sdp.core.clock import Clock, clock_in_force
from qsd_sdp.core.forms import Kets
from qsd_sdp.proof import checker
from qsd_sdp.proof.bounds import interior
from qsd_sdp.solving import error_tolerance, pure_errors
from qsd_sdp.solving.solve import prepare
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.tasks.ranks.doubles import InDoubles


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


@pytest.fixture
def slow_machine(monkeypatch):
    """The estimates of time are those for ten billion operations a second."""
    monkeypatch.setattr(costs, "_seconds_per_operation", lambda: 1e-10)


def ticking(monkeypatch, clock, owner, name, seconds):
    """Make each call of a function take so many seconds. Return the list of its calls."""
    function, calls = getattr(owner, name), []

    def slow(*arguments, **options):
        calls.append(arguments)
        clock[0] += seconds
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, slow)
    return calls


@pytest.mark.parametrize(
    ("task", "guessing"),
    [
        (lambda: tasks.Minimax(ensembles.random_mixed(256, 64)), 1 / 256),
        (lambda: tasks.PPT(ensembles.random_mixed(2, 64), (8, 8)), 1 / 2),
        (lambda: tasks.Unambiguous(ensembles.random_mixed(30, 64, rank=2)), None),
    ],
)
def test_a_step_that_would_overrun_is_not_started(clock, slow_machine, monkeypatch, task, guessing):
    monkeypatch.setattr(schur_complement, "_products", never)
    monkeypatch.setattr("qsd_sdp.solving.run.SECONDS_PER_WORK", 0.0)
    with pytest.raises(SolveError, match="time limit of 2 s") as caught:
        solve(task(), time_limit=2)
    assert caught.value.lower > 0  # The starting point was verified.
    assert guessing is None or caught.value.lower == pytest.approx(guessing)


def test_a_step_that_is_slower_than_expected_is_given_up(clock, slow_machine, monkeypatch):
    factorised = ticking(monkeypatch, clock, transposes, "factorise", 60)
    with pytest.raises(SolveError, match="time limit"):
        solve(tasks.PPT(ensembles.random_mixed(4, 25), (5, 5)), time_limit=100)
    assert len(factorised) == 2  # A whole step has five factorisations.


@pytest.mark.parametrize(
    ("ensemble", "step"),
    [
        (lambda: ensembles.random_pure(700, 800), "qsd_sdp.core.forms.Kets.in_span"),
        (lambda: ensembles.random_pure(4000, 200), "qsd_sdp.backends.native.weights.factorise"),
    ],
)
def test_many_kets_start_no_long_step(clock, slow_machine, monkeypatch, ensemble, step):
    monkeypatch.setattr(step, never)
    with pytest.raises(SolveError, match="time limit"):
        solve(ensemble(), time_limit=2)


def test_a_task_on_copies_stops_between_their_blocks(clock, monkeypatch):
    task = tasks.Minimax(ensembles.random_mixed(3, 2).copies(20))
    plan = prepare(task, time_limit=2)
    reduced = ticking(monkeypatch, clock, pieces, "adjoint", 5)
    with pytest.raises(SolveError, match="time limit"):
        plan.finish()
    assert len(reduced) == 1  # There are eleven blocks.


def test_rank_decisions_watch_the_clock(clock, monkeypatch):
    decided = ticking(monkeypatch, clock, InDoubles, "_kernel", 5)
    with pytest.raises(SolveError, match=r"ranks could not be decided.*time limit"):
        solve(tasks.Unambiguous(ensembles.random_pure(30, 20)), time_limit=2)
    assert len(decided) == 1


def test_a_finished_answer_is_verified_unless_that_must_overrun_far(clock, monkeypatch):
    ensemble = ensembles.random_mixed(2, 300)
    ticking(monkeypatch, clock, methods, "propose", 5)
    monkeypatch.setattr(costs, "_seconds_per_operation", lambda: 1e-12)
    assert solve(ensemble, time_limit=1).verification.ok
    clock[0] = 0
    monkeypatch.setattr(costs, "_seconds_per_operation", lambda: 4e-10)
    monkeypatch.setattr("qsd_sdp.solving.rewards.judge", never)
    with pytest.raises(SolveError, match="time limit"):
        solve(ensemble, time_limit=1)


def test_the_refinement_stops_within_a_square_root(clock, monkeypatch):
    norms = ticking(monkeypatch, clock, precise, "_max_norm", 1)
    with pytest.raises(SolveError, match=r"lies in \[0, .*e-1.\].*time ran out"):
        solve(ensembles.qam(16, 200), error_tol=1e-6, time_limit=2)
    assert len(norms) == 3  # These belong to the first step of the first square root.


def test_an_inverse_that_would_overrun_is_not_started(clock, monkeypatch):
    ticking(monkeypatch, clock, precise, "acb_mat", 0.5)
    monkeypatch.setattr(precise, "_max_norm", never)
    with pytest.raises(SolveError, match="time ran out"):
        solve(ensembles.qam(144, 2000), error_tol=1e-6, time_limit=2)


def test_the_refinement_keeps_its_best_interval(clock, monkeypatch):
    ensemble = ensembles.qam(9, 60)
    error = solve(ensemble, error_tol=1e-14).p_error
    ticking(monkeypatch, clock, pure_errors, "_width", 5)
    found, shortfall = prepare(ensemble, error_tol=1e-14, time_limit=2).best_effort()
    assert shortfall == "time ran out"
    # Doubles cannot tell this error of 2e-20 from zero, so the interval is that of the first step.
    assert error / 2 < found.error_lower <= error <= found.error_upper < 2 * error


def test_tighter_solves_for_mixed_states_name_the_time_limit(clock, monkeypatch):
    ticking(monkeypatch, clock, error_tolerance, "_widened", 5)
    with pytest.raises(SolveError, match="time ran out"):
        solve(ensembles.random_mixed(8, 8), error_tol=1e-12, time_limit=2)


@pytest.mark.parametrize(
    "ensemble", [lambda: ensembles.qam(9, 100), lambda: ensembles.random_mixed(3, 2).copies(20)]
)
def test_the_square_root_curve_shares_the_time_limit(clock, monkeypatch, ensemble):
    options = {"backend": "auto", "tol": None, "error_tol": 1e-6, "time_limit": 2}
    task = MinimumError(ensemble())
    assert solved_point(task, **options).numbers["square_root_error"] > 0
    ticking(monkeypatch, clock, square_root, "_error", 5)
    point = solved_point(task, **options)
    assert (point.status, point.numbers["square_root_error"]) == ("ok", None)


@pytest.mark.parametrize("slow_step", ["_general_roles", "_is_dominated"])
def test_roles_share_the_time_limit(qsd, clock, monkeypatch, slow_step):
    line = ["solve", "random-mixed:m=3,dim=3", "--roles", "--time-limit", 2, "--json"]
    assert json.loads(qsd(*line).stdout)["roles"] == ["guessable"] * 3
    ticking(monkeypatch, clock, roles, slow_step, 5)
    result = qsd(*line)
    assert (result.exit_code, json.loads(result.stdout)["roles"]) == (0, ["undecided"] * 3)
    assert "--time-limit" in result.stderr


def test_a_time_limit_ends_with_its_solve(clock):
    clock[0] = 5
    with pytest.raises(SolveError, match="time limit"):
        solve(ensembles.random_mixed(4, 4), time_limit=1)
    assert clock_in_force().limit is None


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
