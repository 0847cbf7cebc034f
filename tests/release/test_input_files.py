"""One file of each kind that docs/files.md lets a user write.

Every ensemble here is a pair of equiprobable kets with the overlap 0.6.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from qsd_sdp import Ensemble

KETS = np.array([[1, 0], [0.6, 0.8]])
BLOCH = [[0, 0, 1], [0.96, 0, -0.28]]
MATRICES = np.einsum("xi,xj->xij", KETS, KETS)
GRAM = KETS @ KETS.T

TEXTS = {
    "kets.json": '{"format": 1, "states": [{"ket": [1, 0]}, {"ket": ["3/5", "4*i/5"]}]}',
    "mixed.json": '{"states": [{"matrix": [[1, 0], [0, 0]]}, {"bloch": [0.96, 0, -0.28]}]}',
    "aliases.json": '{"comment": "", "probs": ["50%", 0.5], "names": ["A", "B"], '
    '"states": [{"ket": [1, 0]}, {"ket": ["Sqrt[9/25]", {"re": 0, "im": 0.8}]}]}',
    "gram.json": '{"gram": [[1, "3*i/5"], ["-3*i/5", 1]]}',
    "bloch.csv": "label,prior,x,y,z\nA,50%,0,0,1\nB,1/2,0.96,0,-0.28\n",
    "commas.csv": "x;y;z\n0;0;1\n0,96;0;-0,28\n",
    "angles.tsv": f"theta_rad\tphi_deg\n0\t0\n{2 * np.arccos(0.6)}\t90\n",
    "kets.txt": "1 0\n0.6 0.8i\n",
    "gram.txt": "# gram\n1 0.6\n0.6 1\n",
}
ARRAYS = {"states": KETS, "kets": KETS, "matrices": MATRICES, "bloch": BLOCH, "gram": GRAM}


def assert_is_the_pair(ensemble):
    assert ensemble.priors.tolist() == [0.5, 0.5]
    assert np.trace(ensemble.states[0] @ ensemble.states[1]) == pytest.approx(0.36)


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_file(name, tmp_path):
    (tmp_path / name).write_text(TEXTS[name], encoding="utf-8")
    assert_is_the_pair(Ensemble.load(tmp_path / name))


@pytest.mark.parametrize("name", ARRAYS)
def test_an_npz_file(name, tmp_path):
    np.savez(tmp_path / "e.npz", priors=[0.5, 0.5], labels=["A", "B"], **{name: ARRAYS[name]})
    assert_is_the_pair(Ensemble.load(tmp_path / "e.npz"))


def test_npy_and_matlab_files(tmp_path):
    for rows, columns in [(KETS, KETS.T), (MATRICES, MATRICES.transpose(1, 2, 0))]:
        np.save(tmp_path / "e.npy", rows)
        assert_is_the_pair(Ensemble.load(tmp_path / "e.npy"))
        scipy.io.savemat(tmp_path / "e.mat", {"X": columns, "P": [0.5, 0.5]})
        assert_is_the_pair(Ensemble.load(tmp_path / "e.mat"))
        scipy.io.savemat(tmp_path / "e.mat", {"mine": columns})
        assert_is_the_pair(Ensemble.load(tmp_path / "e.mat", variable="mine"))


def test_a_povm_written_like_states(run):
    effects = [
        {"label": "A", "weight": "2/3", "bloch": [0, 0, 1]},
        {"label": "B", "weight": "2/3", "ket": ["1/2", "sqrt(3)/2"]},
        {"label": "C", "matrix": [["1/6", "-sqrt(3)/6"], ["-sqrt(3)/6", "1/2"]]},
    ]
    states = [{"ket": [1, 0]}, {"ket": ["1/2", "sqrt(3)/2"]}, {"ket": ["1/2", "-sqrt(3)/2"]}]
    ensemble = {"states": states, "labels": ["A", "B", "C"]}
    Path("e.json").write_text(json.dumps(ensemble), encoding="utf-8")
    Path("povm.json").write_text(json.dumps({"povm": effects}), encoding="utf-8")
    assert run("verify e.json --povm povm.json --json")["score"] == pytest.approx(2 / 3)
