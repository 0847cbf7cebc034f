"""Every command, option and JSON field in docs/command-line.md."""

import csv
import io
import json
import math
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import qsd_sdp

from .support import EXAMPLES, is_html

RESULT_ARRAYS = {"format", "p_guess", "lower", "upper", "min_entropy", "backend", "support"}
RESULT_ARRAYS |= {"povm", "sigma", "p_error", "error_lower", "error_upper", "outcomes"}
RESULT = RESULT_ARRAYS | {"solver", "case", "effects", "verification", "timings"}
VERIFICATION = {"ok", "lower", "upper", "score", "optimality_judged", "checks"}
CHECK = {"name", "residual", "limit", "ok", "state"}
COMPARISON = {"first", "second", "ok", "p_guess_difference", "p_guess_limit"}
COMPARISON |= {"sigma_difference", "sigma_limit"}
UNNORMALISED = '{"states": [{"ket": [2, 0], "prior": 1}, {"ket": [0, 3], "prior": 3}]}'
SWEEP_COLUMNS = {"p_guess", "lower", "upper", "p_error", "error_lower", "error_upper"}
SWEEP_COLUMNS |= {"square_root_error", "status", "remark"}

# The options of each command. An option that takes a value is followed by a sample of one.
READING = "--normalize --priors 1/2,1/2 --copies 2 --variable X"
OUTPUT = "-o FILE --output FILE"
SOLVING = "--task exclusion -b native --backend native --time-limit 9"
OPTIONS = {
    "solve": f"{READING} {OUTPUT} {SOLVING} --solver SCS --tol 1 --error-tol 1 --roles --no-roles",
    "check": f"{READING} {SOLVING}",
    "verify": f"{READING} --task exclusion --povm FILE --sigma FILE --tol 1",
    "sweep": f"{READING} {OUTPUT} {SOLVING} --vary m=2:3 --points 2 --tol 1 --error-tol 1 "
    "--workers 2",
    "formula": f"{READING} {OUTPUT} --claim 1 --vary m=2:3 --task exclusion --error --samples 9 "
    "--seed 1 --tol 1",
    "derive": f"{OUTPUT} --samples 9 --seed 1 --time-limit 9",
    "prove": f"{READING} {OUTPUT} --digits 9 --claim 1 --povm FILE --time-limit 9",
    "recheck": "",
    "explain": f"{READING} {OUTPUT} --typeset",
    "lesson": OUTPUT,
    "plot": f"{READING} {OUTPUT} --kind map --view 20,-50 --typeset --vary m=2:3 --resolution 9",
    "export": f"{READING} {OUTPUT}",
    "bench": "--smoke --quick --list --instance trine --only auto --folder FOLDER --add a:b "
    "--sdpa csdp --seconds 9 --gigabytes 1 --out FOLDER",
}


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
    listing = run("--help")
    assert all(command in listing for command in OPTIONS)
    assert run("-h") == listing


@pytest.mark.parametrize("command", OPTIONS)
def test_each_command_takes_its_options(run, command):
    """The parser refuses an unknown option before it prints the help, so nothing is solved."""
    assert run(f"{command} {OPTIONS[command]} --help").strip()
    run(f"{command} --no-such-option --help", status=2)


def test_solve(run):
    fields = run("solve trine --backend analytic --json")
    assert_is_a_result(fields, 2 / 3)
    assert (fields["backend"], fields["solver"], fields["case"]) == ("analytic", None, 3)
    assert (fields["support"], fields["labels"]) == ([0, 1, 2], ["A", "B", "C"])
    assert fields["roles"] == ["guessable"] * 3
    fields = run("solve trine -b sdp --solver SCS --time-limit 600 --json")
    assert (fields["backend"], fields["solver"]) == ("sdp", "SCS")
    assert "0.66666" in run("solve trine")


def test_solve_takes_a_tolerance(run):
    checks = run("solve trine --tol 1e-3 --json")["verification"]["checks"]
    assert [check["limit"] for check in checks if check["name"] == "gap"] == [1e-3]


def test_solve_takes_a_tolerance_for_the_error(run):
    fields = run("solve phase-shift-keying:m=2,photons=20 --error-tol 1e-9 --json")
    for name in ("p_error", "error_lower", "error_upper"):
        assert fields[name] == pytest.approx(math.exp(-80) / 4, rel=2e-9, abs=0)


@pytest.mark.parametrize(
    ("ensemble", "p_guess"),
    [
        ("six-state", 1 / 3),
        ("mirror-symmetric:p=1/2,angle=45°", 1),
        ("coherent:amplitudes=1;-1", (1 + math.sqrt(1 - math.exp(-4))) / 2),
        ("pulse-position:m=2,photons=1", (1 + math.sqrt(1 - math.exp(-2))) / 2),
        ("qam:m=4,photons=0.5", 0.73825805045791160866),
        ("equiangular:m=2,overlap=0.6 --priors 1/4,3/4", (1 + math.sqrt(1 - 0.75 * 0.6**2)) / 2),
        ("equiangular:m=2,overlap=0.6 --copies 2", (1 + math.sqrt(1 - 0.6**4)) / 2),
        ("mirror.json:p=3/10,a=pi/3", 44 / 65),
        ("workspace.mat --variable mine", 0.9),
        ("a.txt b.npy --priors 1/2,1/2", 0.9),
    ],
)
def test_ways_to_name_an_ensemble(run, ensemble, p_guess):
    shutil.copy(EXAMPLES / "mirror.json", ".")
    scipy.io.savemat("workspace.mat", {"mine": [[1, 0.6], [0, 0.8]]})
    np.savetxt("a.txt", [1, 0])
    np.save("b.npy", [0.6, 0.8])
    assert run(f"solve {ensemble} --json")["p_guess"] == pytest.approx(p_guess)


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
    assert (fields["status"], fields["less_accurate"]) == ("pass", {})
    fields = run("check trine -b analytic --json", status=1)
    assert (fields["ok"], fields["status"]) == (False, "incomplete")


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


def test_sweep(run):
    line = "sweep equiangular --vary overlap=0:0.6 --vary m=2,3 --points 2"
    fields = run(f"{line} -o curve.csv -o curve.svg --json")
    assert fields["ok"] is True
    points = fields["points"]
    assert [(each["overlap"], each["m"]) for each in points] == [(0, 2), (0.6, 2), (0, 3), (0.6, 3)]
    assert all(each.keys() >= SWEEP_COLUMNS and each["status"] == "ok" for each in points)
    errors = (points[1]["p_error"], points[1]["square_root_error"])
    assert errors == pytest.approx((0.1, 0.1))
    with open("curve.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0].keys() >= SWEEP_COLUMNS | {"overlap", "m"}
    assert [float(row["p_guess"]) for row in rows] == [each["p_guess"] for each in points]
    assert Path("curve.svg").read_bytes().startswith(b"<?xml")


def test_sweep_over_copies_and_a_point_that_fails(run):
    points = run("sweep trine --vary copies=1:2 --json")["points"]
    assert [each["copies"] for each in points] == [1, 2]
    assert [each["p_guess"] for each in points] == pytest.approx([2 / 3, 1 / 2 + math.sqrt(2) / 3])
    # The analytic back end takes only qubits, and m equiangular kets span m dimensions.
    points = run("sweep equiangular --vary m=2,3 -b analytic --json")["points"]
    assert [each["status"] for each in points] == ["ok", "failed"]
    assert points[1]["remark"]
    assert run("sweep equiangular --vary m=3,4 -b analytic --json", status=1)["ok"] is False


def test_formula(run):
    shutil.copy(EXAMPLES / "mirror.json", ".")
    line = "formula mirror.json --claim 'p*(1 + sin(2a))' --samples 4 --seed 1"
    assert run(f"{line} --vary p=0.45:0.5 --vary a=0.2:1.3 --json")["ok"] is True
    fields = run(f"{line} --vary p=0.1:0.5 -o claim.svg --json", status=1)
    assert fields.keys() >= {"points", "skipped", "noisy", "worst_deviation", "lower", "upper"}
    assert (fields["ok"], fields["counterexample"].keys()) == (False, {"p", "a"})
    assert fields["claimed"] < fields["lower"]
    assert Path("claim.svg").read_bytes().startswith(b"<?xml")
    line = "formula equatorial --vary m=3:5 --error --claim '1 - 2/m' --tol 1e-6"
    assert run(f"{line} --json")["ok"] is True


def test_derive(run):
    family = {"domain": {"v": [0, 1]}, "states": [{"bloch": [0, 0, "v"]}, {"bloch": [0, 0, "-v"]}]}
    Path("family.json").write_text(json.dumps(family | {"labels": ["A", "B"]}), encoding="utf-8")
    fields = run("derive family.json --samples 5 --seed 1 --time-limit 600 -o formula.tex --json")
    assert (fields["complete"], fields["uncovered"]) == (True, 0)
    assert fields["points"] > 0
    assert fields["latex"] in Path("formula.tex").read_text(encoding="utf-8")
    piece = fields["pieces"][0]
    assert piece["guessed"] == ["A", "B"]
    for text in (fields["formula"], piece["value"], piece["condition"]):
        assert isinstance(text, str)


def test_prove(run):
    fields = run("prove trine --digits 12 --claim 2/3 --time-limit 600 --json")
    lower, upper = Fraction(fields["lower"]), Fraction(fields["upper"])
    assert isinstance(fields["lower"], str)
    assert lower <= Fraction(2, 3) <= upper < lower + Fraction(1, 10**12)
    assert (fields["digits"], fields["exact"], fields["latex"]) == (12, "2/3", r"\frac{2}{3}")
    assert fields["sigma"] == [["1/3", "0"], ["0", "1/3"]]
    assert fields["povm"][0] == [["2/3", "0"], ["0", "0"]]
    assert (fields["roles"], fields["claim"]) == (["guessable"] * 3, "proved")
    assert isinstance(fields["statement"], str)
    assert isinstance(fields["minimal_polynomial"], str)
    assert Fraction(fields["input_radius"]) == 0
    assert (fields["candidate"], fields["your_povm"]) == (None, None)
    assert run("prove trine -o result.tex --json")["claim"] is None
    assert r"\frac{2}{3}" in Path("result.tex").read_text(encoding="utf-8")
    fields = run("prove trine --claim 3/4 --json", status=1)
    assert fields["claim"] == "refuted"
    assert float(Fraction(fields["miss"])) == pytest.approx(1 / 12, rel=0.01)


def test_prove_about_rounded_input(run):
    np.save("rounded.npy", [[1, 0], [0.6, 0.8]])
    fields = run("prove rounded.npy --claim 9/10 --json")
    assert fields.keys() >= {"exact", "latex", "sigma", "povm", "roles"}
    assert fields["claim"] == "consistent"
    assert fields["agreeing_digits"] >= 12
    assert 0 < Fraction(fields["input_radius"]) < 1e-14


@pytest.mark.parametrize(
    ("effects", "verdict", "status"),
    [
        ([[[1, 0], [0, 0]], [[0, 0], [0, 1]]], "optimal", 0),
        ([[[0, 0], [0, 1]], [[1, 0], [0, 0]]], "not-optimal", 1),
        ([[[1, 0], [0, 1]], [[0, 0], [0, 1]]], "not-a-povm", 1),
    ],
)
def test_prove_judges_a_povm(run, effects, verdict, status):
    np.save("e.npy", np.eye(2))
    povm = {"povm": [{"matrix": effect} for effect in effects]}
    Path("povm.json").write_text(json.dumps(povm), encoding="utf-8")
    assert run("prove e.npy --povm povm.json --json", status)["your_povm"] == verdict


def test_recheck(run):
    proved = run("prove trine -o proof.json --json")
    fields = run("recheck proof.json --json")
    assert (fields["ok"], fields["error"]) == (True, None)
    assert (fields["lower"], fields["upper"]) == (proved["lower"], proved["upper"])
    assert 0 <= Fraction(fields["slack"]) <= Fraction(1, 10**12)
    assert "2/3" in fields["exact"]

    forged = json.loads(Path("proof.json").read_text(encoding="utf-8")) | {"lower": "0.7"}
    Path("forged.json").write_text(json.dumps(forged), encoding="utf-8")
    fields = run("recheck forged.json --json", status=1)
    assert (fields["ok"], fields["lower"], fields["upper"]) == (False, None, None)
    assert fields["error"].strip()


def test_explain(run):
    fields = run("explain trine -o page.html --typeset --json")
    assert_is_a_result(fields["solution"], 2 / 3)
    assert fields["roles"] == ["guessable"] * 3
    assert all(rung.keys() >= {"side", "name", "value"} for rung in fields["ladder"])
    assert {rung["side"] for rung in fields["ladder"]} >= {"primal", "dual"}
    assert is_html("page.html")


def test_lesson(run):
    assert run("lesson --json")["output"] == "lesson.html"
    assert is_html("lesson.html")


@pytest.mark.parametrize(
    ("options", "name", "start"),
    [
        ("trine", "p.png", b"\x89PNG"),
        ("trine --kind interior", "p.pdf", b"%PDF"),
        ("trine --kind enclosing", "p.svg", b"<?xml"),
        ("trine --kind bloch --view 20,-50 --typeset", "p.svg", b"<?xml"),
        ("trine --kind equidistant", "p.svg", b"<?xml"),
        ("equatorial:m=2 --kind cones", "p.svg", b"<?xml"),
        ("trine --kind bounds", "p.svg", b"<?xml"),
        (
            "mirror-symmetric --kind map --vary p=0:1/2 --vary angle=0:1 --resolution 3",
            "p.svg",
            b"<?xml",
        ),
    ],
)
def test_plot(run, options, name, start):
    assert run(f"plot {options} -o {name} --json")["output"] == name
    assert Path(name).read_bytes().startswith(start)


def test_export(run):
    assert run("export trine -o trine.dat-s --json")["output"] == "trine.dat-s"
    lines = Path("trine.dat-s").read_text(encoding="utf-8").splitlines()
    # In the SDPA format, a comment starts with a quotation mark or an asterisk.
    assert [line for line in lines if not line.startswith(('"', "*"))][:3] == ["3", "3", "2 2 2"]
    assert run("export mixed-n4-m8 -o instance.dat-s --json")["output"] == "instance.dat-s"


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
    assert fields["error"].strip()
    assert 0.6 < fields["lower"] <= 2 / 3 <= fields["upper"] < 0.7
