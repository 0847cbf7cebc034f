"""python-flint's interval arithmetic, and its precision. It comes with the "proof" extra.

An enclosure is a midpoint and a radius that are certain to contain a number. FLINT calls it a
ball, but in this package a ball is always one of the paper's balls in Bloch space.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from flint import acb_mat, ctx

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced
from qsd_sdp.core.lock import exclusively

#: python-flint's `arb` or `acb`, and its `acb_mat`. It has no usable types.
Enclosure = Any
Matrix = Any

BITS_PER_DIGIT = 3.33


@contextmanager
def precision(bits: float) -> Iterator[None]:
    """Work at this precision. It is a setting of the whole process, so threads take turns."""
    with exclusively(), ctx.workprec(int(bits) + 1):
        yield


def identity(n: int) -> Matrix:
    return acb_mat(n, n, [int(j == k) for j in range(n) for k in range(n)])


def adjoint(matrix: Matrix) -> Matrix:
    return matrix.conjugate().transpose()


def entrywise(like: Matrix, entry: Callable[[int, int], Enclosure]) -> Matrix:
    """A matrix of the same shape, from each row's and column's index."""
    return acb_mat([[entry(j, k) for k in range(like.ncols())] for j in paced(range(like.nrows()))])


def midpoints(matrix: Matrix) -> Array:
    return np.array(matrix.tolist(), dtype=complex)
