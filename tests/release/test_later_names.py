"""The names that were released after commit 612f698."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, Family, TaskSolution, solve, tasks, verify

PAIR = Ensemble([[1, 0], [0.6, 0.8]])


def test_verify_compares_a_povm_with_the_optimum():
    standard_basis = [np.diag([1, 0]), np.diag([0, 1])]
    verdict = verify(PAIR, standard_basis, compare=True)
    assert (verdict.optimum, verdict.loss) == pytest.approx((0.9, 0.08))
    assert verdict.worst_state in (0, 1)
    plain = verify(PAIR, standard_basis)
    assert (plain.optimum, plain.loss, plain.worst_state) == (None, None, None)


def test_the_dual_variables_by_name(tmp_path):
    bell = Ensemble([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]], normalize=True)
    assert solve(PAIR).dual == {}
    for task, shapes in [
        (tasks.ErrorMargin(PAIR, 0.05), {"multiplier": ()}),
        (tasks.Minimax(PAIR), {"priors": (2,)}),
        (tasks.PPT(bell, (2, 2)), {"Q": (1, 3, 4, 4)}),
        (
            tasks.PPT(bell, (2, 2), level=2),
            {"Q1": (3, 8, 8), "Q2": (3, 6, 6), "extensions": (3, 6, 6)},
        ),
    ]:
        solve(task).save(tmp_path / "result.npz")
        found = TaskSolution.load(tmp_path / "result.npz")
        for name, shape in shapes.items():
            assert np.shape(found.dual[name]) == shape
            assert np.load(tmp_path / "result.npz")[f"dual_{name}"].shape == shape
        assert verify(task, found.povm, found.sigma, dual=found.dual, tol=1e-6).ok


def test_a_task_on_copies_has_blocks():
    mixed = Ensemble.from_bloch([[0, 0, 0.8], [0.6, 0, 0]])
    found = solve(tasks.NeymanPearson(mixed.copies(3), 0.05))
    assert [(block.multiplicity, block.povm.shape) for block in found.blocks] == [
        (1, (2, 4, 4)),
        (2, (2, 2, 2)),
    ]
    assert solve(tasks.Exclusion(mixed)).blocks is None


def test_ranks_say_whether_they_are_exact():
    found = solve(tasks.Unambiguous(Ensemble([[1, 0], [1, "1e-20"]], normalize=True)))
    assert found.ranks.exact
    assert 4.9999e-41 < found.lower <= 5e-41 <= found.upper < 5.0001e-41
    assert not solve(tasks.Unambiguous(Ensemble([[1, 0], [0.6, 0.8]]))).ranks.exact


def test_a_family_of_bloch_vectors_takes_normalize():
    family = Family.from_bloch([[0, 0, "z"], [0, 0, -1]], domain={"z": (1, 2)}, normalize=True)
    assert solve(family(z=2)).p_guess == pytest.approx(1)
