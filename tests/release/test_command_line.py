"""Every command, option and JSON field in docs/command-line.md, as release 0.1.0 has it."""

import io
import json
import runpy
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import qsd_sdp

RESULT_ARRAYS = {"format", "p_guess", "lower", "upper", "min_entropy", "backend", "support"}
RESULT_ARRAYS |= {"povm", "sigma"}
RESULT = RESULT_ARRAYS | {"solver", "case", "effects", "verification", "timings"}
VERIFICATION = {"ok", "lower", "upper", "score", "optimality_judged", "checks"}
CHECK = {"name", "residual", "limit", "ok", "state"}
COMPARISON = {"first", "second", "ok", "p_guess_difference", "p_guess_limit"}
COMPARISON |= {"sigma_difference", "sigma_limit"}
UNNORMALISED = '{"states": [{"ket": [2, 0], "prior": 1}, {"ket": [0, 3], "prior": 3}]}'


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run `python -m qsd_sdp` in an empty folder, require an exit status, and return stdout."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        monkeypatch.setattr(sys, "argv", ["qsd", *line.split()])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("qsd_sdp", run_name="__main__")
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return json.loads(printed.out) if "--json" in line else printed.out

    return command


def assert_is_a_result(fields, p_guess):
    assert fields.keys() >= RESULT
    assert fields["lower"] <= p_guess <= fields["upper"]
    assert fields["p_guess"] == pytest.approx(p_guess)
    assert fields["min_entropy"] == pytest.approx(-np.log2(p_guess))
    povm, sigma = (np.array(fields[name], dtype=complex) for name in ("povm", "sigma"))
    assert povm.sum(axis=0) == pytest.approx(np.eye(len(sigma)))
    assert np.trace(sigma) == pytest.approx(p_guess)
    assert fields["verification"].keys() >= VERIFICATION
    assert all(check.keys() >= CHECK for check in fields["verification"]["checks"])
    assert fields["timings"]["solve"] > 0
    assert fields["timings"]["verify"] > 0


def test_version_and_help(run):
    assert run("--version") == f"qsd {qsd_sdp.__version__}\n"
    for command in ("solve", "check", "verify", "prove", "recheck", "explain", "plot", "export"):
        assert command in run("--help")
        assert "Usage" in run(f"{command} --help")


def test_solve(run):
    fields = run("solve trine --backend analytic --json")
    assert_is_a_result(fields, 2 / 3)
    assert (fields["backend"], fields["solver"], fields["case"]) == ("analytic", None, 3)
    assert (fields["support"], fields["labels"]) == ([0, 1, 2], ["A", "B", "C"])
    assert fields["roles"] == ["guessable"] * 3
    fields = run("solve trine -b sdp --solver SCS --time-limit 600 --json")
    assert (fields["backend"], fields["solver"]) == ("sdp", "SCS")
    assert "0.66666666666" in run("solve trine")


def test_solve_takes_a_tolerance(run):
    checks = run("solve trine --tol 1e-3 --json")["verification"]["checks"]
    assert [check["limit"] for check in checks if check["name"] == "gap"] == [1e-3]


def test_roles_on_request(run):
    assert run("solve trine --no-roles --json")["roles"] is None
    assert run("solve random-pure:m=2,dim=40 --json")["roles"] is None
    assert run("solve random-pure:m=2,dim=40 --roles --json")["roles"] == ["guessable"] * 2


def test_result_files(run):
    for suffix in ("json", "npz", "mat"):
        run(f"solve trine -o result.{suffix}")
    assert_is_a_result(json.loads(Path("result.json").read_text(encoding="utf-8")), 2 / 3)
    with np.load("result.npz") as arrays:
        assert arrays.keys() >= RESULT_ARRAYS | {"labels", "roles"}
        assert arrays["support"].tolist() == [0, 1, 2]
    variables = scipy.io.loadmat("result.mat")
    assert variables.keys() >= RESULT_ARRAYS | {"labels", "roles"}
    assert variables["support"].tolist() == [[1, 2, 3]]


def test_effects_stand_in_for_a_large_povm(run):
    fields = run("solve equatorial:m=300000 --no-roles --json")
    assert fields["povm"] is None
    assert len(fields["effects"]) == len(fields["support"])


def test_check(run):
    line = "check equiangular:m=3,overlap=1/2 --backend native -b sdp/SCS -b analytic"
    fields = run(f"{line} --time-limit 600 --json")
    assert (fields["ok"], list(fields["skipped"]), fields["failed"]) == (True, ["analytic"], {})
    assert list(fields["solutions"]) == ["native", "sdp/SCS"]
    assert_is_a_result(fields["solutions"]["native"], 8 / 9)
    assert fields["comparisons"][0].keys() >= COMPARISON
    assert run("check trine -b analytic --json", status=1)["ok"] is False


def test_verify(run):
    run("solve trine --output result.json")
    fields = run("verify trine --povm result.json --sigma result.json --tol 1e-9 --json")
    assert fields.keys() >= VERIFICATION
    assert {check["limit"] for check in fields["checks"] if check["name"] == "gap"} == {1e-9}
    assert (fields["p_guess"], fields["loss"]) == pytest.approx((2 / 3, 0))
    assert (fields["ok"], fields["worst_state"]) == (True, None)

    fields = run("verify trine --sigma result.json --json")
    assert (fields["p_guess"], fields["loss"], fields["worst_state"]) == (None, None, None)

    np.save("guess.npy", [np.zeros((2, 2)), np.eye(2), np.zeros((2, 2))])
    fields = run("verify trine --povm guess.npy --json", status=1)
    assert (fields["ok"], fields["worst_state"]) == (False, 1)
    assert (fields["score"], fields["loss"]) == pytest.approx((1 / 3, 1 / 3))


def test_prove(run):
    fields = run("prove trine --digits 12 --claim 2/3 --time-limit 600 --json")
    lower, upper = Fraction(fields["lower"]), Fraction(fields["upper"])
    assert isinstance(fields["lower"], str)
    assert lower <= Fraction(2, 3) <= upper < lower + Fraction(1, 10**12)
    assert (fields["digits"], fields["exact"], fields["latex"]) == (12, "2/3", r"\frac{2}{3}")
    assert fields["sigma"] == [["1/3", "0"], ["0", "1/3"]]
    assert fields["povm"][0] == [["2/3", "0"], ["0", "0"]]
    assert (fields["roles"], fields["claim"]) == (["guessable"] * 3, "proved")
    assert "exactly" in fields["statement"]
    assert run("prove trine --json")["claim"] is None
    assert run("prove trine --claim 3/4 --json", status=1)["claim"] == "refuted"

    fields = run("prove mirror-symmetric:p=2/5,angle=1 --claim 2/5*(1+sin(2)) --json")
    assert fields["claim"] == "consistent"
    assert [fields[name] for name in ("exact", "latex", "sigma", "povm", "roles")] == [None] * 5


def test_recheck(run):
    proved = run("prove trine -o proof.json --json")
    fields = run("recheck proof.json --json")
    assert (fields["ok"], fields["error"]) == (True, None)
    assert (fields["lower"], fields["upper"]) == (proved["lower"], proved["upper"])

    forged = json.loads(Path("proof.json").read_text(encoding="utf-8")) | {"lower": "0.7"}
    Path("forged.json").write_text(json.dumps(forged), encoding="utf-8")
    fields = run("recheck forged.json --json", status=1)
    assert (fields["ok"], fields["lower"], fields["upper"]) == (False, None, None)
    assert "lower bound" in fields["error"]


def test_explain(run):
    fields = run("explain trine -o page.html --json")
    assert_is_a_result(fields["solution"], 2 / 3)
    assert fields["roles"] == ["guessable"] * 3
    first = fields["ladder"][0]
    assert (first["side"], first["name"], first["value"]) == ("primal", "always guess A", 1 / 3)
    assert Path("page.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    ("options", "name", "start"),
    [
        ("trine", "p.png", b"\x89PNG"),
        ("trine --kind interior", "p.pdf", b"%PDF"),
        ("trine --kind enclosing", "p.svg", b"<?xml"),
        ("trine --kind bloch", "p.svg", b"<?xml"),
        ("trine --kind equidistant", "p.svg", b"<?xml"),
        ("equatorial:m=2 --kind cones", "p.svg", b"<?xml"),
        ("trine --kind bounds", "p.svg", b"<?xml"),
        ("mirror-symmetric --kind map --vary p=0:1/2 --vary angle=0:1", "p.svg", b"<?xml"),
    ],
)
def test_plot(run, options, name, start):
    assert run(f"plot {options} -o {name} --json")["output"] == name
    assert Path(name).read_bytes().startswith(start)


def test_export(run):
    assert run("export trine -o trine.dat-s --json")["output"] == "trine.dat-s"
    assert Path("trine.dat-s").read_text(encoding="utf-8").splitlines()[1:4] == ["3", "3", "2 2 2"]


@pytest.mark.parametrize(
    "line",
    [
        "solve e.json",
        "check e.json -b analytic -b miniball",
        "verify e.json --sigma sigma.npy",
        "prove e.json",
        "explain e.json",
        "plot e.json -o p.svg",
        "export e.json -o p.dat-s",
    ],
)
def test_normalize_and_the_status_of_bad_input(run, line):
    Path("e.json").write_text(UNNORMALISED, encoding="utf-8")
    np.save("sigma.npy", np.eye(2))
    assert run(line, status=2) == ""
    assert run(f"{line} --normalize --json")


def test_standard_input_and_a_file_named_like_a_family(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"x,y,z\n0,0,1\n0,0,0\n")))
    assert run("solve - --json")["p_guess"] == pytest.approx(0.75)
    Path("trine").write_text(UNNORMALISED, encoding="utf-8")
    assert run("solve trine --normalize --json")["p_guess"] == pytest.approx(1)


def test_no_verified_answer(run):
    fields = run("solve trine --tol 1e-17 --json", status=1)
    assert fields["ok"] is False
    assert "no answer" in fields["error"]
    assert 0.6 < fields["lower"] <= 2 / 3 <= fields["upper"] < 0.7
