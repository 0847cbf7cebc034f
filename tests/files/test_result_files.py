import json

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, Solution, ensembles, solve, verify
from tests.cases import ODD_LABEL, ROOT, THREE_AXES

SUFFIXES = ["json", "npz", "mat"]
SOLVED = {
    "labelled": lambda: solve(
        Ensemble.from_bloch(np.eye(3), labels=["零", "", ODD_LABEL]), "analytic"
    ),
    "in a subspace": lambda: solve(ensembles.random_pure(3, 6), "sdp"),
    "one state": lambda: solve(Ensemble([[1]])),
    "few effects": lambda: solve(ensembles.equatorial(300_000)),
}


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", SOLVED)
def test_a_solution_loads_back_whole(name, suffix, tmp_path):
    found = SOLVED[name]()
    found.save(tmp_path / f"result.{suffix}")
    loaded = Solution.load(tmp_path / f"result.{suffix}")
    for field in (
        "p_guess",
        "lower",
        "upper",
        "backend",
        "solver",
        "case",
        "timings",
        "verification",
    ):
        assert getattr(loaded, field) == getattr(found, field), field
    for field in ("support", "povm", "sigma"):
        assert np.array_equal(getattr(loaded, field), getattr(found, field)), field
        assert not getattr(loaded, field).flags.writeable
    assert loaded.verification.labels == found.verification.labels


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_results_of_format_1_load(suffix):
    fixtures = ROOT / "tests" / "fixtures"
    loaded = Solution.load(fixtures / f"result-1.{suffix}")
    assert loaded.lower <= THREE_AXES <= loaded.upper
    assert verify(Ensemble.load(fixtures / "ensemble-1.json"), loaded.povm, loaded.sigma).ok
    assert "零" in repr(loaded)
    sparse = Solution.load(fixtures / f"sparse-result-1.{suffix}")
    assert sparse.support.tolist() == [105166, 180183, 255187]
    assert sparse.povm.sum(axis=0) == pytest.approx(np.eye(2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": None}, "not a result; it lacks sigma"),
        ({"p_guess": 0.9}, "not between its bounds"),
        ({"p_guess": 0.9, "upper": 0.9, "lower": 0.9}, "trace of sigma"),
        ({"support": [0, 1]}, "not a POVM"),
        ({"support": [0, 1, 7]}, "damaged"),
        ({"sigma": [[1]]}, "shapes"),
        ({"lower": "low"}, "damaged"),
        ({"labels": ["A"]}, "3 outcomes"),
        ({"format": 2}, "format 2 is newer"),
    ],
)
def test_a_damaged_result_is_refused(change, message, qsd, write):
    fields = json.loads(qsd("solve", "trine", "--json").stdout)
    with pytest.raises(InputError, match=f"r.json: .*{message}"):
        Solution.load(write("r.json", json.dumps(fields | change)))
