"""Clarkson's method: solve a sample, scan all balls for violators, add them, and repeat.

Each scan that finds a violator adds at least one member of the optimal basis to the working set, so
there are at most five scans. A sample of k sqrt(m) balls has O(sqrt(m)/k) violators on average, so
the expected time is linear in m. pivoting.py defines the covering radius.

Clarkson, J. ACM 42, 488 (1995).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.pivoting import Basis, pivot

_MAX_UNSAMPLED = 8192  # Up to this many balls, pivoting on all is quicker than sampling.
# A scan takes this many balls at a time, so that its arrays stay in the level-2 cache.
_BLOCK = 8192
_SAMPLE_FACTOR = 6  # The first sample has this many times sqrt(m) balls.
_MAX_SCANS = 32  # Five suffice in exact arithmetic.
# Besides the violators, a scan collects the balls whose covering radius exceeds a threshold, which
# often saves the next scan. The threshold is the working set's covering radius of this rank.
_THRESHOLD_RANK = 48
# If the threshold is within this fraction of the radius, nearly every ball would exceed it. The
# scan then collects only the violators.
_COSPHERICAL = 1e-6


class Progress(NamedTuple):
    basis: Basis
    #: A radius that encloses every ball from the basis's centre.
    covering_radius: float
    optimal: bool


def improving_bases(centers: Array, radii: Array) -> Iterator[Progress]:
    """Yield the best basis after each scan. The last is optimal."""
    count = len(radii)
    if count <= _MAX_UNSAMPLED:
        basis, covering_radius = pivot(centers, radii)
        yield Progress(basis, covering_radius, optimal=True)
        return
    working = np.random.default_rng(0).integers(count, size=_SAMPLE_FACTOR * math.isqrt(count))
    basis, _ = _pivot_on(working, centers, radii)
    for _ in range(_MAX_SCANS):
        offsets = centers[working] - np.array(basis.center, dtype=float)
        covering_radii = np.linalg.norm(offsets, axis=1) + radii[working]
        threshold = float(np.partition(covering_radii, -_THRESHOLD_RANK)[-_THRESHOLD_RANK])
        if threshold > float(basis.radius) * (1 - _COSPHERICAL):
            threshold = basis.limit
        outer, covering_radius = _scan(centers, radii, basis, threshold)
        yield Progress(basis, covering_radius, optimal=covering_radius <= basis.limit)
        if covering_radius <= basis.limit:
            return
        previous = basis
        working = np.concatenate([working, outer])
        basis, covering_radius = _pivot_on(working, centers, radii)
        # A ball outside the working set had a covering radius of at most `threshold`. That radius
        # has grown by at most the distance that the centre moved.
        if threshold + math.dist(basis.center, previous.center) <= basis.radius:
            yield Progress(basis, covering_radius, optimal=True)
            return
    raise ArithmeticError("the search for the smallest enclosing ball did not settle")


def _pivot_on(working: Array, centers: Array, radii: Array) -> tuple[Basis, float]:
    basis, covering_radius = pivot(centers.take(working, axis=0), radii.take(working))
    return basis._replace(members=tuple(int(working[k]) for k in basis.members)), covering_radius


def _scan(centers: Array, radii: Array, basis: Basis, threshold: float) -> tuple[Array, float]:
    """Return the balls whose covering radius exceeds `threshold`, and the largest such radius."""
    # Subtracting a tiled centre is one contiguous loop. Broadcasting over rows of three is far
    # slower.
    tiled = np.tile(np.array(basis.center, dtype=float), (_BLOCK, 1))
    offsets, covering_radii = np.empty((_BLOCK, 3)), np.empty(_BLOCK)
    found, farthest = [np.empty(0, dtype=np.intp)], 0.0
    for start in range(0, len(radii), _BLOCK):
        block = centers[start : start + _BLOCK]
        if len(block) < _BLOCK:
            size = len(block)
            tiled, offsets, covering_radii = tiled[:size], offsets[:size], covering_radii[:size]
        np.subtract(block, tiled, out=offsets)
        np.square(offsets, out=offsets)
        np.add(offsets[:, 0], offsets[:, 1], out=covering_radii)
        covering_radii += offsets[:, 2]
        np.sqrt(covering_radii, out=covering_radii)
        covering_radii += radii[start : start + _BLOCK]
        covering_radius = float(covering_radii.max())
        farthest = max(farthest, covering_radius)
        if covering_radius > threshold:
            found.append(np.flatnonzero(covering_radii > threshold) + start)
    return np.concatenate(found), farthest
