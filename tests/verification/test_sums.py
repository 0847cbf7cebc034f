"""The verdict on a direct sum, given made-up verdicts on its blocks."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from qsd_sdp.core.forms import Matrices
from qsd_sdp.reductions import Block, Reduction
from qsd_sdp.verification import Check, Verification, Witness
from qsd_sdp.verification.sums import SummedWitness, summed_bounds, summed_verdict

TOL = 1e-7


def reduction(*rewards, error=0.0):
    """Return blocks of dimension 1. Each argument lists the states' weights in one block."""
    blocks = [
        Block(
            name="block",
            dim=1,
            multiplicity=1,
            weight=sum(weights),
            operators=lambda weights=weights: Matrices.of(np.reshape(weights, (-1, 1, 1))),
            isometries=None,
        )
        for weights in rewards
    ]
    return Reduction(description="blocks", blocks=blocks, representation_error=error)


def verdict(lower, upper, negativity=0.0):
    checks = (
        Check("effects_positive", negativity, TOL, negativity <= TOL, None),
        Check("gap", 0.0, TOL, True, None),
    )
    return Verification(checks[0].ok, lower, upper, checks, score=lower, optimality_judged=True)


def test_the_bounds_add_the_blocks_the_unsolved_weight_and_both_errors():
    blocks = reduction([0.5], [0.3], [0.2], error=0.01)
    solved = {0: verdict(0.2, 0.25), 1: verdict(0.1, 0.2)}
    assert summed_bounds(blocks, solved, 0.002) == pytest.approx((0.3 - 0.012, 0.65 + 0.012))


@pytest.mark.parametrize("values", [(0.1, 0.2), (0.1, 0.7)], ids=["up", "down"])
def test_the_bounds_allow_for_the_rounding_of_their_sum(values):
    solved = {index: verdict(value, value) for index, value in enumerate(values)}
    lower, upper = summed_bounds(reduction([0.2], [0.8]), solved, 0.0)
    assert lower <= sum(map(Fraction, values)) <= upper


def test_the_gap_is_that_of_the_sum_relative_to_its_value():
    blocks = [verdict(0.01, 0.01)]
    assert summed_verdict(blocks, (0.01, 0.01), TOL, None).ok
    assert not summed_verdict(blocks, (0.01, 0.01 * (1 + 3 * TOL)), TOL, None).ok


def test_one_refused_block_refuses_the_sum():
    good = verdict(0.2, 0.2)
    found = summed_verdict([good, verdict(0.2, 0.2, negativity=0.1)], (0.4, 0.4), TOL, None)
    assert (found.ok, found["effects_positive"].residual) == (False, 0.1)
    # A block is also refused if its effects are beyond repair, and then no check need fail.
    assert not summed_verdict([good, replace(good, ok=False)], (0.4, 0.4), TOL, None).ok


def test_an_unsolved_block_gets_a_povm_and_a_feasible_sigma():
    one = np.ones((1, 1))
    solved = Witness(count=2, dim=1, support=np.array([1]), effects=one[None], sigma=0.6 * one)
    blocks = reduction([0.3, 0.6], [0.07, 0.03])
    _, unsolved = SummedWitness(count=2, dim=2, reduction=blocks, solved={0: solved}).blocks()
    assert unsolved.povm.ravel().tolist() == [0, 1]
    assert unsolved.sigma.item() == pytest.approx(0.1)
