"""The basis of kets that are given by their overlaps, and answers in other bases."""

import json

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, Notice, Solution, ensembles, prove, solve, tasks, verify
from qsd_sdp.ensemble import contents_of
from qsd_sdp.inputs.bases import OurBasis
from qsd_sdp.inputs.factors import eigenvector_kets

ROUNDED = np.array([[1, 0.3, 0.2], [0.3, 1, 0.6], [0.2, 0.6, 1]])
ROOT = 0.75**0.5


def kets_of(gram):
    return contents_of(Ensemble.from_gram(gram)).single.data


def overlaps(kets):
    return np.conj(kets) @ np.transpose(kets)


@pytest.mark.parametrize(
    "kets",
    [
        [[1, 0], [-0.5, ROOT], [-0.5, -ROOT]],
        [[1, 0], [0.6j, 0.8], [0.28, -0.96j], [0, 1]],
        np.linalg.cholesky(0.7 * np.eye(4) + 0.3),
        # The remainder of state 1 is shorter than 1/pi times that of state 2.
        [[1, 0, 0], [0.96, 0, 0.28], [0, 1, 0]],
        [[1, 0], [0.96, 0.28j], [0, 1]],
    ],
)
def test_the_rule_holds_whichever_eigenvectors_lapack_gives(kets, monkeypatch):
    def other_eigenvectors(matrix, eigh=np.linalg.eigh):
        values, vectors = eigh(matrix[::-1, ::-1])
        return values, -vectors[::-1]

    assert kets_of(overlaps(kets)) == pytest.approx(np.array(kets), abs=1e-14)
    monkeypatch.setattr(np.linalg, "eigh", other_eigenvectors)
    assert kets_of(overlaps(kets)) == pytest.approx(np.array(kets), abs=1e-14)


def test_exact_overlaps_follow_the_same_rule():
    gram = [[1, "24/25", 0], ["24/25", 1, "-7*i/25"], [0, "7*i/25", 1]]
    assert kets_of(gram) == pytest.approx(np.array([[1, 0], [0.96, 0.28j], [0, 1]]), abs=1e-15)


def test_only_a_released_basis_is_tried_and_only_for_overlaps():
    ensemble = Ensemble.from_gram(ROUNDED)
    older = solve(Ensemble(eigenvector_kets(ROUNDED, 0))).povm
    with pytest.warns(Notice, match="another basis"):
        verdict = verify(ensemble, older, compare=True)
    assert verdict.loss < 1e-8
    assert "another basis" in repr(verdict)
    assert not verify(Ensemble(kets_of(ROUNDED)), older).ok
    assert not verify(ensemble, older[::-1]).ok
    assert not verify(ensemble, solve(ensemble).povm[::-1]).ok
    assert not verify(ensemble, 1.01 * older).ok
    with pytest.raises(InputError, match="shape"):
        verify(ensemble, older[:, :2, :2])


@pytest.mark.parametrize(
    ("options", "pose"),
    [
        ((), lambda ensemble: ensemble),
        (("--copies", "2"), lambda ensemble: ensemble.copies(2)),
        (("--copies", "9", "--task", "minimax"), lambda e: tasks.Minimax(e.copies(9))),
    ],
)
def test_a_result_is_judged_in_the_basis_that_it_records(options, pose, qsd, tmp_path):
    source, path = tmp_path / "e.json", tmp_path / "r.json"
    Ensemble.from_gram(ROUNDED).save(source)
    solve(pose(Ensemble.from_gram(ROUNDED))).save(path)
    fields = json.loads(path.read_bytes())
    fields["basis"] = np.flip(fields["basis"], axis=1).tolist()
    for name in ("povm", "sigma"):
        fields[name] = np.flip(np.array(fields[name], dtype=complex).real, axis=(-1, -2)).tolist()

    def status():
        path.write_text(json.dumps(fields), encoding="utf-8")
        return qsd("verify", source, "--povm", path, "--sigma", path, *options).exit_code

    assert status() == 0
    assert "another basis" in qsd("verify", source, "--povm", path, *options).stdout
    fields["basis"].reverse()  # These kets have other overlaps.
    assert status() == 1


def test_only_our_own_basis_is_recorded_and_a_damaged_one_is_refused(tmp_path):
    assert solve(ensembles.trine()).fields()["basis"] is None
    path = tmp_path / "r.json"
    solve(Ensemble.from_gram(ROUNDED)).save(path)
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"basis": [[2]]}), encoding="utf-8")
    with pytest.raises(InputError, match="its basis is not a list of unit kets"):
        Solution.load(path)


def pair(overlap):
    return Ensemble.from_gram([[1, overlap], [np.conj(overlap), 1]])


def test_a_proof_is_mapped_only_to_kets_with_its_overlaps(qsd, tmp_path):
    """Mapped to any other pair with equal priors, Helstrom's measurement would be optimal again."""
    source, proof = tmp_path / "e.json", tmp_path / "proof.json"
    prove(Ensemble.from_gram([[1, "exp(-1)"], ["exp(-1)", 1]])).save(proof)
    same = [[0, 1], ["sqrt(1-exp(-2))", "exp(-1)"]]
    for kets, status in ((same, 0), ([[0, 1], [0.6, 0.8]], 1)):
        Ensemble(kets).save(source)
        result = qsd("verify", source, "--povm", proof)
        assert (result.exit_code, "another basis" in result.stdout) == (status, status == 0)


def test_a_recorded_basis_is_refused_if_its_overlaps_are_only_close():
    basis = OurBasis.of(contents_of(pair(0.3)))
    assert basis.change_from(kets_of([[1, 0.3], [0.3, 1]])[:, ::-1]) is not None
    assert basis.change_from(kets_of([[1, 0.3001], [0.3001, 1]])[:, ::-1]) is None


def test_a_recorded_basis_cannot_hide_a_defect_in_a_further_dimension(qsd, tmp_path):
    source, path = tmp_path / "e.json", tmp_path / "r.json"
    pair(0.3).save(source)
    solve(pair(0.3)).save(path)
    fields = json.loads(path.read_bytes())
    fields["basis"] = np.pad(fields["basis"], ((0, 0), (0, 1))).tolist()
    povm = np.pad(np.array(fields["povm"], dtype=complex).real, ((0, 0), (0, 1), (0, 1)))
    for corners, status in (((1, 0), 0), ((2, -1), 2), ((0, 0), 2)):
        povm[:, 2, 2] = corners
        path.write_text(json.dumps(fields | {"povm": povm.tolist()}), encoding="utf-8")
        assert qsd("verify", source, "--povm", path).exit_code == status
