"""A tolerance that gives way never forgives a fault in the kernels, and never goes unannounced."""

from dataclasses import replace

import numpy as np
import pytest

from qsd_sdp import Ensemble, Notice, SolveError, solve, tasks, verify
from qsd_sdp.tasks import ranks


@pytest.mark.parametrize("tol", [None, 1e-9])
def test_a_wrong_confidence_is_refused_however_small_the_value(monkeypatch, tol):
    right = ranks.most_confident

    def understated(question):
        found = right(question)
        return replace(found, confidences=found.confidences - 0.1)

    monkeypatch.setattr(ranks, "most_confident", understated)
    close = Ensemble([[1, 0], [1, "1e-4"]], normalize=True)
    with pytest.raises(SolveError, match="confidence"):
        solve(tasks.MaxConfidence(close), tol=tol)


def test_verify_stays_absolute_for_a_tiny_value_on_a_subspace():
    task = tasks.Unambiguous(Ensemble([[1, 0, 0], [1, "1e-20", 0]], normalize=True))
    found = solve(task)
    noise = 1e-12 * np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])
    assert verify(task, found.povm, found.sigma + noise).ok


def test_many_slightly_uncertain_kernels_get_a_notice():
    kets = np.eye(10)
    kets[1, :2] = np.cos(3e-5), np.sin(3e-5)
    with pytest.warns(Notice, match="kernels are known only to"):
        found = solve(tasks.Unambiguous(Ensemble(kets)))
    assert found.ranks.tilt < 1e-10
    assert found.lower <= 0.8 + 0.2 * (1 - np.cos(3e-5)) <= found.upper
