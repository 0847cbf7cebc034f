"""What the installed package offers besides its functions: extras, the script and the checker."""

import json
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module, resources
from pkgutil import resolve_name

import pytest

import qsd_sdp

from .support import FIXTURES, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = {"proof", "plot", "matlab", "lesson", "cluster", "bench", "peers", "docs", "all", "dev"}
CLASSES = {"Ensemble", "Family", "Role", "Solution", "TaskSolution", "Verification", "CrossCheck"}
CLASSES |= {"Proof", "FormulaCheck", "Derivation", "Explanation"}
ERRORS = {"QSDError", "InputError", "SolveError", "Notice"}
FUNCTIONS = {"solve", "solve_many", "verify", "cross_check", "classify", "reduce_povm", "dilate"}
FUNCTIONS |= {"square_root_measurement", "prove", "check_formula", "derive", "explain"}


def test_the_distribution_its_extras_and_its_script():
    assert PROJECT["name"] == "qsd-sdp"
    assert PROJECT["optional-dependencies"].keys() >= EXTRAS
    assert callable(resolve_name(PROJECT["scripts"]["qsd"]))


def test_a_star_import_gives_the_released_names():
    assert set(qsd_sdp.__all__) >= {*CLASSES, *ERRORS, *FUNCTIONS, "ensembles", "tasks"}
    assert all(hasattr(qsd_sdp, name) for name in qsd_sdp.__all__)


@pytest.mark.parametrize("name", ["ensembles", "tasks"])
def test_a_documented_module_is_an_attribute_too(name):
    assert import_module(f"qsd_sdp.{name}") is getattr(qsd_sdp, name)


def test_the_checker_runs_alone(tmp_path):
    """A referee copies the one file, and runs it with nothing but the standard library."""
    shutil.copy(resources.files("qsd_sdp") / "proof" / "checker.py", tmp_path)

    def status(path):
        line = [sys.executable, "-I", "-S", "checker.py", path]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, check=False).returncode

    assert [status(FIXTURES / f"proof-{number}.json") for number in (1, 2, 3)] == [0, 0, 0]
    forged = json.loads((FIXTURES / "proof-2.json").read_bytes()) | {"upper": "0.9"}
    (tmp_path / "forged.json").write_text(json.dumps(forged), encoding="utf-8")
    assert status("forged.json") == 1
    assert status(FIXTURES / "ensemble-1.json") == 2
