"""Polar factors: stack (m, k, n) blocks as Y = B S with B^H B = I and S positive, and return B."""

from typing import NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array

# Y^H Y squares the condition number. Below this ratio of its eigenvalues, Y itself is decomposed.
_WELL_CONDITIONED = 1e-4


class _Expansion(NamedTuple):
    """What gives (Y^H Y)^(-1/2) to first order, near the last Y that was decomposed."""

    gram: Array
    inverse_root: Array
    vectors_adjoint: Array
    #: The divided differences of x^(-1/2) between the eigenvalues, without their sign.
    slopes: Array


class Polar:
    """The polar factors of a converging sequence.

    S = (Y^H Y)^(1/2) changes less and less. While the square of its change is below the accuracy
    asked for, S^-1 follows to first order from the last eigendecomposition, which costs far more
    than the products do. For small matrices `dot` has less overhead than `@`.
    """

    def __init__(self) -> None:
        #: The eigenvalues and eigenvectors of S, when it was last decomposed.
        self.values: Array = np.empty(0)
        self.vectors: Array = np.empty(0)
        self._near: _Expansion | None = None
        self.ill_conditioned = False

    def __call__(self, blocks: Array, accuracy: float = 0.0) -> Array:
        rows = blocks.reshape(-1, blocks.shape[-1])
        if self.ill_conditioned:
            return self._by_svd(rows).reshape(blocks.shape)
        gram = rows.conj().T.dot(rows)
        near = self._near
        if near is not None and accuracy:
            change = gram - near.gram
            if np.vdot(change, change).real < accuracy * self.values[0] ** 4:
                turned = near.vectors_adjoint.dot(change).dot(self.vectors) * near.slopes
                correction = self.vectors.dot(turned).dot(near.vectors_adjoint)
                factor: Array = rows.dot(near.inverse_root - correction)
                return factor.reshape(blocks.shape)
        return self._decompose(rows, gram).reshape(blocks.shape)

    def _decompose(self, rows: Array, gram: Array) -> Array:
        squares, self.vectors = np.linalg.eigh(gram)
        if not squares[0] > _WELL_CONDITIONED * squares[-1]:
            return self._by_svd(rows)
        s = self.values = np.sqrt(squares)
        back = self.vectors.conj().T
        self._near = _Expansion(
            gram=gram,
            inverse_root=(self.vectors / s) @ back,
            vectors_adjoint=back,
            slopes=1 / (s * s[:, None] * (s + s[:, None])),
        )
        return np.asarray(rows @ self._near.inverse_root)

    def _by_svd(self, rows: Array) -> Array:
        left, self.values, right = np.linalg.svd(rows, full_matrices=False)
        self.vectors = adjoint(right)
        self._near = None
        self.ill_conditioned = self.values[-1] ** 2 <= _WELL_CONDITIONED * self.values[0] ** 2
        return np.asarray(left @ right)


def polar(blocks: Array) -> Array:
    return Polar()(blocks)
