"""LP-type pivoting: keep a basis of at most four balls, add the worst violator, and repeat.

The *covering radius* of a ball from a point is the distance to the ball's centre plus the ball's
radius. From a point in the convex hull of the basis's centres, the smallest covering radius over
the basis is a lower bound on the optimal radius, and the largest over all balls is an upper bound.
The search ends when the two bounds meet, so its result is right even if the formulas were ill
conditioned. The basis is updated with plain floats, because small NumPy calls would be slower.

For LP-type problems see Matoušek, Sharir and Welzl, Algorithmica 16, 498 (1996), and for this one
Fischer and Gärtner, Int. J. Comput. Geom. Appl. 14, 341 (2004).
"""

import math
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, localcontext
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.tangent import SLACK, Ball, tangent_ball, weighted_center

# Up to this many balls, a Python loop finds the worst violator faster than NumPy does.
_MAX_LOOPED_BALLS = 24
_MAX_PIVOTS = 200  # A few pivots are usual. This limit only stops cycling due to rounding.
_HIGH_PRECISION = Context(prec=100)
_HIGH_PRECISION_SLACK = Decimal("1e-30")
# For each size of basis, the subsets of its members that may stay when a violator enters. Larger
# subsets are likelier to be right, so they come first.
_KEPT = {
    size: [kept for count in (3, 2, 1, 0) for kept in combinations(range(size), count)]
    for size in range(1, 5)
}


class Basis(NamedTuple):
    """The smallest ball around the few balls that define it."""

    members: tuple[int, ...]
    balls: Sequence[Ball]
    weights: Sequence[Any]
    center: tuple[Any, Any, Any]
    radius: Any

    @property
    def limit(self) -> float:
        """The largest covering radius at which a ball counts as enclosed."""
        return float(self.radius) + SLACK * (float(self.radius) + math.hypot(*self.center))


def pivot(centers: Array, radii: Array) -> tuple[Basis, float]:
    """Return the optimal basis, and the largest covering radius from its centre.

    Each pivot scans all the balls, so this suits a set that fits in the processor's cache.
    """
    ball_at, farthest = _search(centers, radii)
    first = int(radii.argmax())
    ball = ball_at(first)
    x, y, z, radius = ball
    start = Basis(members=(first,), balls=[ball], weights=[1.0], center=(x, y, z), radius=radius)
    for exchange in (_exchange_floats, _exchange_decimals):
        basis = start
        for _ in range(_MAX_PIVOTS):
            index, covering_radius = farthest(basis.center)
            if covering_radius <= basis.limit:
                return basis, covering_radius
            better = exchange(basis, index, ball_at(index))
            if better is None:
                break
            basis = better
    raise ArithmeticError("the search for the smallest enclosing ball did not settle")


def _search(
    centers: Array, radii: Array
) -> tuple[Callable[[int], Ball], Callable[[Sequence[Any]], tuple[int, float]]]:
    """Two functions: one gives the ball at an index, and one the worst violator from a point."""
    if len(radii) <= _MAX_LOOPED_BALLS:
        balls = [
            (*center, radius)
            for center, radius in zip(centers.tolist(), radii.tolist(), strict=True)
        ]

        def by_loop(point: Sequence[Any]) -> tuple[int, float]:
            px, py, pz = map(float, point)
            covering_radii = [math.hypot(x - px, y - py, z - pz) + r for x, y, z, r in balls]
            covering_radius = max(covering_radii)
            return covering_radii.index(covering_radius), covering_radius

        return balls.__getitem__, by_loop

    columns = np.ascontiguousarray(centers.T)

    def by_array(point: Sequence[Any]) -> tuple[int, float]:
        offsets = columns - np.array(point, dtype=float)[:, None]
        covering_radii = np.sqrt(np.einsum("ij,ij->j", offsets, offsets)) + radii
        index = int(covering_radii.argmax())
        return index, float(covering_radii[index])

    return lambda index: (*centers[index].tolist(), float(radii[index])), by_array


def _exchange_floats(basis: Basis, index: int, ball: Ball) -> Basis | None:
    return _exchange(basis, index, ball, math.sqrt, SLACK / 2)


def _exchange_decimals(basis: Basis, index: int, ball: Ball) -> Basis | None:
    """Exchange with 100 digits, for a basis so flat that doubles cannot locate its centre."""
    with localcontext(_HIGH_PRECISION):
        precise = basis._replace(balls=[[Decimal(value) for value in old] for old in basis.balls])
        return _exchange(
            precise, index, [Decimal(value) for value in ball], Decimal.sqrt, _HIGH_PRECISION_SLACK
        )


def _exchange(
    basis: Basis, index: int, ball: Ball, sqrt: Callable[[Any], Any], slack: Any
) -> Basis | None:
    """The basis of the old members and the violator `ball`, or None if rounding hides it.

    The violator always belongs to the new basis, so only the old members have to be chosen.
    """
    old = basis.balls
    for kept in _KEPT[len(old)]:
        balls = [ball, *[old[k] for k in kept]]
        try:
            _, weights = tangent_ball(balls, sqrt) if kept else (0, (1,))
        except (ArithmeticError, ValueError):
            continue
        if not (min(weights) > 0 and sum(weights) < 2):  # The second test rejects NaN.
            continue
        cx, cy, cz = center = weighted_center(balls, weights)
        covering_radii = [
            sqrt((x - cx) ** 2 + (y - cy) ** 2 + (z - cz) ** 2) + r for x, y, z, r in (*old, ball)
        ]
        radius = min([covering_radii[-1], *[covering_radii[k] for k in kept]])
        if max(covering_radii) - radius <= slack * (radius + sqrt(cx * cx + cy * cy + cz * cz)):
            members = (index, *[basis.members[k] for k in kept])
            return Basis(members, balls, weights, center, radius)
    return None
