"""Clarkson's method: solve a sample, scan all balls for violators, add them, repeat.

Each scan that finds a violator adds a member of the optimal basis for good, so there are at most
five scans, and a sample of k sqrt(m) balls has O(sqrt(m)/k) violators on average: expected linear
time.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.pivoting import Basis, pivot

_DIRECT = 8192  # Up to here, pivoting on all balls is quicker than sampling.
_BLOCK = 8192  # Balls in one block of a scan. Its temporaries stay in the level-2 cache.
_SAMPLE = 6  # The first sample has this many times sqrt(m) balls.
# A rim this near the radius would take in nearly every ball, so it is not used.
_COSPHERICAL = 1e-6
_MAX_SCANS = 32  # Five suffice in exact arithmetic.
_RIM = 48  # A scan also collects the balls that reach as far as the sample's outermost _RIM do.


class Progress(NamedTuple):
    basis: Basis
    #: A radius that encloses every ball from the basis's centre.
    reach: float
    optimal: bool


def improving_bases(centers: Array, radii: Array) -> Iterator[Progress]:
    """Yield the best basis after each scan. The last is optimal."""
    count = len(radii)
    if count <= _DIRECT:
        basis, reach = pivot(centers, radii)
        yield Progress(basis, reach, optimal=True)
        return
    working = np.random.default_rng(0).integers(count, size=_SAMPLE * math.isqrt(count))
    basis, _ = _pivot_on(working, centers, radii)
    for _ in range(_MAX_SCANS):
        arrows = centers[working] - np.array(basis.center, dtype=float)
        reaches = np.linalg.norm(arrows, axis=1) + radii[working]
        rim = float(np.partition(reaches, -_RIM)[-_RIM])
        if rim > float(basis.radius) * (1 - _COSPHERICAL):
            rim = basis.limit
        outer, reach = _scan(centers, radii, basis, rim)
        yield Progress(basis, reach, optimal=reach <= basis.limit)
        if reach <= basis.limit:
            return
        previous = basis
        working = np.concatenate([working, outer])
        basis, reach = _pivot_on(working, centers, radii)
        # A ball left out reached at most `rim`, and now at most that plus the centre's move.
        if rim + math.dist(basis.center, previous.center) <= basis.radius:
            yield Progress(basis, reach, optimal=True)
            return
    raise ArithmeticError("the search for the smallest enclosing ball did not settle")


def _pivot_on(working: Array, centers: Array, radii: Array) -> tuple[Basis, float]:
    basis, reach = pivot(centers.take(working, axis=0), radii.take(working))
    return basis._replace(members=tuple(int(working[k]) for k in basis.members)), reach


def _scan(centers: Array, radii: Array, basis: Basis, rim: float) -> tuple[Array, float]:
    """Return the balls that reach past `rim`, and the largest reach."""
    # Subtracting a tiled centre is one contiguous loop. Broadcasting over rows of three is far
    # slower.
    tiled = np.tile(np.array(basis.center, dtype=float), (_BLOCK, 1))
    arrows, reaches = np.empty((_BLOCK, 3)), np.empty(_BLOCK)
    found, farthest = [np.empty(0, dtype=np.intp)], 0.0
    for start in range(0, len(radii), _BLOCK):
        block = centers[start : start + _BLOCK]
        if len(block) < _BLOCK:
            tiled, arrows, reaches = (
                tiled[: len(block)],
                arrows[: len(block)],
                reaches[: len(block)],
            )
        np.subtract(block, tiled, out=arrows)
        np.square(arrows, out=arrows)
        np.add(arrows[:, 0], arrows[:, 1], out=reaches)
        reaches += arrows[:, 2]
        np.sqrt(reaches, out=reaches)
        reaches += radii[start : start + _BLOCK]
        reach = float(reaches.max())
        farthest = max(farthest, reach)
        if reach > rim:
            found.append(np.flatnonzero(reaches > rim) + start)
    return np.concatenate(found), farthest
