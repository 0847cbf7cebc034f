"""Pivoting on many small problems at once. Arrays run over the problems along their last axis."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.tangent import SLACK, tangent_ball, weighted_center

_MAX_PIVOTS = 24  # Problems still open after this go to the one-at-a-time search.


class Batch(NamedTuple):
    """The answers to b problems. Those of the unsettled ones are arbitrary."""

    centers: Array
    radii: Array
    supports: Array
    weights: Array
    #: The indices of the problems that doubles or `_MAX_PIVOTS` did not suffice for.
    unsettled: Array


def pivot_together(centers: Array, radii: Array) -> Batch:
    """Solve the problems with (b, m, 3) centres and (b, m) radii."""
    count = len(radii)
    balls = np.concatenate([centers.transpose(2, 1, 0), radii.T[None]])  # (4, m, b)
    center, radius = np.empty((3, count)), np.empty(count)
    support, weight = np.empty((4, count), dtype=np.intp), np.empty((4, count))
    settled = np.zeros(count, dtype=bool)

    # Unused places of a basis repeat its first member, with weight zero.
    open_ = np.arange(count)
    members = np.tile(radii.argmax(axis=1), (4, 1))
    weights = np.zeros((4, count))
    weights[0] = 1
    for size in range(1, _MAX_PIVOTS):
        across = np.arange(len(open_))
        basis = balls[:, members, across]
        point = (basis[:3] * weights).sum(axis=1)
        reaches = _reaches(balls, point)
        lower, upper = reaches[members, across].min(axis=0), reaches.max(axis=0)
        done = upper - lower <= SLACK * (lower + np.sqrt((point * point).sum(axis=0)))
        rows = open_[done]
        center[:, rows] = point[:, done]
        radius[rows] = upper[done]
        settled[rows] = True
        support[:, rows] = members[:, done]
        weight[:, rows] = weights[:, done]
        if done.all():
            break
        go = ~done
        open_ = open_[go]
        balls = balls.compress(go, axis=2)
        newcomers = reaches[:, go].argmax(axis=0)
        members, weights = _exchange(balls, np.vstack([newcomers, members[:size, go]]))
    return Batch(
        centers=center.T,
        radii=radius,
        supports=support.T,
        weights=weight.T,
        unsettled=np.flatnonzero(~settled),
    )


def _reaches(balls: Array, point: Any) -> Array:
    squared = (balls[0] - point[0]) ** 2 + (balls[1] - point[1]) ** 2 + (balls[2] - point[2]) ** 2
    reaches: Array = np.sqrt(squared) + balls[3]
    return reaches


def _exchange(balls: Array, pool: Array) -> tuple[Array, Array]:
    """Of the subsets of `pool` with its first row, choose the one with the closest bounds."""
    count = pool.shape[1]
    pooled = balls[:, pool, np.arange(count)]
    members, weights = np.tile(pool[0], (4, 1)), np.zeros((4, count))
    weights[0] = 1
    best = _reaches(pooled, pooled[:3, 0]).max(axis=0) - pooled[3, 0]
    for size in (1, 2, 3):
        for kept in combinations(range(1, len(pool)), size):
            subset = [0, *kept]
            chosen = [pooled[:, k] for k in subset]
            with np.errstate(all="ignore"):
                _, affine_weights = tangent_ball(chosen, np.sqrt)
                trial = np.array(affine_weights)
                reaches = _reaches(pooled, weighted_center(chosen, list(trial)))
                gap = reaches.max(axis=0) - reaches[subset].min(axis=0)
                better = (gap < best) & (trial.min(axis=0) > 0)
            np.copyto(best, gap, where=better)
            np.copyto(members[: size + 1], pool[subset], where=better)
            np.copyto(weights[: size + 1], trial, where=better)
    return members, weights
