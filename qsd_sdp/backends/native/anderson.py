"""Anderson's extrapolation: mix the last steps of an iteration so that their moves cancel."""

import numpy as np
from scipy.linalg.lapack import dsysv

from qsd_sdp.core.arrays import Array

#: How many steps are remembered.
HISTORY = 20
# Relative and absolute damping, since the moves are nearly dependent close to the fixed point.
_DAMPING = 1e-10
_FLOOR = 1e-40


class Anderson:
    def __init__(self, like: Array) -> None:
        reals = like.nbytes // np.dtype(float).itemsize
        self._moves = np.empty((HISTORY, reals))
        self._images = np.empty((HISTORY, reals))
        self._gram = np.zeros((HISTORY, HISTORY))
        self._ones = np.ones(HISTORY)
        self._steps = 0

    def next_point(self, image: Array, move: Array) -> Array:
        """Remember a step, which went by `move` to `image`, and return where to step from next."""
        slot = self._steps % HISTORY
        self._steps += 1
        used = min(self._steps, HISTORY)
        moves, gram, ones = self._moves, self._gram, self._ones[:used]
        moves[slot] = move.reshape(-1).view(float)
        self._images[slot] = image.reshape(-1).view(float)
        gram[slot, :used] = gram[:used, slot] = moves[:used].dot(moves[slot])
        gram[slot, slot] = gram[slot, slot] * (1 + _DAMPING) + _FLOOR
        # The weights that sum to 1 and give the shortest mixed move. LAPACK is called directly,
        # because NumPy's wrapper takes longer than so small a solve.
        _, _, mix, _ = dsysv(gram[:used, :used], ones)
        point: Array = (mix / mix.dot(ones)).dot(self._images[:used])
        return point.view(image.dtype).reshape(image.shape)
