"""The method on weights in multiple precision, for error probabilities too small for doubles.

For the weighted Gram matrix A and weights w, let M = (W^(1/2) A W^(1/2))^(1/2), where W = diag(w).
The weights are optimal when M_xx = w_x. Each step w_x <- M_xx^2 / w_x gains about as many digits as
the error probability has leading zeros, so a few steps are enough wherever doubles fail.

Only the midpoints of FLINT's enclosures are kept, so they serve as floating-point numbers here.
"""

from collections.abc import Iterator

from flint import arb

from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, entrywise, identity
from qsd_sdp.core.program import WeightedRoot

_MAX_STEPS = 300
_MAX_ROOT_STEPS = 60
# Scaling speeds up the first steps towards a square root, but would spoil the last ones. It stops
# once the product is this close to I.
_SCALED_UNTIL = 0.01


def propose(weighted_gram: Matrix, negligible: Enclosure) -> Iterator[WeightedRoot]:
    """Yield ever better certificates. The caller must tolerate a change of A by `negligible`."""
    count = weighted_gram.nrows()
    # The shift makes A positive definite, even for dependent states or a prior of zero.
    gram = (weighted_gram + identity(count) * negligible).mid()
    # These weights are optimal for orthogonal states.
    weights = [gram[x, x].real for x in range(count)]
    for _ in range(_MAX_STEPS):
        root = square_root(_scaled(gram, weights), negligible)
        yield WeightedRoot(weights=weights, factor=square_root(root, negligible))
        weights = [
            (root[x, x].real ** 2 / weight).max(negligible).mid()
            for x, weight in enumerate(weights)
        ]


def square_root(matrix: Matrix, accuracy: Enclosure) -> Matrix:
    """The square root of a positive definite matrix, by the Denman-Beavers iteration.

    Denman and Beavers, Appl. Math. Comput. 2, 63 (1976). This is the scaled product form in Higham,
    Functions of Matrices (SIAM, 2008), chapter 6.
    """
    n = matrix.nrows()
    unit = identity(n)
    root = product = matrix
    for _ in range(_MAX_ROOT_STEPS):
        distance = _max_norm(product - unit)
        if distance < accuracy**2:
            break
        inverse = product.solve(unit, algorithm="approx").mid()
        scale = (
            (_max_norm(inverse) / _max_norm(product)).sqrt().mid()
            if distance > _SCALED_UNTIL
            else arb(1)
        )
        root = (root * (unit + inverse / scale) * (scale.sqrt() / 2)).mid()
        product = (unit / 2 + (product * scale + inverse / scale) / 4).mid()
    return ((root + adjoint(root)) / 2).mid()


def _scaled(gram: Matrix, weights: list[Enclosure]) -> Matrix:
    roots = [weight.sqrt() for weight in weights]
    return entrywise(gram, lambda x, y: roots[x] * roots[y] * gram[x, y]).mid()


def _max_norm(matrix: Matrix) -> Enclosure:
    return max(abs(entry).mid() for entry in matrix.entries())
