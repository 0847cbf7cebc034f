"""A result for overlaps verifies in every later release, whichever basis it was written in.

A sample whose name starts with a commit was saved by the code of that commit. Never regenerate one.
"""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from qsd_sdp import Ensemble, Notice, Solution, TaskSolution, ensembles, tasks, verify
from tests.release.support import FIXTURES

SAVED = FIXTURES / "stated"
TRINE = [[1, -0.5, -0.5], [-0.5, 1, -0.5], [-0.5, -0.5, 1]]
ROUNDED = [[1, 0.3, 0.2], [0.3, 1, 0.6], [0.2, 0.6, 1]]
ALMOST = [[1, "exp(-1e-20)", 0], ["exp(-1e-20)", 1, 0], [0, 0, 1]]
IN_BOTH = {
    "trine": lambda: Ensemble.from_gram(TRINE),
    "rounded": lambda: Ensemble.from_gram(ROUNDED),
    "dependent": lambda: Ensemble.from_gram([[1, "4/5", 0], ["4/5", 1, "3*i/5"], [0, "-3*i/5", 1]]),
    "almost": lambda: Ensemble.from_gram(ALMOST, [0.5, 0.2, 0.3]),
    "psk": lambda: ensembles.phase_shift_keying(3, 0.7),
}
ENSEMBLES = IN_BOTH | {
    "copies": lambda: Ensemble.from_gram(ROUNDED).copies(2),
    "coherent": lambda: ensembles.coherent([1, "i", 0.3]),
}
RESULTS = [("f99f7f7", name) for name in IN_BOTH] + [("612f698", name) for name in ENSEMBLES]


def has_the_samples_eigenvectors():
    """The older bases are made of eigenvectors, which depend on the build of LAPACK."""
    states = json.loads((SAVED / "f99f7f7-ensemble-trine.json").read_bytes())["states"]
    _, vectors = np.linalg.eigh(TRINE)
    return np.allclose(vectors[:, 1:] * np.sqrt(1.5), [state["ket"] for state in states])


needs_eigenvectors = pytest.mark.skipif(
    not has_the_samples_eigenvectors(), reason="this LAPACK chooses other eigenvectors"
)


@pytest.fixture(autouse=True)
def _notices_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        yield


@needs_eigenvectors
@pytest.mark.parametrize(("release", "name"), RESULTS)
def test_a_result_without_its_basis(release, name, run):
    path, ensemble = SAVED / f"{release}-result-{name}.json", ENSEMBLES[name]()
    loaded = Solution.load(path)
    assert verify(ensemble, loaded.povm).ok
    assert verify(ensemble, sigma=loaded.sigma).ok
    ensemble.save("e.json")
    shutil.copy(path, "r.json")
    fields = run("verify e.json --povm r.json --sigma r.json --json")
    assert fields["score"] == pytest.approx(loaded.p_guess)


@needs_eigenvectors
def test_a_task_on_the_span_of_copies():
    loaded = TaskSolution.load(SAVED / "612f698-result-span.json")
    copies = Ensemble.from_gram([[1, 0.9, 0.8], [0.9, 1, 0.95], [0.8, 0.95, 1]]).copies(10)
    assert verify(tasks.Minimax(copies), loaded.povm, loaded.sigma).ok


def test_an_older_result_with_the_ensemble_that_was_saved_beside_it():
    loaded = Solution.load(SAVED / "f99f7f7-result-trine.json")
    assert verify(Ensemble.load(SAVED / "f99f7f7-ensemble-trine.json"), loaded.povm).ok


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_a_result_with_its_basis(suffix, run):
    name = f"result-basis{suffix}"
    shutil.copy(SAVED / name, name)
    assert verify(Ensemble.from_gram(ROUNDED), Solution.load(name).povm).ok
    Path("gram.json").write_text(json.dumps({"gram": ROUNDED}), encoding="utf-8")
    shutil.copy(SAVED / "612f698-ensemble-rounded.json", "older.json")
    for source in ("gram.json", "older.json"):
        assert run(f"verify {source} --povm {name} --sigma {name} --json")["ok"]
    Solution.load(name).save("again.json")
    kets = json.loads(Path("again.json").read_bytes())["basis"]
    assert np.array(kets, dtype=complex) == pytest.approx(np.linalg.cholesky(ROUNDED))
