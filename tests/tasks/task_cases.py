"""Tasks with known values, and a scorer that shares nothing with the package."""

import json

import numpy as np

from qsd_sdp import Ensemble, tasks
from tests.cases import ROOT

CASES = {
    case["name"]: case
    for case in json.loads((ROOT / "tests/fixtures/task-cases.json").read_text(encoding="utf-8"))
}


def complex_array(fields, prefix=""):
    return np.array(fields[f"{prefix}re"]) + 1j * np.array(fields[f"{prefix}im"])


def kraus_of(case):
    return [[complex_array(operator) for operator in channel] for channel in case["channels"]]


def task_of(case):
    if case["task"] == "channels":
        return tasks.Channels(kraus_of(case), case["priors"])
    states = [complex_array(s, "ket_" if "ket_re" in s else "matrix_") for s in case["states"]]
    return tasks.TASKS[case["task"]](Ensemble(states, case["priors"]), **case["options"])


def outputs(channels, probe):
    """The states on reference (x) output."""
    reference = np.eye(round(len(probe) ** 0.5))
    kets = [[np.kron(reference, operator) @ probe for operator in kraus] for kraus in channels]
    return np.array([sum(np.outer(ket, ket.conj()) for ket in each) for each in kets])


def score(task, solution, states=None):
    """What the POVM achieves. It must be one, and meet the task's restriction."""
    povm, priors = solution.povm, task.ensemble.priors
    assert np.abs(povm.sum(axis=0) - np.eye(povm.shape[1])).max() < 1e-12
    assert np.linalg.eigvalsh(povm).min() > -1e-13
    chances = np.einsum(
        "yij,xji->yx", povm, task.ensemble.states if states is None else states
    ).real
    joint = chances * priors
    right, conclusive = np.trace(joint), joint[: len(priors)].sum()
    match task:
        case tasks.Bayes():
            return np.sum(task.costs * joint)
        case tasks.Minimax():
            return np.diagonal(chances).min()
        case tasks.NeymanPearson():
            assert chances[1, 0] <= task.size + 1e-14
            return chances[1, 1]
        case tasks.UnambiguousExclusion():
            assert right < 1e-13
            return conclusive
        case tasks.MaxConfidence():
            guessed = joint[:-1].sum(axis=1)
            assert np.abs(np.diagonal(joint) - solution.confidences * guessed).max() < 1e-12
            return conclusive
        case tasks.Unambiguous() | tasks.ErrorMargin():
            assert conclusive - right <= getattr(task, "margin", 0) + 1e-13
        case tasks.InconclusiveRate():
            assert 1 - conclusive >= task.rate - 1e-14
        case tasks.PPT():
            transposed = povm.reshape(-1, *task.dims * 2).swapaxes(2, 4).reshape(povm.shape)
            assert np.linalg.eigvalsh(transposed).min() > -1e-13
    return right
