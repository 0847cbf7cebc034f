"""Linear algebra on FLINT's enclosures, at the precision in force and within a limit on work."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.multiprecision import Effort, Enclosure, Matrix, adjoint, midpoints
from qsd_sdp.expressions.intervals import matrix as enclosed

_RIGHT_BITS = 60  # An enclosure with this many right bits is as good as its double.
_COMPILED = 4  # FLINT's own loops do this many operations in the time of one in Python.
_READING_COST = 200  # Evaluating one expression takes as long as this many operations.


class Imprecise(Exception):
    """The enclosures are too wide to go on, and the work must be repeated with more digits."""


class Cholesky(NamedTuple):
    """The coordinates of some vectors, in the orthonormal basis that Gram and Schmidt give them."""

    #: The vectors that were orthonormalised, in order. They are a basis of the span of all.
    pivots: list[int]
    #: An (r, N) array of enclosures. Its columns at the pivots form an upper triangle.
    coordinates: Array

    def circuit(self, vector: int) -> list[int]:
        """The pivots that certainly occur in the expansion of a vector, and then that vector."""
        triangle, rest = self.coordinates[:, self.pivots], self.coordinates[:, vector].copy()
        occurring = []
        for k in reversed(range(len(self.pivots))):
            coefficient = rest[k] / triangle[k, k]
            rest[:k] -= triangle[:k, k] * coefficient
            if 0 not in coefficient:
                occurring.append(self.pivots[k])
        return [*sorted(occurring), vector]


#: Whether a vector lies in the span of the pivots so far, given its squared distance from it.
IsSpanned = Callable[[Cholesky, int, Enclosure], bool]


class Linear:
    """The operations whose cost counts against `effort`."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort

    def read(self, entries: Array) -> Matrix:
        texts = {entry for entry in entries.flat if isinstance(entry, str)}
        self.effort.spend(entries.size + _READING_COST * len(texts))
        self.effort.spend_on_enclosures(_READING_COST / 10 * len(texts))
        return enclosed(entries)

    def product(self, first: Matrix, *others: Matrix) -> Matrix:
        for other in others:
            size = first.nrows() * first.ncols() * other.ncols()
            self.effort.spend_on_enclosures(size / _COMPILED)
            first = first * other
        return first

    def inverse(self, matrix: Matrix) -> Matrix:
        self.effort.spend_on_enclosures(3 * matrix.nrows() ** 3 / _COMPILED)
        try:
            return matrix.inv()
        except ZeroDivisionError:
            raise Imprecise from None

    def kron(self, first: Array, second: Array) -> Array:
        self.effort.spend_on_enclosures(first.size * second.size)
        return np.kron(first, second)

    def cholesky(
        self,
        overlaps: Callable[[int, list[int]], Sequence[Enclosure]],
        groups: Sequence[Sequence[int]],
        *,
        count: int,
        most: int,
        is_spanned: IsSpanned | None = None,
    ) -> Cholesky:
        """Factorise the Gram matrix of some of `count` vectors, with at most `most` pivots.

        `overlaps(j, others)` gives <v_j|v_x> for each x of the others. The `groups` of vectors are
        taken in turn, and within each the vector furthest from the span so far comes first.
        Without `is_spanned`, the rank must be `most`.
        """
        waiting = [j for group in groups for j in group]
        squares = {j: overlaps(j, [j])[0].real for j in waiting}
        rows = np.full((min(most, len(waiting)), count), acb(0), dtype=object)
        pivots: list[int] = []
        for group in map(list, groups):
            while group and len(pivots) < most:
                j = max(group, key=lambda x: squares[x].mid())
                group.remove(j)
                waiting.remove(j)
                rank = len(pivots)
                self.effort.spend_on_enclosures(2 * (rank + 4) * (len(waiting) + 1))
                if is_spanned and is_spanned(Cholesky(pivots, rows[:rank]), j, squares[j]):
                    continue
                if not squares[j].rad() * 2**_RIGHT_BITS < squares[j]:
                    raise Imprecise
                length = acb(squares[j].sqrt())
                row = np.array(overlaps(j, waiting), dtype=object)
                if rank and waiting:
                    row = row - rows[:rank, j].conj() @ rows[:rank, waiting]
                rows[rank, j], rows[rank, waiting] = length, row / length
                for x in waiting:
                    squares[x] -= (rows[rank, x] * rows[rank, x].conjugate()).real
                pivots.append(j)
        return Cholesky(pivots, rows[: len(pivots)])

    def factorised(self, gram: Matrix, most: int, is_spanned: IsSpanned | None = None) -> Cholesky:
        """`cholesky` for a whole Gram matrix."""
        return self.cholesky(
            lambda j, others: [gram[j, x] for x in others],
            [range(gram.nrows())],
            count=gram.nrows(),
            most=most,
            is_spanned=is_spanned,
        )

    def orthonormal(self, columns: Matrix) -> Matrix:
        """An orthonormal basis of the span of independent columns."""
        factor = self.factorised(self.product(adjoint(columns), columns), columns.ncols())
        return self.product(columns, self.inverse(as_matrix(factor.coordinates)))

    def complement(self, columns: Matrix) -> Matrix:
        """An orthonormal basis of what is orthogonal to independent columns.

        If a projector is R^H R, and R has independent rows, then those rows are orthonormal.
        """
        basis, dim = self.orthonormal(columns), columns.nrows()
        projector = 1 - self.product(basis, adjoint(basis))
        return adjoint(as_matrix(self.factorised(projector, dim - basis.ncols()).coordinates))


def as_matrix(array: Array) -> Matrix:
    return acb_mat(array.tolist())


def as_array(matrix: Matrix) -> Array:
    return np.array(matrix.tolist(), dtype=object)


def norm(matrix: Matrix) -> Enclosure:
    """The Frobenius norm."""
    squares = sum((entry * entry.conjugate()).real for entry in matrix.entries())
    return arb(squares).nonnegative_part().sqrt()


def rounded(matrix: Matrix, size: Enclosure | float = 1) -> Array:
    """The doubles of a matrix, whose enclosures must be narrow compared with `size`."""
    if not all(entry.rad() * 2**_RIGHT_BITS < size for entry in matrix.entries()):
        raise Imprecise
    doubles = midpoints(matrix)
    return doubles if doubles.imag.any() else doubles.real.copy()
