"""Minimum error takes the same way as every task, from Python and from the command line."""

import json
import pickle

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, Solution, TaskSolution, ensembles, solve, tasks, verify
from qsd_sdp.backends import BACKENDS
from qsd_sdp.core.program import Kind
from qsd_sdp.tasks.minimum_error import MinimumError

PAIR = Ensemble([[1, 0], [0.6, 0.8]])


def turned(povm, angle):
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return rotation @ povm @ rotation.T


def test_an_ensemble_and_its_task_give_the_same_result():
    found, expected = solve(MinimumError(PAIR)), solve(PAIR)
    assert isinstance(found, Solution)
    assert (found.lower, found.value, found.upper) == (
        expected.lower,
        expected.value,
        expected.upper,
    )


@pytest.mark.parametrize(("angle", "ok"), [(0, True), (1e-5, True), (1e-2, False)])
def test_python_and_the_command_line_give_one_verdict(qsd, tmp_path, angle, ok):
    """Turned by 1e-5, the POVM loses only 1e-10, but it can no longer certify itself."""
    ensemble = Ensemble([[1, 0], [0.6, 0.8], [-0.6, 0.8]], [0.3, 0.4, 0.3])
    best = solve(ensemble)
    povm = turned(best.povm, angle)
    score = np.einsum("x,xij,xji->", ensemble.priors, povm, ensemble.states).real
    ensemble.save(tmp_path / "states.json")
    np.save(tmp_path / "povm.npy", povm)
    shown = qsd("verify", tmp_path / "states.json", "--povm", tmp_path / "povm.npy", "--json")
    fields, verdict = json.loads(shown.stdout), verify(ensemble, iter(povm), compare=True)
    assert fields["ok"] == verdict.ok == verify(ensemble, povm).ok == ok
    assert [check["name"] for check in fields["checks"]] == list(verdict)
    assert fields["loss"] == verdict.loss == pytest.approx(best.p_guess - score, abs=1e-14)
    assert ("our sigma was used" in repr(verdict)) == (angle == 1e-5)


def test_each_kind_of_result_names_its_loader(tmp_path):
    solve(PAIR).save(tmp_path / "guess.json")
    solve(tasks.Exclusion(PAIR)).save(tmp_path / "task.json")
    with pytest.raises(InputError, match=r"use Solution\.load"):
        TaskSolution.load(tmp_path / "guess.json")
    with pytest.raises(InputError, match=r"use TaskSolution\.load"):
        Solution.load(tmp_path / "task.json")


def test_some_back_end_takes_every_kind_of_program():
    assert {kind for backend in BACKENDS.values() for kind in backend.methods} == set(Kind)


def test_a_task_that_was_solved_on_its_span_can_be_pickled():
    task = tasks.Unambiguous(ensembles.random_pure(2, 5))
    value = solve(task).value
    assert solve(pickle.loads(pickle.dumps(task))).value == value
