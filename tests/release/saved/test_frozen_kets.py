"""Pins: a POVM in a basis that has been released verifies, and the verdict names any other basis.

The kets are written out, so this fails if a rule changes and `verify` forgets the old one.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from qsd_sdp import Ensemble, Notice, solve, verify

IN_ORDER = [[1, 0, 0], [0.96, 0.28, 0], [0, 0, 1]]
PIVOTED = [[1, 0, 0], [0.96, 0, 0.28], [0, 1, 0]]
DEPENDENT = [[1, 0], [0.96, 0.28j], [0, 1]]


@pytest.mark.parametrize(
    ("gram", "kets"),
    [
        ([[1, "24/25", 0], ["24/25", 1, 0], [0, 0, 1]], IN_ORDER),
        ([[1, 0.96, 0], [0.96, 1, 0], [0, 0, 1]], PIVOTED),
        ([[1, "24/25", 0], ["24/25", 1, "-7*i/25"], [0, "7*i/25", 1]], DEPENDENT),
        ([[1, 0.96, 0], [0.96, 1, -0.28j], [0, 0.28j, 1]], DEPENDENT),
    ],
)
def test_a_povm_for_the_kets_of_each_released_rule(gram, kets):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        assert verify(Ensemble.from_gram(gram), solve(Ensemble(kets)).povm).ok


def test_the_verdict_of_the_command_says_that_it_used_another_basis(run):
    fields = {"gram": [[1, 0.96, 0], [0.96, 1, 0], [0, 0, 1]]}
    fields["states"] = [{"ket": ket} for ket in IN_ORDER]
    Path("e.json").write_text(json.dumps(fields), encoding="utf-8")
    for kets, is_another in ((IN_ORDER, False), (PIVOTED, True)):
        np.save("povm.npy", solve(Ensemble(kets)).povm)
        remarks = run("verify e.json --povm povm.npy --json")["remarks"]
        assert any("basis" in remark for remark in remarks) == is_another
