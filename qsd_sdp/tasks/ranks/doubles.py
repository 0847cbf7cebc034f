"""Kernels in double precision, with ranks decided by the cut.

Write each state as rho_x = F_x^H F_x. Here rho_x has trace 1 and the rows of F_x are bras, whereas
the factors in `span` and `confidence` have kets as columns and include the priors. The common
kernel of some states is the kernel of their factors, stacked on top of each other. We find it from
the singular values of that stack, which keep the small amplitudes that the eigenvalues of a sum of
states would lose.
"""

import math

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.clock import paced
from qsd_sdp.core.costs import SVD, product_operations, require_time_for
from qsd_sdp.core.forms import Kets, Matrices
from qsd_sdp.core.tolerances import EPS, TINY, rounding_allowance
from qsd_sdp.tasks.ranks.decisions import (
    DROPPED_MORE_THAN_ROUNDING,
    Decisions,
    decisions_on_ties,
    tilt_notices,
)
from qsd_sdp.tasks.ranks.question import Kernels, Question

_ROUNDINGS = 4  # A factor or a decomposition is off by this many rounding errors.
_PLAINLY_INDEPENDENT = 1e-5  # With no smaller singular value, one SVD gives all the kernels.
_PLAINLY_NOT_NOISE = 1e-6  # Rounding cannot explain such a value, once the axes are rescaled.
_SMALLEST_SINGULAR = 1e-100  # It stands in for zero in a divisor that is then squared.


class InDoubles:
    """One computation of the kernels, with a record of the decisions that it rests on."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._dim = question.inside.dim
        #: The decisions on the eigenvalues of states and the singular values of stacks.
        self.decisions = Decisions()
        self.ties = decisions_on_ties()
        #: Whether the cut took a part that is large compared with the entries that hold it.
        self.dropped_more_than_rounding = False
        #: How far the factors may be off.
        self._noise = _ROUNDINGS * EPS + question.representation_error
        self._tilt = 0.0

    def avoiding(self, avoided: dict[int, Array]) -> Kernels:
        """The common kernel of the states that each outcome must avoid."""
        rows = np.array(list(avoided.values()))
        factors = self._factors(np.asarray(rows.any(axis=0))) if rows.any() else {}
        if np.array_equal(rows, ~np.eye(len(self._question.states), dtype=bool)) and len(rows) > 1:
            dual_bases = self._dual_bases(list(factors.values()))
            if dual_bases is not None:
                return self._kernels(dict(zip(avoided, dual_bases, strict=True)))
        bases = {
            y: self._kernel({x: factors[x] for x in np.flatnonzero(row).tolist()})
            for y, row in paced(avoided.items())
        }
        bases = {y: basis for y, basis in bases.items() if basis.size}
        if not bases:  # Greater ranks would leave the kernels empty as well.
            self.dropped_more_than_rounding = False
        return self._kernels(bases)

    def most_confident(self) -> Kernels:
        """The greatest confidences, and the subspace on which each is reached.

        Stack the factors sqrt(p_x) F_x, and let B S U^H be the stack's singular value
        decomposition. Then rho = U S^2 U^H, and c_x is the largest squared singular value of state
        x's rows of B. Its right singular vectors, multiplied by U S^-1, span the subspace.
        """
        priors = self._question.weights
        factors = self._factors(self._question.sent)
        rank = self._dim - self._kernel(factors).shape[1]  # A small prior does not lower the rank.
        rows = np.vstack([np.sqrt(priors[x]) * factor for x, factor in factors.items()])
        require_time_for(SVD * product_operations(rows))
        left, singular, right = np.linalg.svd(rows, full_matrices=False)
        singular = np.maximum(singular[:rank], _SMALLEST_SINGULAR)
        unwhiten = adjoint(right[:rank]) / singular
        condition = float(singular[0] / singular[-1])
        blocks = np.vsplit(left[:, :rank], np.cumsum(list(map(len, factors.values())))[:-1])

        confidences, bases = np.zeros(len(priors)), {}
        for x, block in paced(zip(factors, blocks, strict=True)):
            _, sizes, directions = np.linalg.svd(block, full_matrices=False)
            confidences[x] = min(sizes[0] ** 2, 1.0)
            shortfalls = 1 - (sizes[1:] / max(sizes[0], TINY)) ** 2
            worse = self.ties.kept(shortfalls)
            best = unwhiten @ adjoint(directions[np.append(True, ~worse)])
            bases[x], stretches, _ = np.linalg.svd(best, full_matrices=False)
            if bases[x].shape[1] < rank:
                separation = shortfalls[worse].min(initial=1.0)
                self._note_tilt(condition / separation / (singular[-1] * stretches[-1]))
                if not priors[x]:
                    self._tilt = 1.0
        error = min(2 * self._noise * condition, 1.0)
        return self._kernels(bases, confidences=read_only(confidences), confidence_error=error)

    def _factors(self, needed: Array) -> dict[int, Array]:
        """The factor F_x of each state that is needed, with as many rows as the state's rank."""
        indices = np.flatnonzero(needed).tolist()
        states = self._question.inside.take(np.array(indices))
        if isinstance(states, Kets):
            return dict(zip(indices, states.factors(), strict=True))
        require_time_for(SVD * product_operations(states.data) / 2)
        values, vectors = np.linalg.eigh(states.matrices())
        above = self.decisions.kept(values)
        self._noise /= float(np.sqrt(values[above].min()))
        for x, rank in zip(indices, above.sum(axis=1), strict=True):
            self._look_at_the_entries([x], int(rank), Matrices)
        rows = np.sqrt(np.maximum(values, 0))[:, :, None] * adjoint(vectors)
        return {x: factor[chosen] for x, factor, chosen in zip(indices, rows, above, strict=True)}

    def _kernel(self, factors: dict[int, Array]) -> Array:
        """An (n, r) basis of what all these factors annihilate."""
        if not factors:
            return np.eye(self._dim)
        rows = np.vstack(list(factors.values()))
        require_time_for(SVD * product_operations(rows))
        _, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < self._dim)
        rank = int(self.decisions.kept(singular).sum())
        if rank < self._dim:
            self._note_tilt(singular[0] / singular[rank - 1])
        if rank < len(rows):
            self._look_at_the_entries(list(factors), rank, Kets)
        return adjoint(right[rank:])

    def _dual_bases(self, factors: list[Array]) -> list[Array] | None:
        """All the kernels at once, or None unless the states are clearly linearly independent.

        The stack of factors is then invertible. The columns of its inverse that belong to state x
        span the common kernel of all the other states. For kets they are the reciprocal basis.
        """
        rows = np.vstack(factors)
        if len(rows) != self._dim:
            return None
        require_time_for(SVD * product_operations(rows))
        left, singular, right = np.linalg.svd(rows)
        if singular[-1] < _PLAINLY_INDEPENDENT:
            return None
        self.decisions.kept(singular)  # No smaller stack has a smaller singular value.
        self._note_tilt(singular[0] / singular[-1])
        inverse = (adjoint(right) / singular) @ adjoint(left)
        ends = np.cumsum([len(factor) for factor in factors])
        return [np.linalg.qr(block).Q for block in np.hsplit(inverse, ends[:-1])]

    def _look_at_the_entries(self, indices: list[int], rank: int, form: type) -> None:
        """Note if these kets, or this matrix, have a greater rank once each axis is rescaled.

        Rounding moves an entry in proportion to its own size. So it does not explain the 1e-20 by
        which the kets (1, 0) and (1, 1e-20) differ, although that is far below the cut.
        """
        states = self._question.states
        if not isinstance(states, form) or rank == states.dim or self.dropped_more_than_rounding:
            return
        if isinstance(states, Kets):
            kets = states.data[indices]
            scaled = kets / np.maximum(np.abs(kets).max(axis=0), TINY)
        else:
            (matrix,) = states.data[indices]
            diagonal = matrix.diagonal().real
            sizes = np.sqrt(np.where(diagonal > TINY, diagonal, np.inf))
            scaled = matrix / sizes / sizes[:, None]
        singular = np.linalg.svd(scaled, compute_uv=False)
        self.dropped_more_than_rounding = int((singular > _PLAINLY_NOT_NOISE).sum()) > rank

    def _note_tilt(self, amplification: float) -> None:
        """A kernel is uncertain by the factors' noise times a condition number (Wedin's bound)."""
        self._tilt = min(max(self._tilt, float(self._noise * amplification)), 1.0)

    def _kernels(
        self,
        bases: dict[int, Array],
        *,
        confidences: Array | None = None,
        confidence_error: float = 0.0,
    ) -> Kernels:
        question = self._question
        bases = {y: np.eye(len(v)) if len(v) == v.shape[1] else v for y, v in bases.items()}
        earned = {y: self._earning(question.rewarded[y], basis) for y, basis in bases.items()}
        notices = self.ties.notices() + self.decisions.notices()
        if self.dropped_more_than_rounding and not notices:
            notices.append(DROPPED_MORE_THAN_ROUNDING)
        return Kernels(
            states=question.states,
            basis=question.basis,
            inside=question.inside,
            bases=bases,
            earnings={y: earning for y, (earning, _) in earned.items()},
            earnings_error=sum(error for _, error in earned.values()),
            ranks=self.decisions.ranks(self._tilt),
            notices=notices + tilt_notices(self._tilt),
            confidences=confidences,
            confidence_error=confidence_error,
        )

    def _earning(self, rewarded: Array, basis: Array) -> tuple[Array, float]:
        """V^H C V for the sum C of the rewarded states times their priors, and its error.

        If the amplitudes V^H psi_x of kets are off by t, then the trace norm of the error is at
        most 2 t sqrt(Tr[C] Tr[V^H C V]) + t^2 Tr[C], which shrinks with the earning itself.
        """
        question = self._question
        states, weights = question.inside.take(rewarded), question.weights[rewarded]
        total = float(weights.sum())
        rounding = rounding_allowance(self._dim, len(question.states))
        angle = self._tilt + rounding + question.representation_error
        if not isinstance(states, Kets):
            reward = np.tensordot(weights, states.matrices(), axes=1)
            return adjoint(basis) @ reward @ basis, 2 * angle * total
        amplitudes = np.sqrt(weights)[:, None] * (states.data.conj() @ basis)
        size = float(np.linalg.norm(amplitudes))
        return adjoint(amplitudes) @ amplitudes, angle * (
            2 * size * math.sqrt(total) + angle * total
        )
