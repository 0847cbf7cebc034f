"""Input and acceptance tolerances. Each back end's default is in the table of back ends."""

import math
import sys
from numbers import Integral, Real

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError, excerpt

EPS = sys.float_info.epsilon

#: Stands in for zero in a divisor.
TINY = 1e-300

#: Typed digits excuse a defect up to this size. To rescale a larger one needs the user's consent.
TYPED = 0.01

#: The furthest, in trace norm, that a matrix is moved to make it a state.
NEAR_A_STATE = 0.1

#: The default for a POVM or sigma from elsewhere: what a general SDP solver reaches when set up
#: well.
ACCEPT = 1e-7

#: A state touches sigma if the smallest eigenvalue of sigma - rho_x is below this times P_guess.
TOUCH = 1e-9


def input_tolerance(eps: float | Array) -> float | Array:
    """How far input of precision `eps` may be from valid: its last third of digits may be off."""
    if isinstance(eps, float):
        return float(min(eps ** (2 / 3), TYPED))
    return np.minimum(eps ** (2 / 3), TYPED)


def clean_tolerance(size: int) -> float:
    """Input that is this close to valid is kept bit for bit.

    Input that we have rescaled is this close, so saving and loading it changes nothing.
    """
    return 4 * EPS * (1 + math.sqrt(size))


def rounding_allowance(dim: int, effects: int) -> float:
    """How much the verifier widens each end of its interval, relatively, for its rounding."""
    return 8 * EPS * (dim + math.log2(2 + effects))


def positive_number(name: str, value: object, below: float = math.inf) -> float:
    """Check a tolerance or a time limit."""
    if (
        isinstance(value, bool)
        or not isinstance(value, float | Real)
        or not 0 < float(value) < below
    ):
        ceiling = f" below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a positive number{ceiling}; got {excerpt(value)}")
    return float(value)


def whole_number(name: str, value: object, *, least: int = 0, most: float = math.inf) -> int:
    """Check a count or a seed."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        allowed = f", {least} or more" if most == math.inf else f" from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number{allowed}; got {excerpt(value)}")
    return int(value)
