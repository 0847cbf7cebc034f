"""How a user enters a solver of their own in `qsd bench`, as docs/benchmarking.md describes it."""

import json
import shlex
import sys
from pathlib import Path

import pytest

from qsd_sdp import ensembles

CONTESTANTS = {"auto", "native", "miniball", "analytic", "sdp/SCS", "sdp/CLARABEL", "socp/SCS"}
CONTESTANTS |= {"socp/CLARABEL", "toqito", "toqito-tuned", "toqito-primal", "toqito-dual", "qics"}
CONTESTANTS |= {"script/SCS", "script/CLARABEL", "primal/SCS", "primal/CLARABEL"}
ROW = {"format", "instance", "contestant", "status", "seconds", "value_error", "povm_error"}

# For the trine, twice each weighted state is an optimal effect, and sigma is I/3.
SOLVERS = """
import numpy as np

def with_sigma(ensemble):
    return 2 * ensemble.priors[:, None, None] * ensemble.states, np.eye(2) / 3

def without_sigma(ensemble):
    return with_sigma(ensemble)[0], None
"""
SDPA_PROGRAM = """
import sys

assert open(sys.argv[1], "rb").read()
print("Primal objective value:", 2 / 3)
"""


def test_the_list_of_instances_and_contestants(run):
    assert set(run("bench --list").split()) >= CONTESTANTS | {"trine", "mixed-n8-m16"}


def test_own_solvers_on_own_instances(run):
    Path("instances").mkdir()
    ensembles.trine().save("instances/trine.json")
    Path("mine.py").write_text(SOLVERS, encoding="utf-8")
    Path("program.py").write_text(SDPA_PROGRAM, encoding="utf-8")
    program = shlex.quote(shlex.join([sys.executable, "program.py", "{problem}"]))
    # The built-in contestant takes only balls, so the user's three solvers are all that run.
    run(
        "bench --smoke --folder instances --only enclosing_ball --add mine:with_sigma "
        f"--add mine:without_sigma --sdpa {program} --seconds 600 --gigabytes 4 --out results"
    )
    rows = list(map(json.loads, Path("results/rows.jsonl").read_bytes().splitlines()))
    assert len(rows) == 3
    assert {row["contestant"] for row in rows} >= {"mine:with_sigma", "mine:without_sigma"}
    for row in rows:
        assert row.keys() >= ROW
        assert (row["instance"], row["status"]) == ("trine.json", "answered")
        assert row["value_error"] == pytest.approx(0, abs=1e-9)
    assert "with_sigma" in Path("results/README.md").read_text(encoding="utf-8").replace("\\", "")
