"""The conditions in any dimension, as the paper states them."""

import numpy as np

from qsd_sdp.core.compact import Answer, Array, States
from qsd_sdp.verification import kets
from qsd_sdp.verification.measured import Measured


def measure(states: States, answer: Answer) -> Measured:
    found = Measured()
    own_sigma = None
    if answer.effects is not None:
        on_effects = kets.measure_effects if answer.effects.ndim == 2 else _measure_effects
        own_sigma = on_effects(states, answer.support, answer.effects, answer.sigma, found)
    if own_sigma is not None:
        # Eq. (optimalstrat): the Hermitian part of sum_x E^x rho_x is above every rho_x.
        found.residuals["povm_only"], found.sigma = _raise_to_feasible(
            states, _hermitian(own_sigma)
        )
    if answer.sigma is not None:
        sigma = _hermitian(answer.sigma)
        found.residuals["sigma_hermitian"] = float(np.linalg.norm(answer.sigma - sigma)), None
        found.residuals["sigma_feasible"], found.sigma = _raise_to_feasible(states, sigma)
    if found.sigma is not None:
        found.upper = float(np.trace(found.sigma).real)
    return found


def _hermitian(operators: Array) -> Array:
    part: Array = (operators + operators.conj().swapaxes(-1, -2)) / 2
    return part


def _measure_effects(
    states: States, support: Array, given: Array, sigma: Array | None, found: Measured
) -> Array:
    """Record the POVM's conditions and the lower bound. Return sum_x E^x rho_x."""

    def worst(residuals: Array) -> tuple[float, int]:
        return max(0.0, float(residuals.max())), int(support[residuals.argmax()])

    rho, effects = states.weighted(support), _hermitian(given)
    values, vectors = np.linalg.eigh(effects)
    found.residuals["effects_hermitian"] = worst(np.linalg.norm(given - effects, axis=(1, 2)))
    found.residuals["effects_positive"] = worst(-values[:, 0])
    found.residuals["effects_complete"] = kets.distance_from_identity(effects.sum(axis=0)), None
    found.score = float(np.vdot(effects, rho).real)
    if sigma is not None:
        # For positive operators, E^x (sigma - rho_x) = 0 exactly when its trace is zero.
        slack = np.einsum("xij,xji->x", effects, _hermitian(sigma) - rho).real
        found.residuals["complementary_slackness"] = worst(np.abs(slack))

    # Clip each effect to be positive, then conjugate all by (sum E)^(-1/2). That is a POVM.
    factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    root = kets.inverse_root((factors @ factors.conj().swapaxes(1, 2)).sum(axis=0))
    if root is not None:
        factors = root @ factors
        effects = found.effects = _hermitian(factors @ factors.conj().swapaxes(1, 2))
        found.lower = float(np.einsum("xij,xji->x", effects, rho).real.sum())
    own_sigma: Array = (effects @ rho).sum(axis=0)
    return own_sigma


def _raise_to_feasible(states: States, sigma: Array) -> tuple[tuple[float, int], Array]:
    """Return d = max(0, max_x lambda_max(rho_x - sigma)) with its state, and a feasible sigma."""
    if states.form == "ket" and len(states) * states.dim**2 > 4096:
        excess, factor = kets.excess_over(states, sigma)
    else:
        blocks = states.weighted_blocks()
        excess, factor = (
            np.concatenate([np.linalg.eigvalsh(rho - sigma)[:, -1] for rho in blocks]),
            None,
        )
    d = max(0.0, float(excess.max()))
    feasible = sigma + d * np.eye(len(sigma))
    if factor is not None and factor * np.trace(sigma).real < np.trace(feasible).real:
        feasible = factor * sigma
    return (d, int(excess.argmax())), feasible
