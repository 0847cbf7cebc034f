"""`qsd sweep`: its grids, its table, its files and its failed points."""

import csv
import json
import math

import numpy as np
import pytest

from qsd_sdp import Ensemble, ensembles, square_root_measurement, verify
from qsd_sdp.analysis.square_root import square_root_error
from qsd_sdp.errors import notify
from qsd_sdp.files.tables.sheets import write_csv
from qsd_sdp.solving.plan import Plan


def points(qsd, *words):
    result = qsd("sweep", *words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["points"]


def helstrom_error(squared_overlap):
    return squared_overlap / (2 + 2 * math.sqrt(1 - squared_overlap))


def test_binary_phase_shift_keying_follows_helstrom(qsd):
    found = points(qsd, "phase-shift-keying:m=2", "--vary", "photons=0:20")
    assert [point["photons"] for point in found] == list(range(21))
    for point in found:
        truth = helstrom_error(math.exp(-4 * point["photons"]))
        assert point["status"] == "ok"
        assert point["error_lower"] * (1 - 1e-14) <= truth <= point["error_upper"] * (1 + 1e-14)
        assert point["error_upper"] - point["error_lower"] <= 1e-6 * truth
        assert point["square_root_error"] == pytest.approx(truth, rel=1e-5, abs=0)


def test_copies_of_a_file_on_two_workers(qsd, write):
    path = write("pair.json", '{"states": [{"ket": [1, 0]}, {"ket": ["3/5", "4/5"]}]}')
    found = points(qsd, path, "--vary", "copies=1:100", "--points", 4, "--workers", 2)
    assert [point["copies"] for point in found] == [1, 34, 67, 100]
    for point in found:
        truth = helstrom_error(0.36 ** point["copies"])
        assert point["p_error"] == pytest.approx(truth, rel=1e-6, abs=0)


def test_a_failed_point_is_marked_in_the_table_the_file_and_the_plot(qsd, tmp_path):
    table, picture = tmp_path / "qam.csv", tmp_path / "qam.svg"
    line = ["qam", "--vary", "m=4,5,9", "--vary", "photons=1,2", "-o", table, "-o", picture]
    result = qsd("sweep", *line)
    assert result.exit_code == 0
    assert "failed at m = 5, photons = 1 and 1 more" in result.stdout
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"] * 2
    assert rows[1]["p_guess"] == ""
    assert "square" in rows[1]["remark"]
    for words in ("no verified answer", "photons = 2", "square-root measurement"):
        assert words in picture.read_text(encoding="utf-8")


def test_an_error_that_doubles_cannot_resolve_is_wide_and_still_true(qsd, write):
    path = write("coins.json", '{"states": [{"bloch": [0, 0, 0.9]}, {"bloch": [0, 0, -0.9]}]}')
    few, many = points(qsd, path, "--vary", "copies=1,101")
    assert (few["status"], few["p_error"]) == ("ok", pytest.approx(0.05))
    truth = sum(math.comb(101, k) * 0.05**k * 0.95 ** (101 - k) for k in range(51, 102))
    assert many["status"] == "wide"
    assert many["error_lower"] <= truth <= many["error_upper"]
    assert many["square_root_error"] is None


def test_no_verified_point_is_a_failure(qsd):
    assert qsd("sweep", "qam", "--vary", "photons=1,2", "--backend", "analytic").exit_code == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("qam --vary photons=-1:3", "photons must lie between"),
        ("qam --vary photons=3:1", "must rise"),
        ("qam --vary photons", "NAME=LOW:HIGH"),
        ("qam --vary photon=0:1", "no parameter 'photon'"),
        ("qam --vary photons=0:i", "real number"),
        ("trine --vary copies=0:3", "number of copies"),
        ("trine --vary copies=1:2.5", "whole numbers"),
        ("trine --vary copies=1:3 --copies 2", "not both"),
        ("trine --vary copies=1:3 --vary copies=4,5", "twice"),
        ("qam --vary photons=0:1 --vary thermal=0:1 --points 200", "the limit is 10,000"),
        ("qam --vary photons=0:1 --workers 0", "--workers"),
        ("qam --vary photons=0:1 -o curve.txt", "must end in"),
    ],
)
def test_bad_input(qsd, line, cause):
    result = qsd("sweep", *line.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_square_root_error_is_that_of_the_measurement():
    mixed = ensembles.random_mixed(3, 2, seed=4, priors=[0.5, 0.3, 0.2]).copies(4)
    for ensemble in (mixed, ensembles.qam(9, 2)):
        plain = Ensemble(np.array(ensemble.states), ensemble.priors)
        score = verify(plain, square_root_measurement(plain)).score
        assert square_root_error(ensemble) == pytest.approx(1 - score, abs=1e-9)


def test_text_in_a_sheet_is_no_formula(tmp_path):
    write_csv(tmp_path / "rows.csv", [{"=a": -1.5, "remark": "=1+1"}])
    assert (tmp_path / "rows.csv").read_text(encoding="utf-8") == "'=a,remark\n-1.5,'=1+1\n"


def test_a_notice_from_solving_goes_into_the_points_remark(qsd, monkeypatch):
    def with_notice(plan, best_effort=Plan.best_effort):
        notify("take care")
        return best_effort(plan)

    monkeypatch.setattr(Plan, "best_effort", with_notice)
    found = points(qsd, "equatorial", "--vary", "m=3,4", "--workers", 1)
    assert [point["remark"] for point in found] == ["take care"] * 2
