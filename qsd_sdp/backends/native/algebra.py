"""Small pieces of linear algebra that the native methods share."""

import numpy as np

from qsd_sdp.compact import Array, States


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: Array) -> Array:
    part: Array = (matrices + adjoint(matrices)) / 2
    return part


def polar(blocks: Array) -> tuple[Array, Array, Array]:
    """Stack the (m, k, n) blocks as Y = B S with B^H B = I. Return B, and S's eigenvalues and eigenvectors."""
    rows = blocks.reshape(-1, blocks.shape[-1])
    squares, vectors = np.linalg.eigh(adjoint(rows) @ rows)
    if squares[0] > 1e-4 * squares[-1]:
        values = np.sqrt(squares)
        return (rows @ ((vectors / values) @ adjoint(vectors))).reshape(blocks.shape), values, vectors
    # Y^H Y squares the condition number, so here the slower decomposition is needed.
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    return (left @ right).reshape(blocks.shape), values, adjoint(right)


def violations(states: States, sigma: Array) -> Array:
    """For each state, lambda_max(rho_x - sigma) where that is positive, and at most zero elsewhere."""
    if states.form == "ket":
        return ket_violations(states, sigma)[0]
    step = max(1, 2**20 // states.dim**2)
    blocks = (states.weighted(slice(start, start + step)) for start in range(0, len(states), step))
    return np.concatenate([np.linalg.eigvalsh(rho - sigma)[:, -1] for rho in blocks])


def ket_violations(states: States, sigma: Array) -> tuple[Array, Array]:
    """The same for kets, with the eigenvectors as rows.

    The eigenvalue d solves f(d) = p <psi|(sigma + d)^(-1)|psi> = 1. Newton's method on 1/f, which is
    concave, climbs to it from below.
    """
    values, vectors = np.linalg.eigh(sigma)
    floor = max(0.0, 1e-16 * values[-1] - values[0])
    amplitudes = states.data @ vectors.conj()
    weights = states.priors[:, None] * np.abs(amplitudes) ** 2
    d = np.full(len(states), floor)
    for _ in range(12):
        inverse = 1 / np.maximum(values + d[:, None], 1e-17 * values[-1])
        f = np.einsum("xi,xi->x", weights, inverse)
        step = np.maximum(f - 1, 0) * f / np.maximum(np.einsum("xi,xi,xi->x", weights, inverse, inverse), 1e-300)
        d += step
        if step.max() <= 0.01 * d.max():
            break
    rows = (amplitudes * inverse) @ vectors.T
    return d, rows / np.linalg.norm(rows, axis=1, keepdims=True)
