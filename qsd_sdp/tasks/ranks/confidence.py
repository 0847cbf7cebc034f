"""The greatest confidences of the stated states, and the subspaces on which they are reached.

Write p_x rho_x = F F^H, and let rho be the sum over x. The confidence c_x is the largest eigenvalue
of T = F^H rho^-1 F. If U spans its eigenspace, then rho^-1 F U spans the subspace. A *tie* is a
largest eigenvalue that is multiple, which enclosures alone cannot show.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx

from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, identity
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.zeros.polynomials import Polynomials, Quotient
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.source import has_doubles
from qsd_sdp.tasks.ranks.decisions import Decisions, decisions_on_ties
from qsd_sdp.tasks.ranks.dependence import StatedMinor
from qsd_sdp.tasks.ranks.generators import density_entries
from qsd_sdp.tasks.ranks.linear import Imprecise, as_array, as_matrix, norm, rounded
from qsd_sdp.tasks.ranks.span import Span

#: Ties are proved for states of at most this dimension, copies included.
MAX_TIE_DIM = 16
_CLEAR_GAP = 1e-3  # Doubles separate eigenvalues that are this far apart, in a matrix of norm 1.
_BITS_PER_STEP = 30  # Each refinement of an eigenspace gains at least this many bits.
_ROUNDED_PRIORS = 64 * EPS  # The cut for ties that only the rounding of the priors can have broken.


class Moments(NamedTuple):
    """The Hankel matrix of the traces Tr[T^(i + j + 1)], for i and j below `size`.

    Its rank is the number of distinct eigenvalues of T other than zero (Hermite's method). In place
    of T we use rho^-1 p_x rho_x, which has the same eigenvalues other than zero and needs no square
    roots. It is restricted to `axes`, a set of rank(rho) coordinates on which rho is invertible.
    """

    states: tuple[StatedMinor, ...]
    priors: tuple[Entry, ...]
    copies: int
    guess: int
    axes: tuple[int, ...]
    size: int

    def write(self, ring: Polynomials) -> list[list[Quotient]]:
        weighted = []
        for state, prior in zip(self.states, self.priors, strict=True):
            single = np.array(state.write(ring), dtype=object)
            whole = reduce(np.kron, [single / single.trace()] * self.copies)
            weighted.append(whole[np.ix_(self.axes, self.axes)] * ring.read(as_text(prior)))
        dim = len(self.axes)
        rows = np.hstack([reduce(np.add, weighted), weighted[self.guess]])
        for k in range(dim):  # Gauss-Jordan elimination. A positive rho needs no pivoting.
            rows[k] = rows[k] / rows[k, k]
            for j in range(dim):
                if j != k:
                    rows[j] = rows[j] - rows[k] * rows[j, k]
        powers = [rows[:, dim:]]
        while len(powers) < self.size:
            powers.append(powers[-1] @ powers[0])
        traces = [power.trace() for power in powers]
        traces += [(powers[-1] * power.T).sum() for power in powers[:-1]]
        return [traces[i : i + self.size] for i in range(self.size)]


class Confidences:
    def __init__(self, span: Span) -> None:
        self._span, self._linear = span, span.linear
        stacked = as_matrix(np.hstack(list(span.factors.values())))
        self._inverse = self._linear.inverse(self._linear.product(stacked, adjoint(stacked)))
        #: The decisions on ties that rounded numbers leave to a cut. None if there are none.
        self.ties: Decisions | None = None
        question = span.question
        priors = np.array(question.stated.listing.priors or [], dtype=object)
        if question.rounded[span.sent].any():
            self.ties = decisions_on_ties()
        elif len(span.sent) > 2 and has_doubles(priors):  # The ties of two states ignore priors.
            self.ties = decisions_on_ties(_ROUNDED_PRIORS)

    def best(self, x: int) -> tuple[float, Matrix]:
        """The greatest confidence of guess x, and an orthonormal basis of where it is reached."""
        span, linear = self._span, self._linear
        factor = as_matrix(span.factors[x])
        if factor.ncols() > 1:
            others = span.question.sent & (np.arange(len(span.question.sent)) != x)
            if (certain := span.kernel(others)) is not None:
                return 1.0, certain
        images = linear.product(self._inverse, factor)
        operator_t = linear.product(adjoint(factor), images)
        top = self._top_eigenspace(x, operator_t)
        confidence = linear.product(adjoint(top), operator_t, top).trace().real / top.ncols()
        double = rounded(acb_mat([[confidence]]), confidence).item()
        return min(double, 1.0), linear.orthonormal(linear.product(images, top))

    def _top_eigenspace(self, x: int, operator_t: Matrix) -> Matrix:
        """Keep the top cluster of eigenvalues and magnify it, until one value or a tie is left."""
        basis, block = identity(operator_t.nrows()), operator_t
        while (size := block.nrows()) > 1:
            mean = block.trace().real / size
            centred = block - mean
            spread = norm(centred)
            # A difference dc between confidences changes the odds c/(1 - c) by dc/(c (1 - c)).
            relative = spread / (mean * (1 - mean))
            if self.ties is not None:
                if not relative.rad() < EPS**2 * (1 + relative):
                    raise Imprecise
                if not self.ties.is_kept(float(relative) if relative > 0 else 0.0):
                    break
            elif not spread > 0:
                if not self._is_proved_tie(x, operator_t, 2 * spread.upper()):
                    self._span.judge.assume()
                break
            cluster, gap = self._top_cluster(centred / spread)
            if self.ties is not None:
                self.ties.least_kept = min(self.ties.least_kept, gap * float(relative))
            basis = self._linear.product(basis, cluster)
            block = self._linear.product(adjoint(cluster), block, cluster)
        return basis

    def _top_cluster(self, matrix: Matrix) -> tuple[Matrix, float]:
        """The eigenspace above the first clear gap of a matrix of norm 1, and that gap.

        The eigenvectors in doubles start Newton's method, and serve as its Jacobian. The result is
        within the residual over the gap of the true space (Davis and Kahan, SIAM J. Numer. Anal. 7,
        1, 1970), and its enclosures are widened by that.
        """
        linear = self._linear
        values, vectors = np.linalg.eigh(rounded(matrix))
        gaps = np.diff(values)
        split = int(np.flatnonzero(gaps >= min(_CLEAR_GAP, gaps.max()))[-1]) + 1
        basis, lower = as_matrix(vectors[:, split:]), as_matrix(vectors[:, :split])
        differences = values[split:] - values[:split, None]
        middle = matrix.mid()
        for _ in range(ctx.prec // _BITS_PER_STEP):
            image = linear.product(middle, basis)
            metric = linear.inverse(linear.product(adjoint(basis), basis))
            inner = linear.product(metric, adjoint(basis), image)
            residual = (image - linear.product(basis, inner)).mid()
            step = as_array(linear.product(adjoint(lower), residual)) / differences
            basis = (basis + linear.product(lower, as_matrix(step))).mid()
        basis = linear.orthonormal(basis)
        image = linear.product(matrix, basis)
        residual = image - linear.product(basis, linear.product(adjoint(basis), image))
        gap = float(gaps[split - 1])
        error = arb(0, (2 * norm(residual) / gap).upper())
        return as_matrix(as_array(basis) + acb(error, error)), gap

    def _is_proved_tie(self, x: int, operator_t: Matrix, width: Enclosure) -> bool:
        """Whether the eigenvalues of T that lie within `width` of each other are equal.

        Suppose that T has size n and d distinct eigenvalues, all in (0, 1]. Its Hankel determinant
        of size d is at most n^d times the square of the difference of any two of them.
        """
        span, question, dim = self._span, self._span.question, operator_t.nrows()
        if not span.is_in_stated_basis or question.states.dim > MAX_TIE_DIM:
            return False
        power, traces = operator_t, [operator_t.trace()]
        for count in range(1, dim):
            for _ in range(2):
                power = self._linear.product(power, operator_t)
                traces.append(power.trace())
            hankel = np.array([traces[i : i + count + 1] for i in range(count + 1)], dtype=object)
            if 0 in as_matrix(hankel).det():
                determinant = as_matrix(hankel[:-1, :-1]).det().real
                is_narrow = width**2 * dim**count < determinant
                return is_narrow and span.judge.proves(self._moments(x, count + 1))
        return False

    def _moments(self, x: int, size: int) -> Moments:
        span, listing = self._span, self._span.question.stated.listing
        projector = self._linear.product(span.stated_frame, adjoint(span.stated_frame))
        matrices = (density_entries(listing.states[z]).tolist() for z in span.sent)
        return Moments(
            states=tuple(StatedMinor(tuple(map(tuple, rows))) for rows in matrices),
            priors=tuple(listing.priors[z] if listing.priors else 1.0 for z in span.sent),
            copies=span.question.stated.copies,
            guess=span.sent.index(x),
            axes=tuple(sorted(self._linear.factorised(projector, span.dim).pivots)),
            size=size,
        )
