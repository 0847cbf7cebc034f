"""Users' own answers to tasks, the dilation, channels from other libraries, files and commands."""

import json
from dataclasses import replace

import numpy as np
import pytest

from qsd_sdp import (
    Ensemble,
    InputError,
    Solution,
    SolveError,
    TaskSolution,
    dilate,
    ensembles,
    solve,
    tasks,
    verify,
)
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.verification import meanings
from tests.cases import ROOT, unitary
from tests.tasks.task_cases import CASES, task_of

KETS = ensembles.random_pure(3, 4, seed=5)
BELL = Ensemble([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]], normalize=True)
DAMPING = [np.array([[1, 0], [0, 0.8j]]), np.array([[0, 0.6], [0, 0]])]
EVERY = {
    "bayes": tasks.Bayes(KETS, [[0, 1, 2], [3, 0, 1]]),
    "exclusion": tasks.Exclusion(ensembles.random_mixed(3, 3, seed=1)),
    "unambiguous": tasks.Unambiguous(KETS),
    "unambiguous-exclusion": tasks.UnambiguousExclusion(ensembles.random_pure(2, 3)),
    "max-confidence": tasks.MaxConfidence(ensembles.random_mixed(3, 3, seed=2)),
    "inconclusive-rate": tasks.InconclusiveRate(KETS, 0.2),
    "error-margin": tasks.ErrorMargin(KETS, 0.01),
    "neyman-pearson": tasks.NeymanPearson(ensembles.random_mixed(2, 3), 0.1),
    "minimax": tasks.Minimax(KETS),
    "ppt": tasks.PPT(KETS, (2, 2)),
    "channels": tasks.Channels([unitary(2, 1), DAMPING, np.eye(2)]),
}


def failing(verdict):
    return {check.name for check in verdict.checks if not check.ok}


def test_every_task_is_tried():
    assert list(EVERY) == list(tasks.TASKS)


@pytest.mark.parametrize("name", EVERY)
def test_an_answer_verifies_and_its_conjugate_does_not(name):
    task = EVERY[name]
    found, other = solve(task), solve(task, "sdp", solver="SCS")
    assert set(found.verification) <= set(meanings.TASKS)
    assert verify(task, found.povm).ok
    assert verify(task, found.povm, other.sigma).ok
    assert verify(task, sigma=found.sigma).ok
    too_good = (10 if task.program.is_cost else -1) * np.eye(len(found.sigma))
    assert not verify(task, found.povm, found.sigma + too_good).ok
    refused = verify(task, found.povm.conj())
    assert "gap" in failing(refused)
    assert refused.lower <= found.upper
    assert refused.upper >= found.lower


def test_a_conjugated_povm_fails_by_its_gap_alone():
    task = EVERY["exclusion"]
    assert failing(verify(task, solve(task).povm.conj())) == {"gap"}


def test_a_povm_that_errs_or_never_abstains_is_refused():
    guessing = [*solve(KETS).povm, np.zeros((4, 4))]
    verdict = verify(EVERY["unambiguous"], guessing)
    assert verdict["no_error"].residual == pytest.approx(solve(KETS).p_error, abs=1e-8)
    assert failing(verdict) == {"no_error", "gap", "score"}
    verdict = verify(EVERY["inconclusive-rate"], guessing)
    assert verdict["rate"].residual == pytest.approx(0.2)
    assert failing(verdict) == {"rate", "gap", "score"}
    assert "margin" in failing(verify(EVERY["error-margin"], guessing))


def test_the_bell_measurement_is_not_ppt():
    verdict = verify(tasks.PPT(BELL, (2, 2)), BELL.states)
    assert verdict["ppt"].residual == pytest.approx(0.5)
    assert "ppt" in failing(verdict)
    assert verdict.lower <= 0.5 <= verdict.upper


def test_an_extension_is_found_for_a_users_povm():
    task = tasks.PPT(BELL, (2, 2), level=2)
    local = [np.diag([1, 0, 0, 1]), np.zeros((4, 4)), np.diag([0, 1, 1, 0]), np.zeros((4, 4))]
    assert verify(task, local, tol=1e-6).ok
    assert "extendible" in failing(verify(task, BELL.states))


def test_a_tasks_checks_are_defined_where_they_are_printed():
    found = solve(tasks.PPT(BELL, (2, 2), level=2))
    assert meanings.TASKS["extendible"] in repr(found.verification)


def test_effects_that_are_no_povm():
    task = EVERY["minimax"]
    assert "effects_complete" in failing(verify(task, 0.5 * solve(task).povm))
    assert not verify(task, np.full((3, 4, 4), np.nan)).ok
    with pytest.raises(InputError, match="3 effects for 4 outcomes"):
        verify(EVERY["unambiguous"], solve(KETS).povm)


@pytest.mark.parametrize("name", ["exclusion", "error-margin", "minimax", "ppt"])
def test_the_verifier_does_not_use_the_back_ends_matrices(name, monkeypatch):
    monkeypatch.setattr(TaskProgram, "matrices", property(lambda p: 0.9 * p.inside.matrices()))
    with pytest.raises(SolveError):
        solve(EVERY[name])


def test_a_confidence_that_can_be_beaten_is_refused():
    task = tasks.MaxConfidence(ensembles.random_mixed(3, 3, seed=2))
    povm, supports = solve(task).povm, task.program.restriction
    lowered = replace(supports, forbidden=supports.forbidden - 0.01)
    task.program = replace(task.program, restriction=lowered)
    assert "confidence_optimal" in failing(verify(task, povm, np.eye(3)))


def test_the_dilation_performs_the_povm():
    povm, ket = solve(EVERY["unambiguous"]).povm, unitary(4, 3)[0]
    dilation = dilate(povm)
    assert np.abs(dilation @ dilation.conj().T - np.eye(16)).max() < 1e-13
    after = (dilation @ np.kron(ket, np.eye(4)[0])).reshape(4, 4)
    assert np.sum(np.abs(after) ** 2, axis=0) == pytest.approx((ket.conj() @ povm @ ket).real)
    with pytest.raises(InputError, match="effects_complete"):
        dilate(povm[:-1])


def test_channels_of_other_libraries():
    import qutip
    from qiskit import QuantumCircuit, quantum_info

    kraus = [np.vstack([unitary(2, 4) @ DAMPING[0], [0, 0]]), np.vstack([[0, 0], DAMPING[1]])]
    expected = tasks.Channels([kraus]).ensemble.states
    in_qiskit, in_qutip = quantum_info.Kraus(kraus), [qutip.Qobj(each) for each in kraus]
    superoperator = sum(qutip.sprepost(each, each.dag()) for each in in_qutip)
    for channel in (in_qiskit, quantum_info.SuperOp(in_qiskit), in_qutip, superoperator):
        assert np.abs(tasks.Channels([channel]).ensemble.states - expected).max() < 1e-14
    circuit = QuantumCircuit(1)
    circuit.s(0)
    found = solve(tasks.Channels([circuit, qutip.to_choi(qutip.qeye(2))], [0.7, 0.3]))
    assert found.value == pytest.approx(float(CASES["channels-phase-gate"]["value"]), abs=1e-8)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
@pytest.mark.parametrize("name", ["max-confidence", "minimax", "error-margin", "channels"])
def test_a_result_loads_back_whole(name, suffix, tmp_path):
    found, path = solve(EVERY[name]), tmp_path / f"result{suffix}"
    found.save(path)
    np.testing.assert_equal(TaskSolution.load(path).fields(), found.fields())
    with pytest.raises(InputError, match=r"TaskSolution\.load"):
        Solution.load(path)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_the_saved_samples_open(suffix):
    found = TaskSolution.load(ROOT / "tests" / "fixtures" / f"task-result{suffix}")
    assert (found.task, found.ranks.cut, len(found.remarks)) == ("unambiguous", 1e-12, 1)
    assert verify(task_of(CASES["unambiguous-trine"]), found.povm, found.sigma).ok


@pytest.mark.parametrize(
    ("source", "task", "value"),
    [
        ("bb84", "bayes:costs=0,1,0,1;1,0,1,0", (1 - 0.5**0.5) / 2),
        ("trine", "exclusion", 0),
        ("equiangular:m=2,overlap=0.6", "error-margin:margin=1/20", (0.05**0.5 + 0.4**0.5) ** 2),
        ("double-trine", "ppt:dims=2x2,level=1", 1 / 2 + 2**0.5 / 3),
        (ROOT / "examples" / "channels.json", "channels", 0.68),
    ],
)
def test_the_commands(qsd, tmp_path, source, task, value):
    saved = tmp_path / "result.json"
    fields = json.loads(qsd("solve", source, "--task", task, "-o", saved, "--json").stdout)
    assert fields["lower"] <= value <= fields["upper"]
    assert "PASS" in qsd("check", source, "--task", task).stdout
    assert qsd("verify", source, "--task", task, "--povm", saved, "--sigma", saved).exit_code == 0


def test_channels_and_costs_in_files(qsd, tmp_path, write):
    np.savez(
        tmp_path / "pair.npz", kraus0=[np.eye(2)], kraus1=[[[1, 0], [0, 1j]]], priors=[0.7, 0.3]
    )
    assert "0.8807886" in qsd("solve", tmp_path / "pair.npz", "--task", "channels").stdout
    costs = write("costs.csv", "0, 1, 0, 1\r\n1, 0, 1, 0\r\n")
    assert "0.1464466" in qsd("solve", "bb84", "--task", f"bayes:costs={costs}").stdout


def test_a_sweep_over_a_tasks_option(qsd, tmp_path):
    line = ["equiangular:m=2,overlap=0.6", "--task", "error-margin", "--vary", "margin=0,0.05"]
    result = qsd("sweep", *line, "--json", "-o", tmp_path / "curve.svg")
    values = [point["value"] for point in json.loads(result.stdout)["points"]]
    assert values == pytest.approx([0.4, (0.05**0.5 + 0.4**0.5) ** 2], abs=1e-9)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--task unambigous", "did you mean unambiguous?"),
        ("--task error-margin", "needs margin"),
        ("--task minimax:rate=1", "no option 'rate'"),
        ("--task bayes:costs=0,1", "3 columns"),
        ("--task ppt:dims=2x2", "multiply to 4"),
        ("--task exclusion --roles", "minimum error only"),
    ],
)
def test_a_bad_task_option(qsd, words, cause):
    result = qsd("solve", "trine", *words.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_costs_as_a_spreadsheet_saves_them(qsd, write):
    costs = write("costs.csv", '# by guess\n"0";"1";"0";"1";\n;;;;\n1;0;1;0;\n')
    assert "0.1464466" in qsd("solve", "bb84", "--task", f"bayes:costs={costs}").stdout
    broken = write("broken.csv", "#DIV/0!,1,0,1\n1,0,1,0\n")
    assert "#DIV/0!" in qsd("solve", "bb84", "--task", f"bayes:costs={broken}").stderr
