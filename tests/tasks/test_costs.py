"""Costs of very different sizes, and costs that cancel."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

from qsd_sdp import Ensemble, Notice, cross_check, solve, tasks, verify

PAIR = Ensemble([[1, 0], [0.6, 0.8]])
PAIR_IN_A_QUTRIT = Ensemble([[0.6, 0, 0.8], [0.36, 0.8, 0.48]])


def least_cost(false_alarm, miss):
    """Helstrom's formula for the overlap 0.6 and equal priors, in a form without cancellation."""
    first, second = false_alarm / 2, miss / 2
    product = first * second * 0.36
    return 2 * product / (first + second + np.sqrt((first + second) ** 2 - 4 * product))


@pytest.mark.parametrize("ensemble", [PAIR, PAIR_IN_A_QUTRIT])
@pytest.mark.parametrize("huge", [1e3, 1e7, 1e12, 1e40])
def test_a_forbidden_guess_does_not_set_the_tolerance(ensemble, huge):
    task = tasks.Bayes(ensemble, [[0, 1], [1, 0], [huge, huge]])
    found = solve(task)
    assert found.lower <= 0.1 <= found.upper < found.lower + 1e-9
    assert not found.povm[2].any()
    assert verify(task, found.povm).ok
    swapped = verify(task, found.povm[[1, 0, 2]])
    assert not swapped.ok
    assert swapped.score == pytest.approx(0.9)


def test_every_back_end_leaves_a_forbidden_guess_out():
    result = cross_check(tasks.Bayes(PAIR, [[1e9, 2e9], [0, 1], [1, 0]]))
    assert result.ok
    assert all(abs(found.value - 0.1) < 1e-7 for found in result.solutions.values())


def test_using_a_forbidden_guess_a_little_is_refused():
    task = tasks.Bayes(PAIR, [[0, 1], [1, 0], [1e7, 1e7]])
    povm = solve(task).povm * (1 - 1e-9) + np.array([0, 0, 1e-9])[:, None, None] * np.eye(2)
    verdict = verify(task, povm)
    assert not verdict.ok
    assert verdict.lower <= 0.1 <= verdict.upper


@pytest.mark.parametrize("huge", [1e3, 1e4])
def test_one_large_cost_leaves_the_interval_narrow(huge):
    found = solve(tasks.Bayes(PAIR, [[0, huge], [1, 0]]))
    assert found.lower <= least_cost(1, huge) <= found.upper < found.lower + 1e-9


@pytest.mark.parametrize("huge", [1e7, 1e12, 1e30])
def test_an_interval_that_huge_costs_widen_comes_with_a_notice(huge):
    task = tasks.Bayes(PAIR, [[0, huge], [1, 0]])
    with pytest.warns(Notice, match="doubles cannot resolve"):
        found = solve(task)
    assert found.lower <= least_cost(1, huge) <= found.upper <= 0.5 + 1e-12
    assert "doubles cannot resolve" in found.remarks[0]
    always_second = [np.zeros((2, 2)), np.eye(2)]  # It costs 0.5, and the optimum is 0.18.
    with pytest.warns(Notice):
        assert not verify(task, always_second).ok


def test_a_cost_that_every_guess_pays_does_not_set_the_tolerance():
    task = tasks.Bayes(PAIR, [[1e7, 1], [1e7 + 1, 0]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        assert not verify(task, solve(PAIR).povm[::-1]).ok


@pytest.mark.filterwarnings("ignore::qsd_sdp.errors.Notice")
@pytest.mark.parametrize("size", [10**3, 10**6, 10**12])
def test_costs_that_cancel_are_covered_by_the_interval(size):
    basis = Ensemble([[1, 0], [0, 1]], ["1/3", "2/3"])
    found = solve(tasks.Bayes(basis, [[2 * size + 1, -size]]))
    assert found.lower <= Fraction(1, 3) <= found.upper
    repeated = Ensemble([["3/5", "4/5"], ["3/5", "4/5"], [1, 0]], ["1/4", "1/4", "1/2"])
    found = solve(tasks.Bayes(repeated, [[size, -size, 1], [size + 1, 1 - size, 0]]))
    assert found.lower <= Fraction(1, 10) <= found.upper


def test_the_narrowest_interval_that_was_reached_is_returned():
    """Errors cost so much that the best strategy is the unambiguous one, which abstains at 0.6."""
    with pytest.warns(Notice, match="doubles cannot resolve"):
        found = solve(tasks.Bayes(PAIR, [[0, 1e12], [1e12, 0], [1, 1]]))
    assert found.lower <= 0.6 - 1e-12 and 0.6 <= found.upper < found.lower + 0.1
