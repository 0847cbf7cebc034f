"""Results that hold every dual variable."""

import pytest

from qsd_sdp import Ensemble, TaskSolution, tasks, verify

from ..support import FIXTURES

BELL = Ensemble([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]], normalize=True)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_a_ppt_result_with_its_multipliers(suffix):
    found = TaskSolution.load(FIXTURES / "dual" / f"ppt.{suffix}")
    assert found.dual["Q"].shape == (1, 3, 4, 4)
    verdict = verify(tasks.PPT(BELL, (2, 2)), found.povm, found.sigma, dual=found.dual)
    assert verdict.ok
    assert verdict.lower <= 2 / 3 <= verdict.upper
