"""Pins: the fields `undecided` and `boundary_only`, and a check that takes the family's domain."""

import json
import subprocess
import sys

from qsd_sdp import Family, check_formula

FAMILY = Family.from_bloch([[0, 0, "v"], [0, 0, "-v"]], domain={"v": (0, 1)})


def test_the_domain_may_be_left_out():
    result = check_formula(FAMILY, "(1 + v)/2", samples=3)
    assert (result.ok, result.undecided, result.boundary_only) == (True, 0, False)


def test_a_failure_on_the_boundary_alone():
    result = check_formula(FAMILY, "(v + v^2)/(2v)", samples=3)
    assert (result.ok, result.counterexample, result.boundary_only) == (False, {"v": 0}, True)


def test_an_undecided_point_is_neither_a_pass_nor_a_counterexample():
    line = "formula equatorial --vary m=3,5 --claim 2/m --tol 1e-30 --json"
    command = [sys.executable, "-m", "qsd_sdp", *line.split()]
    done = subprocess.run(command, capture_output=True, check=False)
    fields = json.loads(done.stdout)
    assert (done.returncode, fields["ok"], fields["counterexample"]) == (1, False, None)
    assert (fields["points"], fields["undecided"], fields["boundary_only"]) == (2, 2, False)
