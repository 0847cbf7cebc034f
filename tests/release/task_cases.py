"""One problem for each task, with its closed form. The saved results answer these problems."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from qsd_sdp import Ensemble, TaskSolution, ensembles, tasks

from .support import SPECIAL_FIELDS, assert_is_a_povm

#: Two equiprobable kets with the overlap 0.6, in Python and on the command line.
PAIR = Ensemble([[1, 0], ["3/5", "4*i/5"]], labels=["A", "B"])
PAIR_NAME = "equiangular:m=2,overlap=0.6"
#: The Kraus operators of the identity, and of amplitude damping with probability 0.36.
CHANNELS = [[np.eye(2)], [[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]]]


class Case(NamedTuple):
    build: Callable[[], tasks.Task]
    #: What follows `qsd solve` to ask the same question.
    arguments: str
    value: float
    outcomes: int
    #: The fields of the result that this task has and others lack.
    special: tuple[str, ...] = ()
    #: The checks of the task's restriction.
    checks: tuple[str, ...] = ()


CASES = {
    "bayes": Case(
        lambda: tasks.Bayes(ensembles.bb84(), [[0, 1, 0, 1], [1, 0, 1, 0]]),
        "bb84 --task bayes:costs=0,1,0,1;1,0,1,0",
        value=(1 - math.sqrt(0.5)) / 2,
        outcomes=2,
    ),
    "exclusion": Case(
        lambda: tasks.Exclusion(PAIR), f"{PAIR_NAME} --task exclusion", value=0.1, outcomes=2
    ),
    "unambiguous-exclusion": Case(
        lambda: tasks.UnambiguousExclusion(ensembles.trine()),
        "trine --task unambiguous-exclusion",
        value=1,
        outcomes=4,
        special=("ranks",),
        checks=("no_error",),
    ),
    "unambiguous": Case(
        lambda: tasks.Unambiguous(PAIR),
        f"{PAIR_NAME} --task unambiguous",
        value=0.4,
        outcomes=3,
        special=("ranks",),
        checks=("no_error",),
    ),
    "max-confidence": Case(
        lambda: tasks.MaxConfidence(ensembles.trine()),
        "trine --task max-confidence",
        value=1,
        outcomes=4,
        special=("confidences", "confidence_error", "ranks"),
        checks=("confidence", "confidence_optimal"),
    ),
    "inconclusive-rate": Case(
        lambda: tasks.InconclusiveRate(PAIR, rate=0.2),
        f"{PAIR_NAME} --task inconclusive-rate:rate=0.2",
        value=0.4 + math.sqrt(0.12),
        outcomes=3,
        special=("multiplier",),
        checks=("rate",),
    ),
    "error-margin": Case(
        lambda: tasks.ErrorMargin(PAIR, margin=0.05),
        f"{PAIR_NAME} --task error-margin:margin=0.05",
        value=(math.sqrt(0.05) + math.sqrt(0.4)) ** 2,
        outcomes=3,
        special=("multiplier",),
        checks=("margin",),
    ),
    "neyman-pearson": Case(
        lambda: tasks.NeymanPearson(PAIR, size=0.1),
        f"{PAIR_NAME} --task neyman-pearson:size=0.1",
        value=0.9,
        outcomes=2,
        special=("multiplier",),
        checks=("size",),
    ),
    "minimax": Case(
        lambda: tasks.Minimax(PAIR),
        f"{PAIR_NAME} --task minimax",
        value=0.9,
        outcomes=2,
        special=("worst_priors",),
    ),
    "ppt": Case(
        lambda: tasks.PPT(ensembles.double_trine(), (2, 2)),
        "double-trine --task ppt:dims=2x2",
        value=1 / 2 + math.sqrt(2) / 3,
        outcomes=3,
        checks=("ppt",),
    ),
    "channels": Case(
        lambda: tasks.Channels(CHANNELS),
        "channels.json --task channels",
        value=0.68,
        outcomes=2,
        special=("probe",),
    ),
}

#: Each multiplier is the absolute slope of the closed form in the rate, the margin or the size.
MULTIPLIERS = {
    "inconclusive-rate": 0.5 + 0.1 / math.sqrt(0.12),
    "error-margin": 1 + math.sqrt(8),
    "neyman-pearson": 1,
}


def assert_answers(found, name):
    """Require that `found` is a whole and correct result for the case of this name."""
    case = CASES[name]
    assert isinstance(found, TaskSolution)
    assert (found.task, found.value) == (name, pytest.approx(case.value, abs=1e-7))
    assert found.lower <= found.value <= found.upper <= found.lower + 1e-7
    assert found.lower <= case.value <= found.upper
    assert found.povm.shape == (case.outcomes, *found.sigma.shape)
    assert_is_a_povm(found.povm)
    assert isinstance(found.backend, str)
    assert found.solver is None or isinstance(found.solver, str)
    assert found.verification.ok
    assert set(found.verification) >= {"effects_complete", "sigma_feasible", "gap", *case.checks}
    assert found.timings.keys() >= {"solve", "verify"}
    assert all(isinstance(remark, str) for remark in found.remarks)

    assert {each for each in SPECIAL_FIELDS if getattr(found, each) is not None} == {*case.special}
    if "ranks" in case.special:
        assert found.ranks.largest_dropped < found.ranks.cut == 1e-12 < found.ranks.least_kept
        assert 0 <= found.ranks.tilt < 1e-9
    if "confidences" in case.special:
        assert found.confidences == pytest.approx([2 / 3] * 3)
        assert 0 <= found.confidence_error < 1e-9
    if "multiplier" in case.special:
        assert found.multiplier == pytest.approx(MULTIPLIERS[name], rel=1e-2)
    if "worst_priors" in case.special:
        assert found.worst_priors == pytest.approx([0.5, 0.5], abs=1e-3)
    if "probe" in case.special:
        assert (found.probe.shape, np.linalg.norm(found.probe)) == ((4,), pytest.approx(1))
