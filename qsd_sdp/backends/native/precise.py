"""The method on weights in multiple precision, for error probabilities too small for doubles.

For the weighted Gram matrix A and weights w, let M = (W^(1/2) A W^(1/2))^(1/2), where W = diag(w).
The load of state x is M_xx / w_x. The weights are optimal when no load exceeds 1, and each state
with a positive weight has a load of 1. There are two ways to get there:

* A fixed-point step w_x <- M_xx^2 / w_x gains about as many digits as the error probability has
  leading zeros, so it suits small errors.
* A Newton step gains about two digits however large the error is. Only its gradient needs multiple
  precision, so the rest of the step is that of `weights`, in doubles.

Only the midpoints of FLINT's enclosures are kept, so they serve as floating-point numbers here.
"""

from collections.abc import Iterator

import numpy as np
from flint import acb_mat, arb

from qsd_sdp.backends.native import weights as in_doubles
from qsd_sdp.core.clock import Clock, clock_in_force, paced, require_time
from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, entrywise, identity, midpoints
from qsd_sdp.core.program import WeightedRoot

_MAX_STEPS = 300
_MAX_ROOT_STEPS = 60
_GAP_IN_DOUBLES = 1e-9  # Below this relative duality gap, steps in doubles can go astray.
# Scaling speeds up the first steps towards a square root, but would spoil the last ones. It stops
# once the product is this close to I.
_SCALED_UNTIL = 0.01
_MIN_REHEARSED = 32  # A smaller matrix is inverted within a second, at any precision that we use.
_COST_OF_DOUBLING = 8  # The time for an inverse grows as the cube of the size.


def propose(weighted_gram: Matrix, negligible: Enclosure) -> Iterator[WeightedRoot]:
    """Yield certificates by fixed-point steps. A may be changed by `negligible` times I."""
    gram = _positive_definite(weighted_gram, negligible)
    # These weights are optimal for orthogonal states.
    weights = [gram[x, x].real for x in range(gram.nrows())]
    for _ in range(_MAX_STEPS):
        root = square_root(_scaled(gram, weights), negligible)
        yield WeightedRoot(weights=weights, factor=square_root(root, negligible))
        weights = [
            (root[x, x].real ** 2 / weight).max(negligible).mid()
            for x, weight in enumerate(weights)
        ]


def propose_by_newton(weighted_gram: Matrix, negligible: Enclosure) -> Iterator[WeightedRoot]:
    """Yield certificates by Newton steps, which begin where doubles stop being reliable."""
    gram = _positive_definite(weighted_gram, negligible)
    kets = midpoints(square_root(gram, negligible))  # The rows of sqrt(A) have the overlaps A.
    for point, slacks in in_doubles.iterates(kets):  # noqa: B007  The last slacks are used below.
        if point.gap() < _GAP_IN_DOUBLES:
            break
    weights = [arb(weight) for weight in point.weights.tolist()]
    for _ in range(_MAX_STEPS):
        root = square_root(_scaled(gram, weights), negligible)
        yield WeightedRoot(weights=weights, factor=square_root(root, negligible))
        gradient = [float(root[x, x].real / weight - 1) for x, weight in enumerate(weights)]
        try:
            point = in_doubles.Point(kets, np.array(weights, dtype=float))
            changes, slacks = in_doubles.step(point, slacks, gradient=np.array(gradient))
        except np.linalg.LinAlgError:
            return
        pairs = zip(weights, changes.tolist(), strict=True)
        weights = [(weight + weight * change).mid() for weight, change in pairs]


def _positive_definite(gram: Matrix, negligible: Enclosure) -> Matrix:
    """The shift makes A positive definite, even for dependent states or a prior of zero."""
    return (gram + identity(gram.nrows()) * negligible).mid()


def square_root(matrix: Matrix, accuracy: Enclosure) -> Matrix:
    """The square root of a positive definite matrix, by the Denman-Beavers iteration.

    Denman and Beavers, Appl. Math. Comput. 2, 63 (1976). This is the scaled product form in Higham,
    Functions of Matrices (SIAM, 2008), chapter 6.
    """
    n = matrix.nrows()
    unit = identity(n)
    root = product = matrix
    _rehearse_inverse(matrix)
    for _ in paced(range(_MAX_ROOT_STEPS)):
        distance = _max_norm(product - unit)
        if distance < accuracy**2:
            break
        inverse = product.solve(unit, algorithm="approx").mid()
        scale = (
            (_max_norm(inverse) / _max_norm(product)).sqrt().mid()
            if distance > _SCALED_UNTIL
            else arb(1)
        )
        require_time()
        root = (root * (unit + inverse / scale) * (scale.sqrt() / 2)).mid()
        product = (unit / 2 + (product * scale + inverse / scale) / 4).mid()
    return ((root + adjoint(root)) / 2).mid()


def _rehearse_inverse(matrix: Matrix) -> None:
    """Raise `TimeIsUp` if a step towards this matrix's square root would overrun the time limit.

    FLINT cannot be interrupted, and its speed depends on the precision and on the entries. So we
    time the inverses of leading blocks that double in size, up to half the matrix.
    """
    n = matrix.nrows()
    if clock_in_force().limit is None or n < _MIN_REHEARSED:
        return
    for size in paced((n // 8, n // 4, n // 2), growth=_COST_OF_DOUBLING):
        stopwatch = Clock()
        block = acb_mat([[matrix[x, y] for y in range(size)] for x in range(size)])
        block.solve(identity(size), algorithm="approx")
    require_time(_COST_OF_DOUBLING * stopwatch.elapsed())


def _scaled(gram: Matrix, weights: list[Enclosure]) -> Matrix:
    roots = [weight.sqrt() for weight in weights]
    return entrywise(gram, lambda x, y: roots[x] * roots[y] * gram[x, y]).mid()


def _max_norm(matrix: Matrix) -> Enclosure:
    return max(abs(entry).mid() for entry in matrix.entries())
