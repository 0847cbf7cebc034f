"""Rank decisions: the kernels in which an outcome that may never be wrong must lie.

Write each state as rho_x = F_x^H F_x. The common kernel of some states is the kernel of their
factors F_x, stacked on top of each other. We find it from the singular values of that stack, which
keep the small amplitudes that the eigenvalues of a sum of states would lose.
"""

from dataclasses import dataclass

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.task_program import Ranks, Span, Supports
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.tasks.base import Remark

#: A singular value, or an eigenvalue of a state, below this counts as zero.
CUT = 1e-12
_ROUNDINGS = 4  # A factor or a decomposition is off by this many rounding errors.
# A value is near the cut if it is less than the first factor above it, or less than the second
# factor below it. Rounding noise stays further below.
_NEAR_ABOVE = 1000
_NEAR_BELOW = 30
_PLAINLY_INDEPENDENT = 1e-5  # With no smaller singular value, one SVD gives all the kernels.
_NOTABLE_TILT = 1e-10


@dataclass
class Decisions:
    """Decides which values count as zero, and records the nearest on either side of the cut."""

    cut: float = CUT
    least_kept: float = 1.0
    largest_dropped: float = 0.0
    tilt: float = 0.0
    #: How far the factors may be off.
    noise: float = _ROUNDINGS * EPS

    def kept(self, values: Array) -> Array:
        above = values > self.cut
        self.least_kept = float(values[above].min(initial=self.least_kept))
        self.largest_dropped = float(values[~above].max(initial=self.largest_dropped))
        return above

    def factors(self, states: Operators) -> list[Array]:
        """The factor F_x of each state, with as many rows as the state's rank."""
        if isinstance(states, Kets):
            return list(states.factors())
        values, vectors = np.linalg.eigh(states.matrices())
        above = self.kept(values)
        self.noise /= float(np.sqrt(values[above].min()))
        rows = np.sqrt(np.maximum(values, 0))[:, :, None] * adjoint(vectors)
        return [factor[chosen] for factor, chosen in zip(rows, above, strict=True)]

    def kernel(self, factors: list[Array], dim: int) -> Array:
        """An (n, r) basis of what all these factors annihilate."""
        if not factors:
            return np.eye(dim)
        rows = np.vstack(factors)
        _, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < dim)
        rank = int(self.kept(singular).sum())
        if rank < dim:
            self.note_tilt(singular[0] / singular[rank - 1])
        return adjoint(right[rank:])

    def note_tilt(self, amplification: float) -> None:
        """A kernel is uncertain by the factors' noise times a condition number (Wedin's bound)."""
        self.tilt = min(max(self.tilt, float(self.noise * amplification)), 1.0)

    def ranks(self) -> Ranks:
        return Ranks(self.cut, self.least_kept, self.largest_dropped, self.tilt)


def avoiding(states: Operators, forbidden: Array, *, spare: int, name: str) -> Supports:
    """The restriction that outcome y never occurs on a state x with forbidden[y, x] > 0."""
    decisions = Decisions()
    factors = decisions.factors(states)
    outcomes = [y for y in range(len(forbidden)) if y != spare]
    avoided = forbidden[outcomes] > 0
    bases = None
    if np.array_equal(avoided, ~np.eye(len(states), dtype=bool)):
        bases = _dual_bases(factors, states.dim, decisions)
    if bases is None:
        chosen = ([factors[x] for x in np.flatnonzero(row)] for row in avoided)
        bases = [decisions.kernel(each, states.dim) for each in chosen]
    return Supports(
        name=name,
        forbidden=forbidden,
        bases={y: basis for y, basis in zip(outcomes, bases, strict=True) if basis.size},
        spare=spare,
        ranks=decisions.ranks(),
        spans=[
            Span(np.flatnonzero(row), states.dim - basis.shape[1])
            for row, basis in zip(avoided, bases, strict=True)
        ],
    )


def _dual_bases(factors: list[Array], dim: int, decisions: Decisions) -> list[Array] | None:
    """All the kernels at once, or None unless the states are clearly linearly independent.

    The stack of factors is then invertible. The columns of its inverse that belong to state x span
    the common kernel of all the other states. For kets they are the reciprocal basis.
    """
    rows = np.vstack(factors)
    if len(rows) != dim:
        return None
    left, singular, right = np.linalg.svd(rows)
    if singular[-1] < _PLAINLY_INDEPENDENT:
        return None
    decisions.kept(singular)  # No smaller stack has a smaller singular value.
    decisions.note_tilt(singular[0] / singular[-1])
    inverse = (adjoint(right) / singular) @ adjoint(left)
    ends = np.cumsum([len(factor) for factor in factors])
    return [np.linalg.qr(block).Q for block in np.hsplit(inverse, ends[:-1])]


def rank_remarks(ranks: Ranks) -> list[Remark]:
    remarks = []
    if (
        ranks.least_kept < _NEAR_ABOVE * ranks.cut
        or ranks.largest_dropped > ranks.cut / _NEAR_BELOW
    ):
        text = (
            f"a rank was decided near the cut of {ranks.cut:g}: {ranks.least_kept:.1e} was kept, "
            f"and {ranks.largest_dropped:.1e} dropped. The value jumps there, and the interval is "
            "for the ranks as decided"
        )
        remarks.append(Remark(text, urgent=True))
    if ranks.tilt > _NOTABLE_TILT:
        text = f"the kernels are known only to {ranks.tilt:.0e}, and the interval is wider for that"
        remarks.append(Remark(text, urgent=True))
    return remarks
