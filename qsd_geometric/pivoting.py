"""LP-type pivoting: keep a basis of at most four balls, add the worst violator, and repeat.

The *reach* of a ball from a point is the distance to its centre plus its radius. For a point in the
hull of the basis, the smallest reach over the basis is a lower bound on the optimal radius, and the
largest reach over all balls an upper bound. The search ends when they meet, so its result does not
rest on the formulas having been well conditioned. The basis step uses plain floats: small NumPy
calls would dominate it.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Context, Decimal, localcontext
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.tangent import SLACK, Ball, tangent_ball, weighted_center

_FEW = 24  # Up to here a Python loop finds the worst violator sooner than NumPy does.
_MAX_PIVOTS = 200  # A handful is usual. The bound only rules out cycling on rounding errors.
_WIDE = Context(prec=100)
_WIDE_SLACK = Decimal("1e-30")
# For each basis size, the old members that may stay beside the newcomer. Keeping many is the
# likeliest.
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
        """The largest reach that counts as enclosed."""
        return float(self.radius) + SLACK * (float(self.radius) + math.hypot(*self.center))


def pivot(centers: Array, radii: Array) -> tuple[Basis, float]:
    """For a set that fits in the cache: the optimal basis, and the largest reach from it."""
    ball_at, farthest = _search(centers, radii)
    first = int(radii.argmax())
    ball = ball_at(first)
    x, y, z, radius = ball
    start = Basis(members=(first,), balls=[ball], weights=[1.0], center=(x, y, z), radius=radius)
    for exchange in (_exchange_floats, _exchange_decimals):
        basis = start
        for _ in range(_MAX_PIVOTS):
            index, reach = farthest(basis.center)
            if reach <= basis.limit:
                return basis, reach
            better = exchange(basis, index, ball_at(index))
            if better is None:
                break
            basis = better
    raise ArithmeticError("the search for the smallest enclosing ball did not settle")


def _search(
    centers: Array, radii: Array
) -> tuple[Callable[[int], Ball], Callable[[Sequence[Any]], tuple[int, float]]]:
    """Two functions: the ball at an index, and the ball that reaches farthest from a point."""
    if len(radii) <= _FEW:
        balls = [
            (*center, radius)
            for center, radius in zip(centers.tolist(), radii.tolist(), strict=True)
        ]

        def by_loop(point: Sequence[Any]) -> tuple[int, float]:
            px, py, pz = map(float, point)
            reaches = [math.hypot(x - px, y - py, z - pz) + r for x, y, z, r in balls]
            reach = max(reaches)
            return reaches.index(reach), reach

        return balls.__getitem__, by_loop

    columns = np.ascontiguousarray(centers.T)

    def by_array(point: Sequence[Any]) -> tuple[int, float]:
        arrows = columns - np.array(point, dtype=float)[:, None]
        reaches = np.sqrt(np.einsum("ij,ij->j", arrows, arrows)) + radii
        index = int(reaches.argmax())
        return index, float(reaches[index])

    return lambda index: (*centers[index].tolist(), float(radii[index])), by_array


def _exchange_floats(basis: Basis, index: int, ball: Ball) -> Basis | None:
    return _exchange(basis, index, ball, math.sqrt, SLACK / 2)


def _exchange_decimals(basis: Basis, index: int, ball: Ball) -> Basis | None:
    """The same step with 100 digits, for bases so flat that doubles cannot place their centre."""
    with localcontext(_WIDE):
        wide = basis._replace(balls=[[Decimal(value) for value in old] for old in basis.balls])
        return _exchange(wide, index, [Decimal(value) for value in ball], Decimal.sqrt, _WIDE_SLACK)


def _exchange(
    basis: Basis, index: int, ball: Ball, sqrt: Callable[[Any], Any], slack: Any
) -> Basis | None:
    """Return the basis of the old members and the newcomer, which is always part of it."""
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
        reaches = [
            sqrt((x - cx) ** 2 + (y - cy) ** 2 + (z - cz) ** 2) + r for x, y, z, r in (*old, ball)
        ]
        radius = min([reaches[-1], *[reaches[k] for k in kept]])
        if max(reaches) - radius <= slack * (radius + sqrt(cx * cx + cy * cy + cz * cz)):
            members = (index, *[basis.members[k] for k in kept])
            return Basis(members, balls, weights, center, radius)
    return None
