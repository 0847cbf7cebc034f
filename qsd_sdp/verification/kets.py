"""The same conditions for rank-one states and effects, without a matrix for each state."""

import numpy as np

from qsd_sdp.core.compact import Array, States
from qsd_sdp.verification.measured import Measured


def distance_from_identity(total: Array) -> float:
    return float(np.abs(np.linalg.eigvalsh(total) - 1).max())


def inverse_root(total: Array) -> Array | None:
    """total^(-1/2), or None where that would magnify rounding beyond the allowance."""
    values, vectors = np.linalg.eigh(total)
    if not values[0] > max(values[-1] / 8, 1e-100):
        return None
    root: Array = (vectors / np.sqrt(values)) @ vectors.conj().T
    return root


def measure_effects(
    states: States, support: Array, rows: Array, sigma: Array | None, found: Measured
) -> Array:
    """For effects |v><v|: record the POVM's conditions, and return sum_x E^x rho_x."""
    assert states.form == "ket"
    kets, priors = states.data[support], states.priors[support]
    total = rows.T @ rows.conj()
    # |v><v| is Hermitian and positive for every v.
    found.residuals["effects_hermitian"] = found.residuals["effects_positive"] = 0.0, None
    found.residuals["effects_complete"] = distance_from_identity(total), None
    scores = priors * np.abs(np.einsum("xi,xi->x", rows.conj(), kets)) ** 2
    found.score = float(scores.sum())
    if sigma is not None:
        slack = np.abs(np.einsum("xi,xi->x", rows.conj() @ sigma, rows).real - scores)
        found.residuals["complementary_slackness"] = (
            float(slack.max()),
            int(support[slack.argmax()]),
        )
    root = inverse_root(total)
    rows = rows if root is None else rows @ root.T
    overlaps = np.einsum("xi,xi->x", rows.conj(), kets)
    if root is not None:
        found.effects, found.lower = rows, float(priors @ np.abs(overlaps) ** 2)
    own_sigma: Array = (rows.T * (priors * overlaps)) @ kets.conj()
    return own_sigma


def excess_over(states: States, sigma: Array) -> tuple[Array, float | None]:
    """Return max(0, lambda_max(rho_x - sigma)) for each ket, and f with f sigma feasible.

    sigma + d I is above p |psi><psi| exactly when it is positive and p <psi|(sigma + d I)^(-1)|psi>
    <= 1. That falls as d grows, so bisection finds the least d, from above.
    """
    values, vectors = np.linalg.eigh(sigma)
    weights = states.priors[:, None] * np.abs(states.data @ vectors.conj()) ** 2
    floor = max(0.0, -float(values[0]))
    values = np.maximum(values + floor, 1e-300)
    loads = (weights / values).sum(axis=1)
    over = np.flatnonzero(loads > 1)
    low, high = (
        np.zeros(len(over)),
        np.minimum(states.priors[over], np.minimum(loads[over] - 1, 1e100) * values[-1]),
    )
    weights = weights[over]
    for _ in range(64):
        if len(over) == 0 or (high - low).max() <= 1e-6 * high.max():
            break
        middle = (low + high) / 2
        enough = (weights / (values + middle[:, None])).sum(axis=1) <= 1
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    excess = np.full(len(states), floor)
    excess[over] += high
    return excess, max(1.0, float(loads.max())) if values[0] > 1e-300 else None
