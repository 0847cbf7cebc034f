"""The conditions in any dimension: Eqs. (1) to (5) of the paper.

Here rho_x is outcome x's reward.
"""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.program import Answer
from qsd_sdp.verification import kets
from qsd_sdp.verification.algebra import (
    dagger,
    distance_from_identity,
    hermitian_part,
    inverse_root,
    outer_products,
)
from qsd_sdp.verification.measured import Measured, Residual, worst
from qsd_sdp.verification.reading import ReadRewards

_FEW_ENTRIES = 4096  # Up to this m n^2, a matrix for each ket is quicker than the bisection.


def measure(rewards: ReadRewards, answer: Answer) -> Measured:
    found = Measured()
    sigma = None if answer.sigma is None else hermitian_part(answer.sigma)
    if answer.effects is not None:
        effects, support = answer.effects, answer.support
        if effects.ndim == 2 and rewards.kets is not None:
            own_sigma = kets.measure_effects(
                rewards.kets[support], rewards.weights[support], support, effects, sigma, found
            )
        else:
            effects = outer_products(effects) if effects.ndim == 2 else effects
            own_sigma = _measure_effects(rewards.matrices(support), support, effects, sigma, found)
        # Eq. (5): the Hermitian part of sum_x E^x rho_x is above every rho_x.
        excess, found.sigma = _raise_to_feasible(rewards, hermitian_part(own_sigma))
        found.residuals["povm_only"] = excess
    if sigma is not None:
        found.residuals["sigma_hermitian"] = Residual(float(np.linalg.norm(answer.sigma - sigma)))
        found.residuals["sigma_feasible"], found.sigma = _raise_to_feasible(rewards, sigma)
    if found.sigma is not None:
        found.upper = float(np.trace(found.sigma).real)
    return found


def _measure_effects(
    rho: Array, support: Array, given: Array, sigma: Array | None, found: Measured
) -> Array:
    """Record the POVM's conditions and the lower bound. Return sum_x E^x rho_x."""
    effects = hermitian_part(given)
    values, vectors = np.linalg.eigh(effects)
    skew = np.linalg.norm(given - effects, axis=(1, 2))
    found.residuals["effects_hermitian"] = worst(skew, support)
    found.residuals["effects_positive"] = worst(-values[:, 0], support)
    found.residuals["effects_complete"] = Residual(distance_from_identity(effects.sum(axis=0)))
    found.score = float(np.vdot(effects, rho).real)
    if sigma is not None:
        # For positive operators, E^x (sigma - rho_x) = 0 exactly when its trace is zero.
        slack = np.einsum("xij,xji->x", effects, sigma - rho).real
        found.residuals["complementary_slackness"] = worst(np.abs(slack), support)

    # Clip each effect to be positive, then conjugate all by (sum E)^(-1/2). That is a POVM.
    factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    root = inverse_root((factors @ dagger(factors)).sum(axis=0))
    if root is not None:
        factors = root @ factors
        effects = hermitian_part(factors @ dagger(factors))
        found.effects = effects
        found.lower = float(np.einsum("xij,xji->x", effects, rho).real.sum())
    own_sigma: Array = (effects @ rho).sum(axis=0)
    return own_sigma


def _raise_to_feasible(rewards: ReadRewards, sigma: Array) -> tuple[Residual, Array]:
    """Return d = max(0, max_x lambda_max(rho_x - sigma)) with its state, and a feasible sigma."""
    factor = None
    if rewards.kets is not None and len(rewards) * rewards.dim**2 > _FEW_ENTRIES:
        excess, factor = kets.excess_over(rewards.kets, rewards.weights, sigma)
    else:
        differences = (rewards.matrices(rows) - sigma for rows in rewards.chunks())
        excess = np.concatenate([np.linalg.eigvalsh(block)[:, -1] for block in differences])
    d = max(0.0, float(excess.max()))
    feasible = sigma + d * np.eye(len(sigma))
    if factor is not None and factor * np.trace(sigma).real < np.trace(feasible).real:
        feasible = factor * sigma
    return Residual(d, int(excess.argmax())), feasible
