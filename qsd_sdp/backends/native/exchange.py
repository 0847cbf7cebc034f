"""Escape a stall of the ascent by splitting pairs of effects anew.

For a pair (x, y), the best way to divide E^x + E^y between the two outcomes is a two-state problem,
which Helstrom's formula solves. So no exchange lowers the score. An exchange moves all the weight
at once, whereas the ascent needs about 1/d steps to act on an advantage of d.
"""

import numpy as np

from qsd_sdp.backends.native.reward_operations import RewardOperations
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced

_PARTNERS = 8  # Each effect is paired with this many states, those that score best on it.
_MIN_NORM = 1e-4  # A factor with a smaller norm has no weight to exchange.


def exchange(operations: RewardOperations, factors: Array) -> Array:
    """Return new factors, after dividing E^x + E^y optimally for one pair after another."""
    blocks = list(factors)
    dim = factors.shape[2]
    for x, y in paced(_neighbours(operations, factors)):
        rows = np.vstack([blocks[x], blocks[y]])
        if len(rows) > dim:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))
        difference = operations.compressed(rows, y) - operations.compressed(rows, x)
        advantages, vectors = np.linalg.eigh(difference)
        split = operations.rows_for_first(advantages)
        blocks[x], blocks[y] = np.split(adjoint(vectors) @ rows, [split])
    padded = np.zeros((len(blocks), max(map(len, blocks)), dim), dtype=factors.dtype)
    for target, block in zip(padded, blocks, strict=True):
        target[: len(block)] = block
    return padded


def _neighbours(operations: RewardOperations, factors: Array) -> list[tuple[int, int]]:
    """The pairs (x, y) for which Tr[E^x rho_y] is large, with the most similar pair last."""
    similarity: dict[tuple[int, int], float] = {}
    for x in paced(np.flatnonzero(np.linalg.norm(factors, axis=(1, 2)) > _MIN_NORM).tolist()):
        scores = operations.scores(factors[x])
        for y in np.argsort(-scores)[: _PARTNERS + 1].tolist():
            if y != x and scores[y] > 0:
                similarity[min(x, y), max(x, y)] = float(scores[y] / max(scores[x], scores[y]))
    return sorted(similarity, key=similarity.__getitem__)
