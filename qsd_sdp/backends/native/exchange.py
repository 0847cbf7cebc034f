"""A way out of a stall of the ascent: split pairs of effects anew by Helstrom's rule.

No split lowers the score. Weight moves in one go however small the advantage is, where the ascent
would need steps in inverse proportion to it.
"""

import numpy as np

from qsd_sdp.backends.native.reward_operations import Kernel
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array

_PARTNERS = 8  # Each effect trades with those it overlaps most.
_ALIVE = 1e-4  # A factor with a smaller norm has nothing to trade.


def exchange(kernel: Kernel, factors: Array) -> Array:
    """Share E^x + E^y between x and y in the best way, for pair after pair."""
    blocks = list(factors)
    dim = factors.shape[2]
    for x, y in _neighbours(kernel, factors):
        rows = np.vstack([blocks[x], blocks[y]])
        if len(rows) > dim:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))
        difference = kernel.seen_through(rows, y) - kernel.seen_through(rows, x)
        advantages, vectors = np.linalg.eigh(difference)
        split = kernel.rows_for_first(advantages)
        blocks[x], blocks[y] = np.split(adjoint(vectors) @ rows, [split])
    padded = np.zeros((len(blocks), max(map(len, blocks)), dim), dtype=factors.dtype)
    for target, block in zip(padded, blocks, strict=True):
        target[: len(block)] = block
    return padded


def _neighbours(kernel: Kernel, factors: Array) -> list[tuple[int, int]]:
    """Pairs (x, y) in which rho_y would score well on E^x, the most alike last."""
    likeness: dict[tuple[int, int], float] = {}
    for x in np.flatnonzero(np.linalg.norm(factors, axis=(1, 2)) > _ALIVE).tolist():
        gains = kernel.gains(factors[x])
        for y in np.argsort(-gains)[: _PARTNERS + 1].tolist():
            if y != x and gains[y] > 0:
                likeness[min(x, y), max(x, y)] = float(gains[y] / max(gains[x], gains[y]))
    return sorted(likeness, key=likeness.__getitem__)
