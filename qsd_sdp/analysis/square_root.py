"""The error probability of the square-root measurement, to set beside the optimum.

The measurement is E^x = S^(-1/2) rho_x S^(-1/2), with S = sum_x rho_x (Hausladen and Wootters,
J. Mod. Opt. 41, 2385, 1994). The value here is an estimate, and has no verified interval.
"""

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.clock import Clock, TimeIsUp, paced, watching
from qsd_sdp.core.costs import SVD, product_operations, require_time_for
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.memory import require_memory
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.solving.error_tolerance import MAX_STATES

_RESOLVED = 1e-10  # Doubles give an error above this to about five digits.
_NEGLIGIBLE = 1e-20  # A block with less weight changes no error that is resolved.


def square_root_error(ensemble: Ensemble, clock: Clock | None = None) -> float | None:
    """The error, or None if it cannot be resolved, or not within the clock's time limit."""
    try:
        with watching(clock or Clock()):
            return _resolved_error(ensemble)
    except TimeIsUp:
        return None


def _resolved_error(ensemble: Ensemble) -> float | None:
    """An error that is too small for doubles needs pure states and multiple precision."""
    contents = contents_of(ensemble)
    if contents.reduction is None:
        error = _error(contents.states)
    else:
        parts = paced(contents.reduction.blocks)
        error = sum(_error(part.operators()) for part in parts if part.weight > _NEGLIGIBLE)
    if error >= _RESOLVED:
        return error
    if len(ensemble) > MAX_STATES or not contents.stated.is_pure:
        return None
    from qsd_sdp.solving import pure_errors

    error = pure_errors.square_root_error(contents.stated)
    # Below this floor, the input radius leaves the error with fewer than about five digits.
    floor = pure_errors.input_rounding(contents.stated).root ** 2 / _RESOLVED
    return error if error == 0 == floor or error > max(floor, pure_errors.SMALLEST) else None


def _error(rewards: Operators) -> float:
    """With the SVD U s V^H of the stacked factors, outcome x scores ||U_x s U_x^H||^2."""
    require_memory(96 * rewards.data.size, "the square-root measurement")
    # Both the factors and their stack need a decomposition.
    require_time_for(2 * SVD * product_operations(rewards.data))
    factors = rewards.factors()
    left, singular, _ = np.linalg.svd(factors.reshape(-1, rewards.dim), full_matrices=False)
    blocks = left.reshape(*factors.shape[:2], -1)
    score = np.sum(np.abs((blocks * singular) @ adjoint(blocks)) ** 2)
    return max(0.0, float(rewards.weights.sum() - score))
