"""The error probability of pure states, however small. It needs python-flint."""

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
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.inputs.stated.radius import priors_radius, single_radius
from qsd_sdp.inputs.stated.source import Source
from qsd_sdp.verification.tiny_errors import ErrorBounds, error_bounds

#: The least error that is told from zero. Doubles end soon after.
SMALLEST = 1e-290
_LOOK_DIGITS = 400  # Enough to see overlaps down to the root of that, after any cancellation.
_GUARD = 6  # Digits beyond what the tolerance asks for.
_MARGIN = 0.01  # The bounds are brought this share of the tolerance apart.
_STALL = 0.999  # A step that leaves this share of the width has gained nothing.


class Rounding(NamedTuple):
    """How far the input's rounding can have moved the error."""

    #: Of its root, through the states.
    root: float
    #: Relatively, through the priors.
    relative: float

    def widened(self, bounds: ErrorBounds) -> ErrorBounds:
        if not self.root and not self.relative:
            return bounds
        lower = max(0.0, math.sqrt(bounds.lower) - self.root) ** 2 * max(0.0, 1 - self.relative)
        upper = (math.sqrt(bounds.upper) + self.root) ** 2 * (1 + self.relative)
        return ErrorBounds(lower=lower, achieved=bounds.achieved, upper=min(upper, 1.0))


def refined_bounds(source: Source, error_tol: float, clock: Clock) -> ErrorBounds:
    """For the numbers as given. They are the best reached, and may be wider than was asked."""
    least = _least_error(source)
    if least is None:
        return ErrorBounds(lower=0.0, achieved=0.0, upper=0.0)
    best = ErrorBounds(lower=0.0, achieved=1.0, upper=1.0)
    digits = _digits(least * error_tol)
    # The method's matrices have condition numbers of up to the inverse square of `negligible`.
    with multiprecision.precision(BITS_PER_DIGIT * 6 * digits), suppress(ZeroDivisionError):
        gram = enclosures.weighted_overlaps(source)
        for certificate in precise.propose(gram, negligible=arb(10) ** -(digits + _GUARD)):
            found = error_bounds(gram, certificate)
            stalled = found.upper - found.lower > _STALL * (best.upper - best.lower)
            best = min(best, found, key=lambda bounds: bounds.upper - bounds.lower)
            close = best.upper - best.lower <= _MARGIN * error_tol * best.upper
            if close or stalled or best.upper < SMALLEST or clock.expired():
                break
    return best


def square_root_error(source: Source) -> float:
    """Of the square-root measurement: the squares of sqrt(A) off its diagonal."""
    least = _least_error(source)
    if least is None:
        return 0.0
    digits = _digits(least * 1e-10)
    with multiprecision.precision(BITS_PER_DIGIT * 3 * digits):
        negligible = arb(10) ** -digits
        gram = enclosures.weighted_overlaps(source)
        root = precise.square_root((gram + identity(gram.nrows()) * negligible).mid(), negligible)
        return float(np.sum(np.abs(_off_diagonal(root)) ** 2))


def input_rounding(source: Source) -> Rounding:
    relative = 0.0
    if priors_error := priors_radius(source):
        with multiprecision.precision(64):
            least_prior = min(float(prior) for prior in enclosures.priors(source) if prior > 0)
        # A prior that was computed from the others, as 1 - a - b is, is off by as much as they are.
        relative = priors_error / least_prior
    single = single_radius(source)
    if not single:
        return Rounding(root=0.0, relative=relative)

    # Kets that are off by d have copies that are off by sqrt(k) d.
    moved = math.sqrt(source.copies) * single
    # Where the overlaps are small, their errors are smaller still, and the root of a Gram matrix
    # that is far from singular moves by no more than the matrix does.
    with multiprecision.precision(BITS_PER_DIGIT * _LOOK_DIGITS):
        sizes = np.abs(_off_diagonal(enclosures.overlaps(source)))
    errors = 2 * single if source.overlap_error is None else source.overlap_error * sizes
    largest = np.minimum(sizes + errors, 1)
    np.fill_diagonal(largest, 0)
    changes = source.copies * largest ** (source.copies - 1) * errors
    least_eigenvalue = 1 - (largest**source.copies).sum(axis=1).max()  # By Gershgorin's discs.
    if least_eigenvalue > 0:
        np.fill_diagonal(changes, 0)
        moved = min(moved, float(changes.sum()) / math.sqrt(least_eigenvalue))
    return Rounding(root=moved, relative=relative)


def _least_error(source: Source) -> float | None:
    """What the hardest pair alone must cost: |A_xy|^2/(p_x + p_y). None if that is exactly zero."""
    with multiprecision.precision(BITS_PER_DIGIT * _LOOK_DIGITS):
        gram = enclosures.weighted_overlaps(source)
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
