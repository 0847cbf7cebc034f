"""Every task in docs/tasks.md, in Python and through `--task`."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import qsd_sdp
from qsd_sdp import Ensemble, TaskSolution, ensembles, tasks

from .support import EXAMPLES, SPECIAL_FIELDS, assert_is_a_povm, assert_prints_and_is_frozen
from .task_cases import CASES, CHANNELS, PAIR, assert_answers

RESULT = {"format", "task", "quantity", "labels", "value", "lower", "upper", "povm", "sigma"}
RESULT |= {"backend", "solver", "verification", "timings", "remarks", *SPECIAL_FIELDS}


@pytest.mark.parametrize("name", CASES)
def test_each_task_is_solved_saved_and_verified(name, tmp_path):
    task = CASES[name].build()
    assert isinstance(task, tasks.Task)
    assert task.name == name
    assert isinstance(task.quantity, str)
    found = qsd_sdp.solve(task)
    assert_answers(found, name)
    assert_prints_and_is_frozen(found, "value")
    verdict = qsd_sdp.verify(task, found.povm, tol=1e-6)
    assert isinstance(verdict, qsd_sdp.Verification)
    assert (verdict.ok, verdict.score) == (True, pytest.approx(found.value, abs=1e-6))
    for suffix in (".json", ".npz", ".mat"):
        found.save(tmp_path / f"result{suffix}")
        assert_answers(TaskSolution.load(tmp_path / f"result{suffix}"), name)


def test_a_task_keeps_its_arguments():
    for name in CASES.keys() - {"channels"}:
        assert isinstance(CASES[name].build().ensemble, Ensemble)
    assert tasks.Bayes(PAIR, [[0, 2], [1, 0]]).costs.tolist() == [[0, 2], [1, 0]]
    assert tasks.InconclusiveRate(PAIR, "1/4").rate == 0.25
    assert tasks.ErrorMargin(PAIR, "1/4").margin == 0.25
    assert tasks.NeymanPearson(PAIR, "1/4").size == 0.25
    local = tasks.PPT(ensembles.random_pure(2, 6), [2, 3], level=2)
    assert (tuple(local.dims), local.level) == ((2, 3), 2)


def test_costs_have_a_row_for_each_guess_and_sigma_lies_below_them():
    # The first guess costs 1 whatever was sent, and the second costs 3 for the second state.
    ensemble, costs = Ensemble(np.eye(2), [0.25, 0.75]), [[1, 1], [0, 3]]
    found = qsd_sdp.solve(tasks.Bayes(ensemble, costs))
    assert found.value == pytest.approx(0.75)
    assert found.sigma == pytest.approx(np.diag([0, 0.75]), abs=1e-7)


def test_the_inconclusive_outcome_is_last():
    found = qsd_sdp.solve(tasks.InconclusiveRate(PAIR, 0.2))
    assert np.trace(found.povm[-1] @ PAIR.states.mean(axis=0)) == pytest.approx(0.2)


def test_the_probe_and_the_povm_have_the_reference_first():
    found = qsd_sdp.solve(tasks.Channels(CHANNELS, [0.4, 0.6], labels=["identity", "damping"]))
    score = 0
    for prior, channel, effect in zip([0.4, 0.6], CHANNELS, found.povm, strict=True):
        for kraus in channel:
            output = np.kron(np.eye(2), kraus) @ found.probe
            score += prior * np.vdot(output, effect @ output)
    assert score == pytest.approx(found.value)


def test_the_other_functions_take_a_task():
    task = tasks.Unambiguous(PAIR)
    found, plain = qsd_sdp.solve_many([task, PAIR])
    assert isinstance(found, TaskSolution)
    assert isinstance(plain, qsd_sdp.Solution)
    assert qsd_sdp.verify(task, found.povm, found.sigma).ok
    assert not qsd_sdp.verify(task, [*plain.povm, np.zeros((2, 2))])["no_error"].ok
    checked = qsd_sdp.cross_check(task, ["native", "sdp"])
    assert (checked.status, checked.solutions["native"].value) == ("pass", pytest.approx(0.4))
    assert checked.comparisons[0].p_guess_difference <= checked.comparisons[0].p_guess_limit

    def family(overlap):
        return tasks.Unambiguous(ensembles.equiangular(2, overlap))

    assert qsd_sdp.check_formula(family, "1 - overlap", {"overlap": {0.25, 0.5}}, tol=1e-7).ok


@pytest.mark.parametrize("name", CASES)
def test_solve_takes_each_task(run, name):
    shutil.copy(EXAMPLES / "channels.json", ".")
    fields = run(f"solve {CASES[name].arguments} -o result.json --json")
    assert fields.keys() >= RESULT
    assert (fields["task"], fields["value"]) == (name, pytest.approx(CASES[name].value, abs=1e-7))
    assert len(fields["labels"]) == len(fields["povm"])
    assert_is_a_povm(fields["povm"])
    assert_answers(TaskSolution.load("result.json"), name)


def test_the_other_commands_take_a_task(run):
    problem = "equiangular:m=2,overlap=0.6 --task unambiguous"
    run(f"solve {problem} -o result.npz")
    fields = run(f"verify {problem} --povm result.npz --sigma result.npz --json")
    assert (fields["ok"], fields["score"]) == (True, pytest.approx(0.4))
    fields = run(f"check {problem} --json")
    assert (fields["ok"], fields["solutions"]["native"]["value"]) == (True, pytest.approx(0.4))
    line = "formula equiangular:m=2 --task unambiguous --vary overlap=0.25,0.5 --claim 1-overlap"
    assert run(f"{line} --tol 1e-7 --json")["ok"] is True
    points = run("sweep trine --task error-margin --vary margin=0:0.4 --points 2 --json")["points"]
    assert points[0].keys() >= {"margin", "value", "lower", "upper", "status", "remark"}
    assert [each["value"] for each in points] == pytest.approx([0, 2 / 3], abs=1e-8)
    run("solve trine --task no-such-task", status=2)


def test_a_level_and_a_file_of_costs(run):
    fields = run("solve double-trine --task ppt:dims=2x2,level=2 --json")
    assert fields["value"] == pytest.approx(1 / 2 + math.sqrt(2) / 3, abs=1e-6)
    assert "extendible" in [check["name"] for check in fields["verification"]["checks"]]
    Path("costs.json").write_text(json.dumps([[0, 1, 0, 1], [1, 0, 1, 0]]), encoding="utf-8")
    fields = run("solve bb84 --task bayes:costs=costs.json --json")
    assert fields["value"] == pytest.approx(CASES["bayes"].value)


def test_channels_in_an_npz_file(run):
    identity, damping = CHANNELS
    np.savez("apart.npz", kraus0=identity, kraus1=damping, priors=[0.5, 0.5], labels=["I", "D"])
    np.savez("stacked.npz", channels=[[*identity, np.zeros((2, 2))], damping], labels=["I", "D"])
    for name in ("apart.npz", "stacked.npz"):
        fields = run(f"solve {name} --task channels --json")
        assert (fields["value"], fields["labels"]) == (pytest.approx(0.68), ["I", "D"])
