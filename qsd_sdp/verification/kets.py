"""The conditions of `matrices.py` for kets and rank-one effects, without a matrix for each."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.verification.algebra import LARGEST, distance_from_identity, inverse_root
from qsd_sdp.verification.measured import Measured, Residual, worst

_BISECTIONS = 64
_BRACKET = 1e-6  # The relative width at which the bisection stops. Its upper end is what counts.


def measure_effects(
    kets: Array, weights: Array, support: Array, rows: Array, sigma: Array | None, found: Measured
) -> Array:
    """For effects |v><v|: record the POVM's conditions, and return sum_x E^x rho_x."""
    total = rows.T @ rows.conj()
    # |v><v| is Hermitian and positive for every v.
    found.residuals["effects_hermitian"] = Residual(0.0)
    found.residuals["effects_positive"] = Residual(0.0)
    found.residuals["effects_complete"] = Residual(distance_from_identity(total))
    scores = weights * np.abs(np.vecdot(rows, kets)) ** 2
    found.score = float(scores.sum())
    if sigma is not None:
        slack = np.einsum("xi,xi->x", rows.conj() @ sigma, rows).real - scores
        found.residuals["complementary_slackness"] = worst(np.abs(slack), support)

    root = inverse_root(total)
    if root is not None:
        rows = rows @ root.T
    overlaps = np.vecdot(rows, kets)
    if root is not None:
        found.effects = rows
        found.lower = float(weights @ np.abs(overlaps) ** 2)
    own_sigma: Array = (rows.T * (weights * overlaps)) @ kets.conj()
    return own_sigma


def excess_over(kets: Array, weights: Array, sigma: Array) -> tuple[Array, float | None]:
    """Return max(0, lambda_max(rho_x - sigma)) for each ket, and a factor f.

    By the Schur complement, sigma + d I >= p |psi><psi| holds exactly when sigma + d I is positive
    and the number p <psi|(sigma + d I)^(-1)|psi>, which we call the ket's load, is at most 1. The
    load falls as d grows, so bisection finds the least such d, from above.

    The operator f sigma is feasible, where f is the largest load at d = 0. The factor is None
    unless sigma is positive definite.
    """
    values, vectors = np.linalg.eigh(sigma)
    floor = max(0.0, -float(values[0]))
    values = np.maximum(values + floor, TINY)
    shares = weights[:, None] * np.abs(kets @ vectors.conj()) ** 2
    loads = (shares / values).sum(axis=1)

    over = np.flatnonzero(loads > 1)
    shares = shares[over]
    low = np.zeros(len(over))
    # Either d = p or d = (load - 1) lambda_max is enough. The second may overflow, and is then
    # left out: with a smaller number in place of the load, it would not be enough.
    overloads = np.where(loads[over] < LARGEST, loads[over] - 1, np.inf)
    high = np.minimum(weights[over], overloads * values[-1])
    for _ in range(_BISECTIONS):
        if len(over) == 0 or (high - low).max() <= _BRACKET * high.max():
            break
        middle = (low + high) / 2
        enough = (shares / (values + middle[:, None])).sum(axis=1) <= 1
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    excess = np.full(len(kets), floor)
    excess[over] += high
    return excess, max(1.0, float(loads.max())) if values[0] > TINY else None
