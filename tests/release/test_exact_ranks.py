"""The tasks with rank decisions answer for exact input as it was stated, and say that they do."""

from qsd_sdp import Ensemble, solve, tasks


def test_ranks_say_whether_they_are_exact():
    found = solve(tasks.Unambiguous(Ensemble([[1, 0], [1, "1e-20"]], normalize=True)))
    assert found.ranks.exact
    assert 4.9999e-41 < found.lower <= 5e-41 <= found.upper < 5.0001e-41
    assert not solve(tasks.Unambiguous(Ensemble([[1, 0], [0.6, 0.8]]))).ranks.exact
