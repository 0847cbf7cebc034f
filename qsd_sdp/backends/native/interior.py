"""A primal-dual interior point with Nesterov-Todd scaling and Mehrotra's corrector.

The only free variable is sigma, so with scalings W_x the Newton system is sum_x W_x dS W_x = B: one
n^2 by n^2 Cholesky factorisation a step. The number of steps hardly depends on how degenerate the
states are.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qsd_sdp.backends.native.algebra import adjoint, hermitian, polar
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.compact import Answer, Array, States

_MAX_STEPS = 80


def affordable(states: States) -> bool:
    """Whether a step takes about a second at most, and the whole under 1 GB."""
    count, n = len(states), states.dim
    return n <= 64 and count * n**2 <= 2**21


def propose(states: States, tol: float) -> Iterator[Proposal]:
    rho = states.weighted()
    count, n, _ = rho.shape
    effects = np.broadcast_to(np.eye(n, dtype=rho.dtype) / count, rho.shape)
    sigma = 1.5 * np.linalg.eigvalsh(rho).max() * np.eye(n, dtype=rho.dtype)
    for _ in range(_MAX_STEPS):
        try:
            effects, sigma = _step(rho, effects, sigma)
        except np.linalg.LinAlgError:
            # The iterate is as close to the boundary as doubles can tell.
            return
        gap = float(np.vdot(effects, sigma - rho).real / np.trace(sigma).real)
        if gap <= tol / 8:
            yield Proposal(partial(_answer, rho, effects, sigma, prune=True), gap)
        # Aim below the tolerance: by then the effects that should vanish can be told from the rest.
        yield Proposal(partial(_answer, rho, effects, sigma, prune=False), 8 * gap)
        if gap < 1e-15:
            return


def _step(rho: Array, effects: Array, sigma: Array) -> tuple[Array, Array]:
    n = len(sigma)
    # R^H (sigma - rho) R = R^-1 E R^-H = diag(spectrum), and W = R R^H.
    factor = np.linalg.cholesky(effects)
    _, spectrum, right = np.linalg.svd(adjoint(np.linalg.cholesky(sigma - rho)) @ factor)
    root = np.sqrt(spectrum)
    r = factor @ adjoint(right) / root[:, None, :]
    r_h, point = adjoint(r), spectrum[:, :, None] * np.eye(n)
    solve = _newton_solver(r @ r_h)
    missing = np.eye(n) - effects.sum(axis=0)

    def direction(target: Array) -> tuple[Array, Array, Array, Array]:
        """Solve dE + dZ = target in the scaled space. Also return how far each can go."""
        d_sigma, d_effects, d_slack = np.zeros_like(sigma), target, np.zeros_like(target)
        for _ in range(2):  # The second pass refines, so that the effects keep summing to I.
            change = solve((r @ d_effects @ r_h).sum(axis=0) - missing)
            scaled = r_h @ change @ r
            d_sigma, d_effects, d_slack = d_sigma + change, d_effects - scaled, d_slack + scaled
        lowest = np.linalg.eigvalsh(
            np.stack([d_effects, d_slack]) / (root[:, :, None] * root[:, None, :])
        )
        return d_sigma, d_effects, d_slack, 1 / np.maximum(-lowest.min(axis=(1, 2)), 0.5)

    _, d_effects, d_slack, reach = direction(-point)
    primal, dual = np.minimum(reach, 1)
    mu = float(np.mean(spectrum**2))
    centring = (
        np.vdot(point + primal * d_effects, point + dual * d_slack).real / (mu * spectrum.size)
    ) ** 2
    wanted = max(centring, 1e-3) * mu * np.eye(n) - point**2 - hermitian(d_effects @ d_slack)
    d_sigma, d_effects, _, reach = direction(
        2 * wanted / (spectrum[:, :, None] + spectrum[:, None, :])
    )
    primal, dual = np.minimum((0.9 + 0.08 * min(primal, dual)) * reach, 1)
    return hermitian(effects + primal * (r @ d_effects @ r_h)), sigma + dual * d_sigma


def _newton_solver(w: Array) -> Callable[[Array], Array]:
    """Factorise S -> sum_x W_x S W_x as a real symmetric matrix."""
    count, n, _ = w.shape
    flat = w.reshape(count, -1)
    product = (flat.T @ flat.conj()).reshape(n, n, n, n)  # [i, k, j, l] = sum_x W_ik conj(W_jl)
    if np.iscomplexobj(w):  # A Hermitian S has the real coordinates Re S + Im S.
        i, j = np.indices((n, n)).reshape(2, -1)
        system = (product.real.transpose(0, 2, 1, 3) + product.imag.transpose(0, 2, 3, 1)).reshape(
            n * n, -1
        )
    else:
        # A real S needs only its upper triangle, which makes the factorisation eight times cheaper.
        i, j = np.triu_indices(n)
        rows = product[i, :, j, :]
        system = (rows[:, i, j] + rows[:, j, i]) / 2
    del product
    diagonal = system.diagonal().copy()
    for damping in (1e-15, 1e-13, 1e-11):
        np.fill_diagonal(system, diagonal * (1 + damping))
        try:
            factor = cho_factor(system, check_finite=False)
            break
        except np.linalg.LinAlgError:
            continue
    else:
        raise np.linalg.LinAlgError("the Newton system is singular")

    def solve(b: Array) -> Array:
        s = np.zeros((n, n))
        s[i, j] = cho_solve(factor, (b.real + b.imag)[i, j], check_finite=False)
        return hermitian((1 + 1j) * s if np.iscomplexobj(w) else s)

    return solve


def _answer(rho: Array, effects: Array, sigma: Array, prune: bool) -> Answer:
    """With `prune`, drop each direction whose weight is below its slack: it tends to zero."""
    weights, vectors = np.linalg.eigh(effects)
    if prune:
        slack = (
            np.einsum("xik,xik->xk", vectors.conj(), (sigma - rho) @ vectors).real
            / np.trace(sigma).real
        )
        weights = np.where((weights < slack) & (weights < 1e-4 / len(rho)), 0, weights)
    support = np.flatnonzero(weights[:, -1] > 0)
    factors = polar(adjoint(vectors * np.sqrt(np.maximum(weights, 0))[:, None, :])[support])
    return Answer(support, adjoint(factors) @ factors, sigma)
