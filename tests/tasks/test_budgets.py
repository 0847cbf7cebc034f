"""Tiny limits, degenerate optima, and copies in blocks."""

import math

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, Notice, SolveError, ensembles, solve, tasks, verify
from qsd_sdp.backends import BACKENDS
from qsd_sdp.backends.protocol import GaveUp
from qsd_sdp.core.program import Kind

PAIR = Ensemble([[1, 0], [0.6, 0.8]])
FAR = Ensemble.from_bloch([[0, 0, 0.8], [0.6, 0, 0]])
NEAR = Ensemble.from_bloch([[0, 0, 0.99], [0.1, 0.05, 0.98]], [0.6, 0.4])
THREE = Ensemble.from_bloch([[0, 0, 0.99], [0.1, 0, 0.98], [0, 0.1, 0.97]], [0.5, 0.3, 0.2])
COMMUTING = Ensemble.from_bloch([[0.6, 0, 0], [-0.3, 0, 0], [0.1, 0, 0]])
ON_COPIES = {
    "size": lambda states: tasks.NeymanPearson(states(NEAR), 0.05),
    "margin": lambda states: tasks.ErrorMargin(states(NEAR), 0.01),
    "rate": lambda states: tasks.InconclusiveRate(states(THREE), 0.4),
    "exclusion": lambda states: tasks.Exclusion(states(THREE)),
    "costs": lambda states: tasks.Bayes(states(NEAR), [[0, 2], [1, 0], [1e9, 1e9]]),
    "minimax, commuting": lambda states: tasks.Minimax(states(COMMUTING)),
    "margin, commuting": lambda states: tasks.ErrorMargin(states(COMMUTING), 0.01),
    "exclusion, commuting": lambda states: tasks.Exclusion(states(COMMUTING)),
    "minimax": lambda states: tasks.Minimax(states(THREE)),
}


def test_a_tiny_margin_gets_its_value_with_a_notice():
    task = tasks.ErrorMargin(ensembles.equiangular(3, "1/2"), 1e-11)
    with pytest.warns(Notice, match="times as fast as the margin"):
        found = solve(task)
    assert found.lower <= (0.5**0.5 + 0.5e-11**0.5) ** 2 <= found.upper < found.lower + 1e-8
    with pytest.raises(SolveError):
        solve(task, tol=1e-9)


@pytest.mark.filterwarnings("ignore:the interval is")
@pytest.mark.parametrize(
    ("task", "value", "digits"),
    [
        (tasks.ErrorMargin(ensembles.equiangular(3, "1/2"), 1e-10), 0.50001000, 8),
        (tasks.NeymanPearson(ensembles.coherent([0, 2], thermal=0.1), 1e-5), 0.53877513, 8),
        (tasks.NeymanPearson(ensembles.phase_shift_keying(2, 5), 1e-10), 0.9999999987, 9),
        (tasks.NeymanPearson(FAR.copies(6), 0.05), 0.897143688, 9),
    ],
)
def test_known_values(task, value, digits):
    found = solve(task)
    assert found.value == pytest.approx(value, abs=0.7 * 10**-digits)
    assert found.upper - found.lower < 5e-9


@pytest.mark.parametrize(("m", "photons"), [(9, 20), (16, 30)])
def test_minimax_of_almost_orthogonal_states(m, photons):
    """The minimax value is P_guess at the worst priors."""
    ensemble = ensembles.qam(m, photons)
    found = solve(tasks.Minimax(ensemble))
    at_worst = solve(Ensemble(ensemble.states, found.worst_priors))
    assert found.value == pytest.approx(at_worst.p_guess, abs=2e-9)


def test_a_rate_that_does_not_bind_gives_minimum_error():
    ensemble = ensembles.random_mixed(4, 4)
    found = solve(tasks.InconclusiveRate(ensemble, 0))
    assert found.value == pytest.approx(solve(ensemble).p_guess, abs=2e-9)


def test_a_limit_below_rounding_is_named():
    with pytest.raises(SolveError, match="size of 1e-20 is below what doubles resolve") as caught:
        solve(tasks.NeymanPearson(PAIR, 1e-20))
    assert caught.value.lower <= 0.64 <= caught.value.upper


@pytest.mark.parametrize("with_sigma", [False, True])
def test_verify_gives_a_verdict_when_our_own_solve_fails(monkeypatch, with_sigma):
    def give_up(program, request):
        raise GaveUp("it is broken")

    task = tasks.ErrorMargin(PAIR, 0.05)
    best = solve(task)
    for backend in ("native", "sdp"):
        monkeypatch.setitem(vars(BACKENDS[backend].methods[Kind.BUDGET]), "propose", give_up)
    verdict = verify(task, best.povm, best.sigma if with_sigma else None)
    assert verdict.lower == pytest.approx(best.value)
    assert verdict.upper >= best.lower
    assert verdict["margin"].ok
    assert verdict.ok == with_sigma  # The multiplier for a given sigma is found by other means.
    assert ("we could not complete the certificate" in repr(verdict)) != with_sigma


@pytest.mark.parametrize("copies", [2, 3, 6])
@pytest.mark.parametrize("name", ON_COPIES)
def test_blocks_agree_with_the_multiplied_out_states(name, copies):
    """Verifying the certificate on the multiplied-out states proves that the values agree."""
    task = ON_COPIES[name](lambda single: single.copies(copies))
    whole = ON_COPIES[name](lambda single: Ensemble(single.copies(copies).states, single.priors))
    found = solve(task)
    assert len(found.blocks) == (copies if "commuting" in name else copies // 2) + 1
    verdict = verify(whole, found.povm, found.sigma, dual=found.dual, tol=2e-9)
    assert verdict.ok
    assert verdict.score == pytest.approx(found.value, abs=1e-12)
    if copies == 3:  # There the solver finds the blocks by itself.
        assert solve(whole).value == pytest.approx(found.value, abs=2e-9)
    if copies == 2:
        assert solve(task, "sdp").value == pytest.approx(found.value, abs=2e-7)
        assert verify(task, found.povm).ok


@pytest.mark.parametrize("name", ["size", "margin", "exclusion"])
def test_a_hundred_copies(name):
    """The blocks' own operators give the value, and more copies never make a task harder."""
    task = ON_COPIES[name](lambda single: single.copies(100))
    found, fewer = solve(task), solve(ON_COPIES[name](lambda single: single.copies(6)))
    given = sum(np.einsum("yij,xji->yx", block.povm, block.rewards).real for block in found.blocks)
    joint = given * task.ensemble.priors
    assert (given[1, 1] if name == "size" else np.trace(joint)) == pytest.approx(found.value)
    assert (found.value < fewer.value) == (name == "exclusion")
    assert found.upper - found.lower <= 1e-9
    with pytest.raises(InputError, match="block by block"):
        _ = found.povm


def test_copies_of_commuting_states_follow_the_neyman_pearson_lemma():
    pair = Ensemble([np.diag([0.5, 0.5]), np.diag([0.3, 0.7])]).copies(100)
    size = sum(math.comb(100, k) for k in range(60, 101)) / 2**100
    power = sum(math.comb(100, k) * 0.7**k * 0.3 ** (100 - k) for k in range(60, 101))
    found = solve(tasks.NeymanPearson(pair, size))
    assert found.lower <= power <= found.upper


def test_an_error_quotes_the_tolerance_that_was_given():
    with pytest.raises(SolveError, match="verified to 1e-14"):
        solve(tasks.Bayes(PAIR, [[0, 1000], [1000, 0]]), tol=1e-14)


def test_too_many_copies_are_refused_at_once():
    with pytest.raises(InputError, match="use fewer copies"):
        solve(tasks.NeymanPearson(FAR.copies(500), 0.05))
