"""The method of pivoting.py, vectorised over many small problems.

In the working arrays, the last axis runs over the problems.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from qsd_geometric.arrays import Array
from qsd_geometric.tangent import SLACK, tangent_ball, weighted_center

_MAX_PIVOTS = 24  # Problems that need more pivots are left for the caller to solve singly.


class Batch(NamedTuple):
    """The answers to b problems. The entries of an unsettled problem are arbitrary."""

    centers: Array
    radii: Array
    supports: Array
    weights: Array
    #: The indices of the problems that need more precision than doubles have, or more pivots.
    unsettled: Array


def pivot_together(centers: Array, radii: Array) -> Batch:
    """Solve the problems with (b, m, 3) centres and (b, m) radii."""
    count = len(radii)
    balls = np.concatenate([centers.transpose(2, 1, 0), radii.T[None]])  # (4, m, b)
    center, radius = np.empty((3, count)), np.empty(count)
    support, weight = np.empty((4, count), dtype=np.intp), np.empty((4, count))
    settled = np.zeros(count, dtype=bool)

    # A basis always has four places. Unused places repeat its first member, with weight zero.
    active = np.arange(count)
    members = np.tile(radii.argmax(axis=1), (4, 1))
    weights = np.zeros((4, count))
    weights[0] = 1
    for size in range(1, _MAX_PIVOTS):
        problems = np.arange(len(active))
        basis = balls[:, members, problems]
        point = (basis[:3] * weights).sum(axis=1)
        covering_radii = _covering_radii(balls, point)
        lower, upper = covering_radii[members, problems].min(axis=0), covering_radii.max(axis=0)
        done = upper - lower <= SLACK * (lower + np.sqrt((point * point).sum(axis=0)))
        rows = active[done]
        center[:, rows] = point[:, done]
        radius[rows] = upper[done]
        settled[rows] = True
        support[:, rows] = members[:, done]
        weight[:, rows] = weights[:, done]
        if done.all():
            break
        unfinished = ~done
        active = active[unfinished]
        balls = balls.compress(unfinished, axis=2)
        violators = covering_radii[:, unfinished].argmax(axis=0)
        members, weights = _exchange(balls, np.vstack([violators, members[:size, unfinished]]))
    return Batch(
        centers=center.T,
        radii=radius,
        supports=support.T,
        weights=weight.T,
        unsettled=np.flatnonzero(~settled),
    )


def _covering_radii(balls: Array, point: Any) -> Array:
    squared = (balls[0] - point[0]) ** 2 + (balls[1] - point[1]) ** 2 + (balls[2] - point[2]) ** 2
    covering_radii: Array = np.sqrt(squared) + balls[3]
    return covering_radii


def _exchange(balls: Array, pool: Array) -> tuple[Array, Array]:
    """The members and weights of each problem's next basis.

    The first row of `pool` is the violator, and the others are the old basis. Of the subsets that
    contain the violator, the one with the smallest gap between its upper and lower bounds is
    chosen.
    """
    count = pool.shape[1]
    pooled = balls[:, pool, np.arange(count)]
    members, weights = np.tile(pool[0], (4, 1)), np.zeros((4, count))
    weights[0] = 1
    best = _covering_radii(pooled, pooled[:3, 0]).max(axis=0) - pooled[3, 0]
    for size in (1, 2, 3):
        for kept in combinations(range(1, len(pool)), size):
            subset = [0, *kept]
            chosen = [pooled[:, k] for k in subset]
            with np.errstate(all="ignore"):
                _, affine_weights = tangent_ball(chosen, np.sqrt)
                trial = np.array(affine_weights)
                covering_radii = _covering_radii(pooled, weighted_center(chosen, list(trial)))
                gap = covering_radii.max(axis=0) - covering_radii[subset].min(axis=0)
                better = (gap < best) & (trial.min(axis=0) > 0)
            np.copyto(best, gap, where=better)
            np.copyto(members[: size + 1], pool[subset], where=better)
            np.copyto(weights[: size + 1], trial, where=better)
    return members, weights
