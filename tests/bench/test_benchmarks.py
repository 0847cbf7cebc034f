import json
import math
import shutil
import sys

import pytest

from benchmarks.__main__ import main
from benchmarks.targets import targets
from qsd_sdp import ensembles, solve
from qsd_sdp.bench import records
from qsd_sdp.bench.instances import INSTANCES, QUICK
from qsd_sdp.bench.reporting import scoring
from tests.cases import ROOT


def test_shifted_geometric_mean():
    assert scoring.shifted_geometric_mean([1, 7], shift=1) == pytest.approx(3)
    assert scoring.shifted_geometric_mean([1e-3, 1e-1]) == pytest.approx(
        math.sqrt(0.0011 * 0.1001) - 1e-4
    )


def test_a_failure_never_wins_a_profile():
    ratios = scoring.performance_ratios({"a": [1, 4, math.inf], "b": [2, math.inf, math.inf]})
    assert ratios == {"a": [1, 1, math.inf], "b": [2, math.inf, math.inf]}
    assert [scoring.profile(ratios["b"], factor) for factor in (1, 2, math.inf)] == [
        0,
        1 / 3,
        1 / 3,
    ]


def answered(instance, contestant, seconds, error=0.0):
    fields = {"status": "answered", "claimed": True, "value_error": 0.0, "povm_error": error}
    names = {"instance": instance, "task": "qubit", "contestant": contestant}
    return fields | names | {"seconds": seconds}


def test_success_comes_from_the_errors_and_not_from_the_flag():
    rough, wrong = answered("i", "c", 1, 1e-7), answered("i", "c", 1, math.nan)
    assert [scoring.succeeds(rough, level) for level in scoring.LEVELS] == [True, False]
    assert scoring.seconds_or_infinity(wrong, 1e-6) == math.inf
    assert scoring.claims_falsely(wrong)
    assert not scoring.claims_falsely(wrong, ["value_error"])
    assert not scoring.claims_falsely(wrong | {"claimed": False})


@pytest.mark.parametrize(("error", "ratio"), [(0.0, 100), (1e-3, 0)])
def test_a_target_counts_only_our_verified_answers(error, ratio):
    times = (("auto", 0.01, error), ("toqito", 2, 0.3), ("toqito-tuned", 1, 0.0))
    (target,) = [
        t
        for t in targets([answered("pure-n2-m4", *row) for row in times])
        if not math.isnan(t.measured)
    ]
    assert (target.measured, target.met) == (ratio, ratio >= 50)


def test_instances_are_what_they_say():
    for instance in INSTANCES.values():
        if instance.task in ("qubit", "general") and (instance.known or instance.name in QUICK):
            ensemble = instance.make()
            assert (len(ensemble), ensemble.dim) == (instance.m, instance.n)
            assert instance.known is None or solve(ensemble).p_guess == pytest.approx(
                instance.known, rel=1e-9
            )


@pytest.mark.slow
def test_wrong_hanging_and_missing_contestants(tmp_path):
    names = [
        f"tests.contestants:{name}"
        for name in ("right", "conjugated", "hangs", "dies", "hoards", "absent")
    ]
    words = [
        "--smoke",
        "--instance=three-axes",
        "--only=auto",
        "--seconds=4",
        "--gigabytes=0.5",
        f"--out={tmp_path}",
    ]
    assert main([*words, *(f"--add={name}" for name in names)]) == 1
    rows = records.read(tmp_path / "rows.jsonl")
    assert [row["status"] for row in rows] == [
        *["answered"] * 3,
        "timeout",
        "error",
        "memory",
        "missing",
    ]
    assert [scoring.succeeds(row, 1e-9) for row in rows] == [True, True, *[False] * 5]
    report = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "| tests.contestants:conjugated | 1 / 1 | 0 / 0 | 0 / 0 | 0 / 1 |" in report
    assert "| tests.contestants:hangs | 0 / 0 | 0 / 0 | 0 / 0 | 0 / 0 | 1 timeout |" in report
    assert "| tests.contestants:absent | missing |" in report


@pytest.mark.slow
def test_withholding_a_measurement_raises_no_score(tmp_path):
    added = [f"--add=tests.contestants:{name}" for name in ("conjugated", "withholds", "is_empty")]
    words = ["--smoke", "--instance=three-axes", "--only=enclosing_ball", f"--out={tmp_path}"]
    assert main([*words, *added]) == 1
    wrong, withheld, empty = records.read(tmp_path / "rows.jsonl")
    assert withheld["value_error"] < 1e-9
    assert withheld["povm_error"] is None
    assert scoring.seconds_or_infinity(withheld, 1e-6) == math.inf
    assert "neither a POVM nor a sigma" in empty["detail"]
    report = (tmp_path / "README.md").read_text(encoding="utf-8")
    # Instances, right at both levels, value only, wrong, and no answer.
    assert f"| {wrong['contestant']} | 1 | 0 | 0 | 0 | 1 | 0 |" in report
    assert f"| {withheld['contestant']} | 1 | 0 | 0 | 1 | 0 | 0 |" in report
    # Value, measurement, both, and false claims.
    assert f"| {withheld['contestant']} | 1 / 1 | 0 / 0 | 0 / 0 | 0 / 0 |" in report
    assert "| value only (" in report


def test_outside_the_contest_a_value_is_a_whole_answer():
    row = answered("i", "c", 1, error=None)
    assert not scoring.succeeds(row, 1e-6)
    assert scoring.succeeds(row | {"task": "question"}, 1e-6)


@pytest.mark.slow
def test_an_interrupted_run_resumes(tmp_path):
    words, path = ["--smoke", "--only=auto", f"--out={tmp_path}"], tmp_path / "rows.jsonl"
    assert main(words) == 0
    first, second = path.read_text(encoding="utf-8").splitlines(keepends=True)
    path.write_text(first + second[:40], encoding="utf-8")
    assert main(words) == 0
    kept, redone = path.read_text(encoding="utf-8").splitlines(keepends=True)
    assert (kept, json.loads(redone)["instance"]) == (first, "mixed-n4-m8")
    assert main([*words, "--seconds=9"]) == 2  # Rows measured under other limits are not mixed in.


def test_saved_rows_of_format_1_still_open():
    rows = records.read(ROOT / "tests" / "fixtures" / "rows-1.jsonl")
    assert [scoring.succeeds(row, 1e-9) for row in rows] == [True, True]


RIGHT = """
from qsd_sdp import solve

def f(ensemble):
    import helper
    found = solve(ensemble)
    return helper.adjusted(found.povm), found.sigma
"""


@pytest.mark.slow
def test_an_edited_solver_is_measured_again(qsd, tmp_path, write, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("mine.py", RIGHT)
    write("helper.py", "def adjusted(povm):\n    return povm\n")
    line = ["bench", "--smoke", "--only", "auto", "--add", "mine:f"]
    rows = tmp_path / "benchmark-results" / "smoke" / "rows.jsonl"
    assert qsd(*line).exit_code == 0
    first = rows.read_bytes()
    assert (qsd(*line).exit_code, rows.read_bytes()) == (0, first)

    write("helper.py", "def adjusted(povm):\n    raise ValueError('[red]<b>broken')\n")
    result = qsd(*line)
    assert result.exit_code == 1
    assert "mine:f on 2 of 2 instances: ValueError: [red]<b>broken" in result.stderr
    assert [row["status"] for row in records.read(rows)] == ["answered"] * 2 + ["error"] * 2
    report = rows.with_name("README.md").read_text(encoding="utf-8")
    assert r"\[red\]\<b\>broken" in report
    assert "| three-axes | " in report
    assert "scaling.png" not in report  # One size makes no curve.


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("csdp"), reason="needs Debian's coinor-csdp")
def test_own_instances_and_sdpa_programs(qsd, tmp_path, write):
    (folder := tmp_path / "mine").mkdir()
    ensembles.random_mixed(3, 3, seed=7).save(folder / "a.json")
    ensembles.trine().save(folder / "b.json")
    liar = write("liar.py", "print('Primal objective value: 0.25')")
    programs = ["csdp {problem} {solution}", f"'{sys.executable}' '{liar}'"]
    line = ["bench", "--smoke", "--folder", folder, "--only=auto", "--out", tmp_path / "out"]
    assert qsd(*line, *(f"--sdpa={program}" for program in programs)).exit_code == 0
    rows = records.read(tmp_path / "out" / "rows.jsonl")
    assert [scoring.succeeds(row, 1e-6) for row in rows] == [True, True, False] * 2
    assert rows[1]["povm_error"] is not None

    ensembles.bb84().save(folder / "b.json")
    assert qsd(*line).exit_code == 0
    rows = records.read(tmp_path / "out" / "rows.jsonl")
    assert [row["m"] for row in rows if row["instance"] == "b.json"] == [4]


def test_an_instance_can_be_exported(qsd, tmp_path):
    assert qsd("export", "mixed-n4-m8", "-o", tmp_path / "a.dat-s").exit_code == 0
    assert "8 states in dimension 4" in (tmp_path / "a.dat-s").read_text(encoding="utf-8")
    assert "not one minimum-error" in qsd("export", "batch", "-o", tmp_path / "b.dat-s").stderr
