"""The names that were released after commit 612f698."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, verify

PAIR = Ensemble([[1, 0], [0.6, 0.8]])


def test_verify_compares_a_povm_with_the_optimum():
    standard_basis = [np.diag([1, 0]), np.diag([0, 1])]
    verdict = verify(PAIR, standard_basis, compare=True)
    assert (verdict.optimum, verdict.loss) == pytest.approx((0.9, 0.08))
    assert verdict.worst_state in (0, 1)
    plain = verify(PAIR, standard_basis)
    assert (plain.optimum, plain.loss, plain.worst_state) == (None, None, None)
