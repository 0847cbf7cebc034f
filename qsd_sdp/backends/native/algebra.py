"""Small pieces of linear algebra that the native methods share."""

import numpy as np

from qsd_sdp.core.compact import Array, States


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: Array) -> Array:
    part: Array = (matrices + adjoint(matrices)) / 2
    return part


class Polar:
    """Polar factors of a converging sequence: B in Y = B S, for stacked blocks Y.

    S = (Y^H Y)^(1/2) changes less and less. While the square of its change is below the accuracy
    asked for, S^-1 follows to first order from the last eigendecomposition, which costs far more
    than the products do.
    """

    def __init__(self) -> None:
        self.slopes: Array | None = None
        #: The eigenvalues and eigenvectors of S, when it was last decomposed.
        self.values: Array = np.empty(0)
        self.vectors: Array = np.empty(0)

    def __call__(self, blocks: Array, accuracy: float = 0.0) -> Array:
        rows = blocks.reshape(-1, blocks.shape[-1])
        gram = rows.conj().T.dot(rows)  # For small matrices `dot` has less overhead than `@`.
        if self.slopes is not None and accuracy:
            change = gram - self.gram
            if np.vdot(change, change).real < accuracy * self.values[0] ** 4:
                turned = self.back.dot(change).dot(self.vectors) * self.slopes
                factor: Array = rows.dot(self.inverse - self.vectors.dot(turned).dot(self.back))
                return factor.reshape(blocks.shape)
        squares, self.vectors = np.linalg.eigh(gram)
        # Y^H Y squares the condition number, so decompose Y itself.
        if not squares[0] > 1e-4 * squares[-1]:
            left, self.values, right = np.linalg.svd(rows, full_matrices=False)
            self.vectors, self.slopes = adjoint(right), None
            return np.reshape(left @ right, blocks.shape)
        s = self.values = np.sqrt(squares)
        self.back: Array = self.vectors.conj().T
        self.gram: Array = gram
        self.inverse: Array = (self.vectors / s) @ self.back
        # The derivative of x^(-1/2), between eigenvalues.
        self.slopes = 1 / (s * s[:, None] * (s + s[:, None]))
        return np.reshape(rows @ self.inverse, blocks.shape)


def polar(blocks: Array) -> Array:
    return Polar()(blocks)


def covers(states: States, sigma: Array) -> bool:
    """Whether sigma is strictly above every rho_x.

    For matrices this is far quicker than `violations`.
    """
    try:
        np.linalg.cholesky(sigma - states.weighted())
    except np.linalg.LinAlgError:
        return False
    return True


def violations(states: States, sigma: Array) -> Array:
    """For each state, lambda_max(rho_x - sigma) where positive, and at most zero elsewhere."""
    if states.form == "ket":
        return ket_violations(states, sigma)[0]
    return np.concatenate(
        [np.linalg.eigvalsh(rho - sigma)[:, -1] for rho in states.weighted_blocks()]
    )


def ket_violations(states: States, sigma: Array) -> tuple[Array, Array]:
    """The same for kets, with the eigenvectors as rows.

    The eigenvalue d solves f(d) = p <psi|(sigma + d)^(-1)|psi> = 1. Newton's method on 1/f, which
    is concave, climbs to it from below.
    """
    values, vectors = np.linalg.eigh(sigma)
    floor = max(0.0, 1e-16 * values[-1] - values[0])
    amplitudes = states.data @ vectors.conj()
    weights = states.priors[:, None] * np.abs(amplitudes) ** 2
    d = np.full(len(states), floor)
    for _ in range(12):
        inverse = 1 / np.maximum(values + d[:, None], 1e-17 * values[-1])
        f = np.einsum("xi,xi->x", weights, inverse)
        step = (
            np.maximum(f - 1, 0)
            * f
            / np.maximum(np.einsum("xi,xi,xi->x", weights, inverse, inverse), 1e-300)
        )
        d += step
        if step.max() <= 0.01 * d.max():
            break
    rows = (amplitudes * inverse) @ vectors.T
    return d, rows / np.linalg.norm(rows, axis=1, keepdims=True)
