"""The error probability of pure states, however small it is. This module needs python-flint.

Throughout, A is the weighted Gram matrix, A_xy = sqrt(p_x p_y) <psi_x|psi_y>.
"""

import math
import sys
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb

from qsd_sdp.backends.native import precise
from qsd_sdp.core import multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Matrix, identity, midpoints
from qsd_sdp.inputs.stated import enclosures, radius
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.verification.tiny_errors import ErrorBounds, error_bounds

#: The least error that is told from zero. Doubles underflow not far below it.
SMALLEST = 1e-290
# The digits of a first look at the overlaps. They resolve sqrt(SMALLEST), even after cancellation.
_LOOK_DIGITS = 400
_GUARD = 6  # Digits beyond what the tolerance asks for.
_MARGIN = 0.01  # The refinement stops when the width is this fraction of the tolerance.
_STALL = 0.999  # A step that leaves this fraction of the width has gained nothing.


class Rounding(NamedTuple):
    """How far the input radius can have moved the error probability."""

    #: A bound on the change in the square root of the error, from the states' rounding.
    root: float
    #: A bound on the relative change in the error, from the priors' rounding.
    relative: float

    def widened(self, bounds: ErrorBounds) -> ErrorBounds:
        if not self.root and not self.relative:
            return bounds
        lower = max(0.0, math.sqrt(bounds.lower) - self.root) ** 2 * max(0.0, 1 - self.relative)
        upper = (math.sqrt(bounds.upper) + self.root) ** 2 * (1 + self.relative)
        return ErrorBounds(lower=lower, achieved=bounds.achieved, upper=min(upper, 1.0))


def refined_bounds(stated: Statement, error_tol: float, clock: Clock) -> ErrorBounds:
    """Bounds on the error for the stated numbers. They may be wider than `error_tol` asks."""
    least = _least_error(stated)
    if least is None:
        return ErrorBounds(lower=0.0, achieved=0.0, upper=0.0)
    best = ErrorBounds(lower=0.0, achieved=1.0, upper=1.0)
    digits = _digits(least * error_tol)
    # The method's matrices have condition numbers of up to the inverse square of `negligible`.
    with multiprecision.precision(BITS_PER_DIGIT * 6 * digits), suppress(ZeroDivisionError):
        gram = enclosures.weighted_overlaps(stated)
        for certificate in precise.propose(gram, negligible=arb(10) ** -(digits + _GUARD)):
            found = error_bounds(gram, certificate)
            stalled = found.upper - found.lower > _STALL * (best.upper - best.lower)
            best = min(best, found, key=lambda bounds: bounds.upper - bounds.lower)
            close = best.upper - best.lower <= _MARGIN * error_tol * best.upper
            if close or stalled or best.upper < SMALLEST or clock.expired():
                break
    return best


def square_root_error(stated: Statement) -> float:
    """The error of the square-root measurement: the sum over x != y of |sqrt(A)_xy|^2."""
    least = _least_error(stated)
    if least is None:
        return 0.0
    digits = _digits(least * 1e-10)
    with multiprecision.precision(BITS_PER_DIGIT * 3 * digits):
        negligible = arb(10) ** -digits
        gram = enclosures.weighted_overlaps(stated)
        root = precise.square_root((gram + identity(gram.nrows()) * negligible).mid(), negligible)
        return float(np.sum(np.abs(_off_diagonal(root)) ** 2))


def input_rounding(stated: Statement) -> Rounding:
    relative = 0.0
    if priors_error := radius.of_priors(stated.listing):
        with multiprecision.precision(64):
            least_prior = min(
                float(prior) for prior in enclosures.priors(stated.listing) if prior > 0
            )
        # A prior that was computed from the others, as in 1 - a - b, has their absolute error.
        relative = priors_error / least_prior
    per_copy = stated.input_radius_per_copy
    if not per_copy:
        return Rounding(root=0.0, relative=relative)

    # If a ket is off by d, then k copies of it are off by sqrt(k) d.
    moved = math.sqrt(stated.copies) * per_copy
    # A second bound is better for nearly orthogonal states. Their overlaps have small errors, and
    # sqrt(G) moves by at most ||G - G'|| / sqrt(lambda), if lambda bounds the eigenvalues below.
    with multiprecision.precision(BITS_PER_DIGIT * _LOOK_DIGITS):
        sizes = np.abs(_off_diagonal(enclosures.overlaps(stated)))
    per_modulus = stated.overlaps.relative_input_radius
    errors = 2 * per_copy if per_modulus is None else per_modulus * sizes
    largest = np.minimum(sizes + errors, 1)
    np.fill_diagonal(largest, 0)
    changes = stated.copies * largest ** (stated.copies - 1) * errors
    least_eigenvalue = 1 - (largest**stated.copies).sum(axis=1).max()  # By Gershgorin's discs.
    if least_eigenvalue > 0:
        np.fill_diagonal(changes, 0)
        moved = min(moved, float(changes.sum()) / math.sqrt(least_eigenvalue))
    return Rounding(root=moved, relative=relative)


def _least_error(stated: Statement) -> float | None:
    """A lower estimate of the error, max |A_xy|^2 over x != y. None if every such A_xy is zero.

    Telling the states x and y apart costs at least |A_xy|^2/(p_x + p_y), by Helstrom's formula.
    """
    with multiprecision.precision(BITS_PER_DIGIT * _LOOK_DIGITS):
        gram = enclosures.weighted_overlaps(stated)
        count = gram.nrows()
        if all(gram[x, y].is_zero() for x in range(count) for y in range(x)):
            return None
        return max(float(np.abs(_off_diagonal(gram)).max() ** 2), SMALLEST)


def _digits(size: float) -> int:
    return _GUARD - math.floor(math.log10(max(size, sys.float_info.min)))


def _off_diagonal(matrix: Matrix) -> Array:
    values = midpoints(matrix)
    np.fill_diagonal(values, 0)
    return values
