"""Anderson acceleration of a fixed-point iteration x -> g(x).

Given the last few images g(x_i) and residuals f_i = g(x_i) - x_i, the next point is sum_i c_i
g(x_i), where the coefficients c_i sum to 1 and minimise |sum_i c_i f_i|.

Anderson, J. ACM 12, 547 (1965); Walker and Ni, SIAM J. Numer. Anal. 49, 1715 (2011).
"""

import numpy as np
from scipy.linalg.lapack import dsysv

from qsd_sdp.core.arrays import Array

#: How many steps are remembered.
HISTORY = 20
# Near the fixed point the residuals are almost linearly dependent, so the diagonal of their Gram
# matrix is raised by these amounts.
_RELATIVE_REGULARISATION = 1e-10
_ABSOLUTE_REGULARISATION = 1e-40


class Anderson:
    """The history of an iteration whose points have the shape and type of `like`."""

    def __init__(self, like: Array) -> None:
        reals = like.nbytes // np.dtype(float).itemsize
        self._residuals = np.empty((HISTORY, reals))
        self._images = np.empty((HISTORY, reals))
        self._gram = np.zeros((HISTORY, HISTORY))
        self._ones = np.ones(HISTORY)
        self._steps = 0

    def next_point(self, image: Array, residual: Array) -> Array:
        """Record the image g(x) and the residual g(x) - x of a step, and return the next point."""
        slot = self._steps % HISTORY
        self._steps += 1
        used = min(self._steps, HISTORY)
        residuals, gram, ones = self._residuals, self._gram, self._ones[:used]
        residuals[slot] = residual.reshape(-1).view(float)
        self._images[slot] = image.reshape(-1).view(float)
        gram[slot, :used] = gram[:used, slot] = residuals[:used].dot(residuals[slot])
        gram[slot, slot] = (
            gram[slot, slot] * (1 + _RELATIVE_REGULARISATION) + _ABSOLUTE_REGULARISATION
        )
        # The coefficients are proportional to G^-1 (1, ..., 1), where G is the Gram matrix. LAPACK
        # is called directly, because NumPy's wrapper takes longer than so small a solve.
        _, _, coefficients, _ = dsysv(gram[:used, :used], ones)
        point: Array = (coefficients / coefficients.dot(ones)).dot(self._images[:used])
        return point.view(image.dtype).reshape(image.shape)
