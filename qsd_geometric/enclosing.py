"""`enclosing_ball`: the smallest ball that contains a set of balls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qsd_geometric.arrays import Array
from qsd_geometric.batch import pivot_together
from qsd_geometric.sampling import improving_bases

# Lengths must be between this and its inverse, or their squares could overflow or underflow.
_MAX_LENGTH = 1e100
# Vectorising over the problems is quicker only if they are this small and this many.
_MAX_BATCHED_BALLS = 1024
_MIN_BATCHED_PROBLEMS = 16
_CHUNK = 32768  # One vectorised call takes this many balls, counted over all its problems.


@dataclass(frozen=True, eq=False)
class EnclosingBall:
    """A smallest enclosing ball, and the balls that determine it. ``...`` is the batch's shape.

    Attributes
    ----------
    center : (..., 3)
    radius : (...)
    support : (..., 4)
        Indices of touching balls. If fewer than four are needed, the first is repeated with weight
        zero.
    weights : (..., 4)
        Non-negative, summing to 1, with ``center = weights @ centers[support]``.
    """

    center: Array
    radius: Array
    support: Array
    weights: Array


def enclosing_ball(centers: ArrayLike, radii: ArrayLike) -> EnclosingBall:
    """Find the smallest ball that contains the given balls, in expected linear time.

    The radius exceeds the optimum by at most ``1e-14 (radius + |center|)``. Every run gives the
    same answer.

    Parameters
    ----------
    centers : (..., m, 3)
    radii : (..., m)
        Leading axes are a batch of separate problems.

    Examples
    --------
    >>> ball = enclosing_ball([[0, 0, 0], [4, 0, 0]], [1, 3])
    >>> ball.center.tolist(), float(ball.radius)
    ([3.0, 0.0, 0.0], 4.0)
    """
    centers, radii = _checked(centers, radii)
    batch, size = radii.shape[:-1], radii.shape[-1]
    centers, radii = centers.reshape(-1, size, 3), radii.reshape(-1, size)
    count = len(radii)
    center, radius = np.empty((count, 3)), np.empty(count)
    support, weights = np.empty((count, 4), dtype=np.intp), np.empty((count, 4))

    together = count >= _MIN_BATCHED_PROBLEMS and size <= _MAX_BATCHED_BALLS
    alone = [] if together else list(range(count))
    for start in range(0, count, _CHUNK // size) if together else ():
        rows = slice(start, start + _CHUNK // size)
        found = pivot_together(centers[rows], radii[rows])
        center[rows] = found.centers
        radius[rows] = found.radii
        support[rows] = found.supports
        weights[rows] = found.weights
        alone.extend(found.unsettled + start)
    for row in alone:
        *_, last = improving_bases(centers[row], radii[row])
        basis = last.basis
        unused = 4 - len(basis.members)
        center[row] = basis.center
        radius[row] = last.covering_radius
        support[row] = basis.members + basis.members[:1] * unused
        weights[row] = [*basis.weights, *[0] * unused]
    return EnclosingBall(
        center=center.reshape(*batch, 3),
        radius=radius.reshape(batch)[()],  # Indexing with () turns a 0-d array into a number.
        support=support.reshape(*batch, 4),
        weights=weights.reshape(*batch, 4),
    )


def _checked(centers: ArrayLike, radii: ArrayLike) -> tuple[Array, Array]:
    if np.iscomplexobj(centers) or np.iscomplexobj(radii):
        raise ValueError("centers and radii must be real")
    centers, radii = np.asarray(centers, dtype=float), np.asarray(radii, dtype=float)
    if centers.ndim < 2 or centers.shape != (*radii.shape, 3):
        raise ValueError(
            f"centers must have shape (..., m, 3) and radii (..., m); got {centers.shape} and "
            f"{radii.shape}"
        )
    if radii.shape[-1] == 0:
        raise ValueError("there are no balls to enclose")
    if radii.size:
        if radii.min() < 0:
            raise ValueError(f"a radius is negative: {radii.min():g}")
        # BLAS needs only one pass over each array, and any NaN or infinity shows in the sum.
        sum_of_squares = float(np.vdot(centers, centers)) + float(np.vdot(radii, radii))
        if not sum_of_squares < _MAX_LENGTH**2:
            raise ValueError(f"centers and radii must be finite and below {_MAX_LENGTH:g}")
        if sum_of_squares < _MAX_LENGTH**-2 and (centers.any() or radii.any()):
            raise ValueError(f"all lengths are below {1 / _MAX_LENGTH:g}; scale them up")
    return centers, radii
