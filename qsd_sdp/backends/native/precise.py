"""The method on weights in multiple precision, for errors that doubles cannot hold.

For the weighted Gram matrix A and weights w, let M = (W^(1/2) A W^(1/2))^(1/2). The weights are
optimal when M_xx = w_x. The step w_x <- M_xx^2 / w_x gains about as many digits as the error has
leading zeros, so where doubles fail, a few steps are enough. Balls are used as floating point.
"""

from collections.abc import Iterator

from flint import arb

from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, entrywise, identity
from qsd_sdp.core.program import WeightedRoot

_MAX_STEPS = 300
_MAX_ROOT_STEPS = 60
_SCALED_UNTIL = 0.01  # Scaling hastens the root's first steps, and would spoil the last ones.


def propose(weighted_gram: Matrix, negligible: Enclosure) -> Iterator[WeightedRoot]:
    """Ever better certificates. Changing A by `negligible` must not matter."""
    count = weighted_gram.nrows()
    # This makes it definite, even for dependent states or a prior of zero.
    gram = (weighted_gram + identity(count) * negligible).mid()
    weights = [gram[x, x].real for x in range(count)]  # These are right for orthogonal states.
    for _ in range(_MAX_STEPS):
        root = square_root(_scaled(gram, weights), negligible)
        yield WeightedRoot(weights=weights, factor=square_root(root, negligible))
        weights = [
            (root[x, x].real ** 2 / weight).max(negligible).mid()
            for x, weight in enumerate(weights)
        ]


def square_root(matrix: Matrix, accuracy: Enclosure) -> Matrix:
    """Of a positive definite matrix, by the product form of Denman and Beavers's iteration."""
    n = matrix.nrows()
    unit = identity(n)
    root = product = matrix
    for _ in range(_MAX_ROOT_STEPS):
        distance = _size(product - unit)
        if distance < accuracy**2:
            break
        inverse = product.solve(unit, algorithm="approx").mid()
        scale = (
            (_size(inverse) / _size(product)).sqrt().mid() if distance > _SCALED_UNTIL else arb(1)
        )
        root = (root * (unit + inverse / scale) * (scale.sqrt() / 2)).mid()
        product = (unit / 2 + (product * scale + inverse / scale) / 4).mid()
    return ((root + adjoint(root)) / 2).mid()


def _scaled(gram: Matrix, weights: list[Enclosure]) -> Matrix:
    roots = [weight.sqrt() for weight in weights]
    return entrywise(gram, lambda x, y: roots[x] * roots[y] * gram[x, y]).mid()


def _size(matrix: Matrix) -> Enclosure:
    return max(abs(entry).mid() for entry in matrix.entries())
