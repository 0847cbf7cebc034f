"""`verify` accepts no POVM whose own score lies outside the verified interval."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, ensembles, solve, tasks, verify

PAIR = Ensemble([[1, 0], [0.6, 0.8]])
KETS = ensembles.random_pure(3, 3, seed=1, priors=[0.5, 0.3, 0.2])
BELL = Ensemble([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]], normalize=True)
DAMPING = [[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]]

#: Each task, and a task that relaxes it by a given amount. The latter's POVM can score too much.
CASES = {
    "minimum error": (KETS, None),
    "many states": (ensembles.equatorial(40), None),
    "bayes": (tasks.Bayes(PAIR, [[0, 1], [1, 0], [1e7, 1e7]]), None),
    "exclusion": (tasks.Exclusion(KETS), None),
    "unambiguous": (tasks.Unambiguous(PAIR), lambda slack: tasks.ErrorMargin(PAIR, slack)),
    "unambiguous-exclusion": (tasks.UnambiguousExclusion(PAIR), None),
    "max-confidence": (tasks.MaxConfidence(PAIR), lambda slack: tasks.ErrorMargin(PAIR, slack)),
    "inconclusive-rate": (
        tasks.InconclusiveRate(KETS, 0.3),
        lambda slack: tasks.InconclusiveRate(KETS, 0.3 - slack),
    ),
    "error-margin": (
        tasks.ErrorMargin(PAIR, 1e-6),
        lambda slack: tasks.ErrorMargin(PAIR, 1e-6 + slack),
    ),
    "neyman-pearson": (
        tasks.NeymanPearson(PAIR, 0),
        lambda slack: tasks.NeymanPearson(PAIR, slack),
    ),
    "minimax": (tasks.Minimax(KETS), None),
    "ppt": (tasks.PPT(BELL, (2, 2)), None),
    "channels": (tasks.Channels([[np.eye(2)], DAMPING]), None),
}


@cache
def optimum(name):
    return solve(CASES[name][0])


def test_every_task_is_among_the_cases():
    assert tasks.TASKS.keys() <= CASES.keys()


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=12)
@given(
    tol=st.sampled_from([1e-7, 1e-5, 1e-2]),
    share=st.sampled_from([0, 0.01, 0.3, 0.9, 3]),
    seed=st.integers(0, 99),
    relax=st.booleans(),
)
def test_an_accepted_povm_scores_within_the_tolerance(name, tol, share, seed, relax):
    (task, relaxed), best = CASES[name], optimum(name)
    if relax and relaxed:
        povm = solve(relaxed(share * tol)).povm
    else:
        noise = np.random.default_rng(seed).normal(size=best.povm.shape) / best.povm.size**0.5
        povm = best.povm + share * tol * (noise + noise.swapaxes(1, 2)) / 2
    verdict = verify(task, povm, tol=tol)
    if share == 0:
        assert verdict.ok
    if verdict.ok:
        assert verdict.lower - tol <= verdict.score <= verdict.upper + tol
        assert abs(verdict.score - best.value) <= 2 * tol


def test_a_tiny_error_rate_does_not_pass_as_unambiguous():
    verdict = verify(tasks.Unambiguous(PAIR), solve(tasks.ErrorMargin(PAIR, 9e-8)).povm)
    assert verdict.score == pytest.approx((9e-8**0.5 + 0.4**0.5) ** 2)
    assert [check.name for check in verdict.checks if not check.ok] == ["score"]
    assert not verdict.ok


def test_a_loose_verdict_names_its_tolerance(qsd, tmp_path):
    turn = np.array([[np.cos(0.13), -np.sin(0.13)], [np.sin(0.13), np.cos(0.13)]])
    PAIR.save(tmp_path / "pair.json")
    np.save(tmp_path / "povm.npy", turn @ solve(PAIR).povm @ turn.T)
    shown = qsd("verify", tmp_path / "pair.json", "--povm", tmp_path / "povm.npy", "--tol", 0.05)
    assert "the POVM is optimal within the tolerance of 0.05." in shown.stdout
    assert "It loses 0.0134" in " ".join(shown.stdout.split())
