"""The polar decomposition Y = B S, where B^H B = I and S is positive.

Y is an (m, k, n) array of blocks, read as one matrix with m k rows. Its polar factor is B = Y (Y^H
Y)^(-1/2). The blocks B_x of B satisfy sum_x B_x^H B_x = I, so they define a POVM.
"""

from typing import NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array

# Forming Y^H Y squares the condition number. If the ratio of its smallest eigenvalue to its largest
# is below this, the SVD of Y is used instead.
_WELL_CONDITIONED = 1e-4


class _Expansion(NamedTuple):
    """The first-order expansion of (Y^H Y)^(-1/2) around the last Y that was decomposed."""

    gram: Array
    inverse_root: Array
    vectors_adjoint: Array
    #: The divided differences of -x^(-1/2) between the eigenvalues s_i^2 of Y^H Y, which are 1 /
    #: (s_i s_j (s_i + s_j)).
    divided_differences: Array


class Polar:
    """Computes the polar factors of a converging sequence of matrices Y.

    An eigendecomposition costs far more than a product. So while the squared relative change of Y^H
    Y is below `accuracy`, S^-1 is updated to first order from the last eigendecomposition. The code
    uses `dot`, which has less overhead than `@` for small matrices.
    """

    def __init__(self) -> None:
        #: The eigenvalues and eigenvectors of S, when it was last decomposed.
        self.values: Array = np.empty(0)
        self.vectors: Array = np.empty(0)
        self._expansion: _Expansion | None = None
        self.ill_conditioned = False

    def __call__(self, blocks: Array, accuracy: float = 0.0) -> Array:
        rows = blocks.reshape(-1, blocks.shape[-1])
        if self.ill_conditioned:
            return self._by_svd(rows).reshape(blocks.shape)
        gram = rows.conj().T.dot(rows)
        expansion = self._expansion
        if expansion is not None and accuracy:
            change = gram - expansion.gram
            if np.vdot(change, change).real < accuracy * self.values[0] ** 4:
                in_eigenbasis = (
                    expansion.vectors_adjoint.dot(change).dot(self.vectors)
                    * expansion.divided_differences
                )
                correction = self.vectors.dot(in_eigenbasis).dot(expansion.vectors_adjoint)
                factor: Array = rows.dot(expansion.inverse_root - correction)
                return factor.reshape(blocks.shape)
        return self._decompose(rows, gram).reshape(blocks.shape)

    def _decompose(self, rows: Array, gram: Array) -> Array:
        squares, self.vectors = np.linalg.eigh(gram)
        if not squares[0] > _WELL_CONDITIONED * squares[-1]:
            return self._by_svd(rows)
        s = self.values = np.sqrt(squares)
        vectors_adjoint = self.vectors.conj().T
        self._expansion = _Expansion(
            gram=gram,
            inverse_root=(self.vectors / s) @ vectors_adjoint,
            vectors_adjoint=vectors_adjoint,
            divided_differences=1 / (s * s[:, None] * (s + s[:, None])),
        )
        return np.asarray(rows @ self._expansion.inverse_root)

    def _by_svd(self, rows: Array) -> Array:
        left, self.values, right = np.linalg.svd(rows, full_matrices=False)
        self.vectors = adjoint(right)
        self._expansion = None
        self.ill_conditioned = self.values[-1] ** 2 <= _WELL_CONDITIONED * self.values[0] ** 2
        return np.asarray(left @ right)


def polar(blocks: Array) -> Array:
    return Polar()(blocks)
