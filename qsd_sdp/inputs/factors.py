"""Kets with given overlaps, which are a factor K of the Gram matrix, G = conj(K) K^T.

Overlaps fix the kets only up to a unitary. We fix the basis by Gram-Schmidt orthogonalisation, so
that it does not depend on which eigenvectors LAPACK returns. At each step, every state has a
*remainder*: its part that is orthogonal to the basis vectors so far. The *pivot* is the first state
whose remainder is at least 1/pi as long as the longest, and its normalised remainder is the next
basis vector. This is a Cholesky factorisation with threshold pivoting. The threshold is irrational
so that a symmetry of the states does not produce a tie for rounding to break.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.expressions.spelling import MAX_LENGTH
from qsd_sdp.inputs.conversion import Numbers, as_text
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.inputs.stated.source import has_doubles

#: Up to this many states, exact overlaps are factorised with more digits.
PRECISE_SIZE = 256
_RATIONAL_SIZE = 32  # Up to this many, rational overlaps give kets in closed form.
_THRESHOLD = 1 / math.pi**2  # On the squared lengths of the remainders.
# With a smaller ratio of eigenvalues, the rounding of the overlaps would show in the kets.
_WELL_CONDITIONED = 1e-4
_NEGLIGIBLE = 1e-34  # A smaller pivot gives amplitudes below the rounding of a unit ket.
#: An eigenvalue below this many machine epsilons, times the largest, is dropped as noise. Its
#: square root would put errors of 1e-8 into the kets.
NOISE = 4


class Factor(NamedTuple):
    #: The (m, r) unit kets.
    kets: Array
    #: The states from which the basis vectors were made, in order.
    pivots: list[int]
    #: Whether the kets are right to rounding, which shows that the Gram matrix is positive.
    is_accurate: bool = True

    def distance_from(self, kets: Array) -> float:
        """How far any of `kets` is from ours, after a change of basis. It is an upper bound."""
        if np.array_equal(kets, self.kets):
            return 0.0
        in_our_basis = _triangular(kets, self.pivots)
        difference = np.zeros((len(kets), len(kets)), dtype=complex)
        difference[:, : in_our_basis.shape[1]] = in_our_basis
        difference[:, : self.kets.shape[1]] -= self.kets
        return float(np.linalg.norm(difference, axis=1).max())


def misfit(kets: Array, gram: Array) -> float:
    """The largest difference between an overlap of the kets and its entry in the Gram matrix."""
    return float(np.abs(kets.conj() @ kets.T - gram).max())


def real_if_possible(values: Array) -> Array:
    return values if values.imag.any() else values.real


def is_ill_conditioned(spectrum: Array) -> bool:
    """Whether a Gram matrix with these ascending eigenvalues needs more digits than doubles."""
    return bool(spectrum[0] < _WELL_CONDITIONED * spectrum[-1])


def nearest_doubles(gram: Numbers) -> Array:
    """Exact overlaps are evaluated again, because in doubles an expression may lose digits."""
    if gram.exact is None or has_doubles(gram.exact):
        return gram.values
    return Precise(gram.exact).values(gram.exact).astype(complex)


def factorise(gram: Numbers) -> Factor:
    """Kets in our basis, for a Gram matrix that is positive or nearly so."""
    entries = gram.entries()
    exact = len(entries) <= PRECISE_SIZE and not has_doubles(entries)
    values = hermitian(real_if_possible(nearest_doubles(gram)))
    spectrum = np.linalg.eigvalsh(values)
    if not is_ill_conditioned(spectrum):
        kets, pivots, _ = _cholesky(values, negligible=0.0)
        return Factor(_unit_rows(kets), pivots)
    if exact and (factor := precise_factor(entries)) is not None:
        return factor
    # The eigenvalues tell the rank more reliably than the pivots do, so they decide the dimension.
    kets = eigenvector_kets(values, max(NOISE * gram.eps, -spectrum[0] / spectrum[-1]))
    _, pivots, _ = _cholesky(kets.conj() @ kets.T, negligible=EPS)
    return Factor(_unit_rows(_triangular(kets, pivots)), pivots, is_accurate=False)


def eigenvector_kets(gram: Array, floor: float) -> Array:
    """Kets in a basis of eigenvectors. Eigenvalues up to `floor` times the largest are dropped."""
    values, vectors = np.linalg.eigh(real_if_possible(gram))
    kept = values > floor * values[-1]
    return _unit_rows(vectors[:, kept].conj() * np.sqrt(values[kept]))


def precise_factor(entries: Array, threshold: float = _THRESHOLD) -> Factor | None:
    """Factorise exact overlaps in multiple precision. None if they are not quite positive."""
    precise = Precise(entries)
    gram = precise.values(entries)
    exact_kets, pivots, remainders = _cholesky(gram, negligible=_NEGLIGIBLE, threshold=threshold)
    kets = exact_kets.astype(complex)
    fits = misfit(kets, gram.astype(complex)) <= len(kets) * ROUNDINGS * EPS
    return Factor(_unit_rows(kets), pivots) if fits and min(remainders) >= -precise.zero else None


def rational_factor(entries: Array) -> list[tuple[str, ...]] | None:
    """The Cholesky factor as expressions, or None unless the matrix is rational and positive.

    Exact arithmetic needs no threshold, so the pivot is the first state that has any remainder.
    """
    if len(entries) > _RATIONAL_SIZE:
        return None
    values = [expressions.evaluate(as_text(entry)) for entry in entries.flat]
    if not all(isinstance(value, Fraction) for value in values):
        return None
    rest = np.array(values, dtype=object).reshape(entries.shape)
    if (rest.diagonal() != 1).any():
        return None
    columns = []
    for k in range(len(rest)):
        if (pivot := rest[k, k]) > 0:
            columns.append([f"{value / pivot}*sqrt({pivot})" for value in rest[:, k]])
            rest = rest - np.outer(rest[:, k], rest[:, k]) / pivot
        if columns and max(map(len, columns[-1])) > MAX_LENGTH:
            return None
    return None if any(rest.flat) else list(zip(*columns, strict=True))


def _cholesky(
    gram: Array, *, negligible: float, threshold: float = _THRESHOLD
) -> tuple[Array, list[int], Array]:
    """The kets, the pivots and the squared remainders, in doubles or in mpmath's numbers.

    The factorisation stops when no squared remainder exceeds `negligible`.
    """
    remainders = np.array([entry.real for entry in gram.diagonal()])
    rows = np.zeros_like(gram)  # Row k holds every state's amplitude on basis vector k.
    pivots: list[int] = []
    while (longest := remainders.max()) > negligible:
        pivot, rank = int((remainders >= threshold * longest).argmax()), len(pivots)
        row = gram[pivot] - rows[:rank, pivot].conj() @ rows[:rank]
        row[pivots] = 0
        rows[rank] = row / remainders[pivot] ** 0.5
        remainders = remainders - np.abs(rows[rank]) ** 2
        remainders[pivot] = 0
        pivots.append(pivot)
    return rows[: len(pivots)].T, pivots, remainders


def _triangular(kets: Array, pivots: list[int]) -> Array:
    """The same kets in the basis that Gram-Schmidt orthogonalisation makes of the pivots."""
    order = [*pivots, *sorted(set(range(len(kets))) - set(pivots))]
    triangle = np.asarray(np.linalg.qr(kets[order].T, mode="r"))
    diagonal = np.where(triangle.diagonal() == 0, 1, triangle.diagonal())
    return np.asarray((triangle.T * (np.abs(diagonal) / diagonal))[np.argsort(order)])


def _unit_rows(kets: Array) -> Array:
    return np.ascontiguousarray(kets / np.linalg.norm(kets, axis=1, keepdims=True))
