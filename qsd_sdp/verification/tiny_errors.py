"""Bounds on the error probability of pure states, in interval arithmetic.

Let A be the weighted Gram matrix, A_xy = sqrt(p_x p_y) <psi_x|psi_y>. The certificate is any
weights w > 0 and any matrix B. Put M = B B^H and W = diag(w). The kets k_x = M e_x / sqrt(w_x)
have the weighted Gram matrix A' = W^(-1/2) M^2 W^(-1/2), and for them:

* Measuring in the standard basis errs with sum over x != y of |M_yx|^2 / w_x.
* With load_x = M_xx / w_x, max(load) M is above every k_x k_x^H, so no measurement errs with less
  than Tr A' - max(load) Tr M.

The square root of a measurement's error probability is a seminorm of the kets, so it changes by no
more than the kets do. Kets for the true A can be chosen within ||sqrt A - sqrt A'||_F of the k_x.
That distance is at most ||A - A'||_1^(1/2), by the inequality of Powers and Størmer, Commun. Math.
Phys. 16, 1 (1970).
"""

import math
from typing import NamedTuple

from flint import arb

from qsd_sdp.core.clock import require_time
from qsd_sdp.core.multiprecision import Enclosure, Matrix
from qsd_sdp.core.program import WeightedRoot


class ErrorBounds(NamedTuple):
    lower: float
    #: The error of the measurement itself, between the two.
    achieved: float
    upper: float


def error_bounds(weighted_gram: Matrix, certificate: WeightedRoot) -> ErrorBounds:
    weights, factor = certificate
    if not all(weight > 0 for weight in weights):
        return ErrorBounds(lower=0.0, achieved=1.0, upper=1.0)
    count = len(weights)
    pairs = [(x, y) for x in range(count) for y in range(count)]
    root = factor * factor.conjugate().transpose()
    require_time()
    square = root * root
    require_time()
    scales = [weight.rsqrt() for weight in weights]

    achieved = sum((_squared(root[y, x]) / weights[x] for x, y in pairs if x != y), arb(0))
    load = max((root[x, x].real / weights[x]).upper() for x in range(count))
    total = sum(square[x, x].real / weights[x] for x in range(count))
    least = total - load * root.trace().real

    misfits = (weighted_gram[x, y] - square[x, y] * scales[x] * scales[y] for x, y in pairs)
    moved = sum((misfit.abs_upper() for misfit in misfits), arb(0)).upper().sqrt()
    lower = (_at_least_zero(_at_least_zero(least).sqrt() - moved)) ** 2
    upper = (abs(achieved).upper().sqrt() + moved) ** 2
    if not (lower.is_finite() and upper.is_finite()):
        return ErrorBounds(lower=0.0, achieved=1.0, upper=1.0)
    return ErrorBounds(
        lower=math.nextafter(float(lower.lower()), 0),
        achieved=float(achieved),
        upper=math.nextafter(float(upper.upper()), math.inf),
    )


def _squared(value: Enclosure) -> Enclosure:
    return value.real * value.real + value.imag * value.imag


def _at_least_zero(value: Enclosure) -> Enclosure:
    """The enclosure's lower end, or zero."""
    return value.lower() if value > 0 else arb(0)
