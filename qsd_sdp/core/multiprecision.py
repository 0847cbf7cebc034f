"""python-flint's interval arithmetic, and its precision.

An enclosure is a midpoint and a radius that are certain to contain a number. FLINT calls it a
ball, but in this package a ball is always one of the paper's balls in Bloch space.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from flint import acb_mat, ctx

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced, require_time
from qsd_sdp.core.lock import exclusively

#: python-flint's `arb` or `acb`, and its `acb_mat`. It has no usable types.
Enclosure = Any
Matrix = Any

BITS_PER_DIGIT = 3.33
_CHEAP_BITS = 600  # At this precision a product takes twice as long as at the lowest.


@contextmanager
def precision(bits: float) -> Iterator[None]:
    """Work at this precision. It is a setting of the whole process, so threads take turns."""
    with exclusively(), ctx.workprec(int(bits) + 1):
        yield


def once_per_precision(enclose: Callable[[], Enclosure]) -> Callable[[], Enclosure]:
    """Keep a function's result for each precision at which it is called."""
    at_precision = cache(lambda _bits: enclose())
    return lambda: at_precision(ctx.prec)


class OutOfReach(Exception):
    """A computation in exact numbers cannot be done within its limits. The message says why."""


class Effort:
    """A limit on work, counted in operations so that it is the same on every machine.

    The unit is one product of two enclosures at a low precision.
    """

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.spent = 0.0

    def spend(self, operations: float) -> None:
        """Call this before the work, so that work past the limit does not start."""
        require_time()
        self.spent += operations
        if self.spent > self.limit:
            raise OutOfReach("it would take too long")

    def spend_on_enclosures(self, operations: float) -> None:
        """The cost of a product grows about as the power 3/2 of the precision in force."""
        self.spend(operations * (1 + (ctx.prec / _CHEAP_BITS) ** 1.5))


def identity(n: int) -> Matrix:
    return acb_mat(n, n, [int(j == k) for j in range(n) for k in range(n)])


def adjoint(matrix: Matrix) -> Matrix:
    return matrix.conjugate().transpose()


def entrywise(like: Matrix, entry: Callable[[int, int], Enclosure]) -> Matrix:
    """A matrix of the same shape, from each row's and column's index."""
    return acb_mat([[entry(j, k) for k in range(like.ncols())] for j in paced(range(like.nrows()))])


def midpoints(matrix: Matrix) -> Array:
    return np.array(matrix.tolist(), dtype=complex)
