"""The bounds on a tiny error probability, given forged certificates for two kets."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb_mat, arb

from qsd_sdp.core import multiprecision
from qsd_sdp.core.program import WeightedRoot
from qsd_sdp.verification.tiny_errors import error_bounds

PHASES = [1, 1j]


def bounds(gram, weights, factor):
    with multiprecision.precision(200):
        certificate = WeightedRoot(list(map(arb, weights)), acb_mat(np.asarray(factor).tolist()))
        return error_bounds(acb_mat(np.asarray(gram).tolist()), certificate)


def helstrom_error(gram):
    total = np.trace(gram).real
    return (total - (total**2 - 4 * abs(gram[0, 1]) ** 2) ** 0.5) / 2


def pair(overlap):
    """Return the weighted Gram matrix of two equally likely kets."""
    return np.array([[1, overlap], [np.conj(overlap), 1]]) / 2


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("overlap", [0, 0.01, 0.59, 0.6, 0.61, 0.99])
@pytest.mark.parametrize("stated", [0, 0.01, 0.6, 1])
def test_a_certificate_for_other_kets_gives_true_bounds(stated, overlap, phase):
    values, vectors = np.linalg.eigh(pair(phase * overlap))
    gram = pair(phase * stated)
    lower, _, upper = bounds(gram, [1, 1], vectors * values**0.25)
    assert lower <= helstrom_error(gram) <= upper


def test_the_bounds_hold_for_every_gram_matrix_in_the_enclosure():
    values, vectors = np.linalg.eigh(pair(0.6))
    overlap = arb(0.3, 0.005)
    lower, _, upper = bounds([[0.5, overlap], [overlap, 0.5]], [1, 1], vectors * values**0.25)
    assert lower <= helstrom_error(pair(0.59)) < helstrom_error(pair(0.61)) <= upper


@pytest.mark.parametrize("weights", [(1, 1), (0.25, 0.25), (1, 4), (4, 0.25)])
def test_a_certificate_that_fits_the_kets_but_is_not_optimal_gives_true_bounds(weights):
    for seed in range(8):
        factor = np.random.default_rng(seed).normal(size=(2, 2, 2)) @ [0.3, 0.3j]
        for root in (factor @ factor.conj().T, factor @ factor.T, factor @ factor):
            gram = root.conj().T @ root / np.sqrt(np.outer(weights, weights))
            lower, _, upper = bounds(gram, weights, factor)
            assert lower <= helstrom_error(gram) <= upper


@pytest.mark.parametrize("weight", [2.0, 3.0, 5.0, 7.0, 11.0])
def test_the_bounds_are_rounded_outwards(weight):
    # With M = [[5, 4], [4, 5]] / 16 the measurement is optimal, and errs with 1 / (8 weight).
    with multiprecision.precision(200):
        factor = acb_mat([[2, 1], [1, 2]]) / 4
        gram = factor**4 / weight
        lower, _, upper = error_bounds(gram, WeightedRoot([arb(weight)] * 2, factor))
    assert lower <= 1 / (8 * Fraction(weight)) <= upper
    assert upper - lower < 1e-16


@pytest.mark.parametrize(("weight", "entry"), [(0, 1), (-1, 1), (1, math.nan), (1, math.inf)])
def test_a_meaningless_certificate_gives_the_trivial_bounds(weight, entry):
    lower, _, upper = bounds(pair(0.6), [1, weight], np.diag([1.0, entry]))
    assert (lower, upper) == (0, 1)
