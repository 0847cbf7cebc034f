"""The error probability of pure states, however small it is.

Throughout, A is the weighted Gram matrix, A_xy = sqrt(p_x p_y) <psi_x|psi_y>.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb

from qsd_sdp.backends.native import precise
from qsd_sdp.core import multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import TimeIsUp
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure, Matrix, identity, midpoints
from qsd_sdp.core.program import WeightedRoot
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.inputs.stated import enclosures, radius
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.verification.tiny_errors import ErrorBounds, error_bounds

#: The least error that is told from zero. Doubles underflow not far below it.
SMALLEST = 1e-290
# The digits of a first look at the overlaps. They resolve sqrt(SMALLEST), even after cancellation.
_LOOK_DIGITS = 400
_GUARD = 4  # Each quantity is resolved to this many digits more than it needs.
_SQUARE_ROOT_DIGITS = 12  # The square-root measurement's error is computed to about half as many.
# The methods add `negligible` = 10^-d times I to A, so that A is invertible even for dependent
# states. Its condition number is then at most 10^d, and an inverse loses up to d digits. A square
# root is iterated until its residual is below 10^-2d. So sqrt(A) needs a precision of 3d digits.
_ROOT_PRECISION = 3
# The refinement also scales A by weights that may be as small as 10^-d, which loses d more digits.
# A further d digits are spare, for the rounding errors that add up over the steps.
_REFINEMENT_PRECISION = 5
_MARGIN = 0.01  # The refinement stops when the width is this fraction of the tolerance.
_ROUNDING_LEVEL = 4 * EPS  # Bounds that are rounded to doubles may stay this far apart, relatively.
_FAST = 0.01  # A step is fast if it leaves at most this fraction of the width.
_STALL = 0.999  # A step that leaves this fraction of the width has gained nothing.
# A Newton step can widen the interval before later ones narrow it. This many are tolerated.
_NEWTON_SETBACKS = 15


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
        # The two lines above round to the nearest double, so move both ends outwards.
        lower, upper = lower * (1 - _ROUNDING_LEVEL), upper * (1 + _ROUNDING_LEVEL)
        return ErrorBounds(lower=lower, achieved=bounds.achieved, upper=min(upper, 1.0))


class Refined(NamedTuple):
    bounds: ErrorBounds
    #: Whether the time limit ended the refinement.
    timed_out: bool = False


def refined_bounds(stated: Statement, error_tol: float) -> Refined:
    """Bounds on the error for the stated numbers. They may be wider than `error_tol` asks.

    It raises `TimeIsUp` only if the clock in force runs out before the refinement has begun.
    """
    least = _least_error(stated)
    if least is None:
        return Refined(ErrorBounds(lower=0.0, achieved=0.0, upper=0.0))
    best = ErrorBounds(lower=0.0, achieved=1.0, upper=1.0)
    # If the certificate misses A by d, the verifier's bounds on the square root of the error move
    # by sqrt(d). A relative width of `error_tol` therefore needs d below error * error_tol^2.
    digits = _digits(least) + _digits(error_tol**2)
    bits = BITS_PER_DIGIT * _REFINEMENT_PRECISION * digits
    try:
        # FLINT raises `ZeroDivisionError` for a matrix that is singular at this precision. That
        # ends the refinement, and the bounds that were verified until then still hold.
        with multiprecision.precision(bits), suppress(ZeroDivisionError):
            gram = enclosures.weighted_overlaps(stated)
            for found in _refinements(gram, negligible=arb(10) ** -digits):
                best = min(best, found, key=_width)
                close = _width(best) <= max(_MARGIN * error_tol, _ROUNDING_LEVEL) * best.upper
                if close or best.upper < SMALLEST:
                    break
    except TimeIsUp:
        return Refined(best, timed_out=True)
    return Refined(best)


def _refinements(gram: Matrix, negligible: Enclosure) -> Iterator[ErrorBounds]:
    """Take fixed-point steps while they are fast, and then Newton steps.

    If Newton's method stalls, the fixed-point steps go on, however slow they are.
    """
    fixed_point = precise.propose(gram, negligible)
    newton = precise.propose_by_newton(gram, negligible)
    yield from _while_narrowing(gram, fixed_point, factor=_FAST, setbacks=0)
    yield from _while_narrowing(gram, newton, factor=_STALL, setbacks=_NEWTON_SETBACKS)
    yield from _while_narrowing(gram, fixed_point, factor=_STALL, setbacks=0)


def _while_narrowing(
    gram: Matrix, certificates: Iterator[WeightedRoot], *, factor: float, setbacks: int
) -> Iterator[ErrorBounds]:
    """Verify certificates until too many have failed to shrink the least width by `factor`."""
    least_width = math.inf
    for certificate in certificates:
        found = error_bounds(gram, certificate)
        yield found
        if _width(found) > factor * least_width:
            if setbacks == 0:
                return
            setbacks -= 1
        least_width = min(least_width, _width(found))


def _width(bounds: ErrorBounds) -> float:
    return bounds.upper - bounds.lower


def square_root_error(stated: Statement) -> float:
    """The error of the square-root measurement: the sum over x != y of |sqrt(A)_xy|^2."""
    least = _least_error(stated)
    if least is None:
        return 0.0
    digits = _digits(least) + _SQUARE_ROOT_DIGITS
    with multiprecision.precision(BITS_PER_DIGIT * _ROOT_PRECISION * digits):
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
    return _GUARD - math.floor(math.log10(size))


def _off_diagonal(matrix: Matrix) -> Array:
    values = midpoints(matrix)
    np.fill_diagonal(values, 0)
    return values
