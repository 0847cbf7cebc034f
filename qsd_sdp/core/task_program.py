"""The general program, which each task but minimum error states, and a back end's answer to it.

There are m states rho_x of trace 1, and k outcomes. A POVM gives outcome y on state x with the
probability T[y, x] = Tr[E^y rho_x]. The program maximises sum(rewards * T), under at most one
restriction. With the operators C_y = sum_x rewards[y, x] rho_x, its dual has a sigma above each
C_y, and a multiplier for the restriction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Kind
from qsd_sdp.core.quantity import Quantity

_BUDGET_MARGIN = 1.1  # A back end stays within a budget by this many times its uncertainty.


class Ranks(NamedTuple):
    """How ranks were decided, where the value jumps with them."""

    #: A singular value or an eigenvalue below this counts as zero.
    cut: float
    #: The values that came nearest to the cut, from above and from below.
    least_kept: float
    largest_dropped: float
    #: An estimate of the angle between a computed kernel and the true one.
    tilt: float
    #: Whether the ranks are proved to be those of the stated numbers, so that no cut decided them.
    exact: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Supports:
    """Each outcome y but one must have sum_x forbidden[y, x] T[y, x] = 0.

    The operator sum_x forbidden[y, x] rho_x is positive. So E^y must lie within its kernel, and
    E^y = V_y X_y V_y^H for a basis V_y of that kernel and some X_y >= 0.
    """

    #: The condition's name in a verification.
    name: str
    #: The (k, m) weights.
    forbidden: Array
    #: By outcome, the (n, r) isometries V_y. An outcome with an empty kernel is left out.
    bases: dict[int, Array]
    #: By outcome, the rewards within the kernel, V_y^H C_y V_y. They are stated beside the kernels
    #: because a small one cannot be recovered from the doubles of V_y and C_y.
    earnings: dict[int, Array]
    #: A bound on the sum of their errors in trace norm, beyond the rounding of the largest.
    earnings_error: float
    #: The outcome without a restriction. It earns nothing.
    spare: int
    ranks: Ranks
    #: What the user must be told about how the ranks were decided.
    notices: Sequence[str] = ()

    @property
    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, (*self.bases.values(), *self.earnings.values())))

    @property
    def are_rays(self) -> bool:
        """Whether each kernel is spanned by one ket."""
        return all(basis.shape[1] == 1 for basis in self.bases.values())


@dataclass(frozen=True, eq=False, kw_only=True)
class Budget:
    """The POVM must keep sum(usage * T) <= limit. The Lagrange multiplier is a number l >= 0."""

    name: str
    usage: Array
    limit: float
    #: The spare outcome. The POVM that always gives it is within the limit.
    spare: int
    #: How far the verifier takes a POVM's usage to be uncertain. It is filled in before a solve.
    uncertainty: float = 0.0

    @property
    def room(self) -> float:
        """How much more a POVM may use than the one that always gives the spare outcome."""
        return self.limit - float(self.usage[self.spare].sum())

    @property
    def safe_room(self) -> float:
        """What a back end may use, so that the verifier can be sure that the limit is kept."""
        return max(0.0, self.room - _BUDGET_MARGIN * self.uncertainty)


@dataclass(frozen=True)
class WorstCase:
    """The least of the T[x, x] is maximised, in place of a sum. The multipliers are priors."""


@dataclass(frozen=True, kw_only=True)
class PositiveTransposes:
    """Each effect extends to `level` symmetric copies of B, with positive partial transposes.

    An extension acts on A x Sym^level(B), whose basis is ordered as
    `itertools.combinations_with_replacement` gives it. Multiplier j is a (k, d, d) stack on
    A x Sym^(level - j) x Sym^j, for the transposition of j copies.
    """

    dims: tuple[int, int]
    level: int


@dataclass(frozen=True, kw_only=True)
class Probed:
    """The states are the Choi matrices of channels, divided by their traces, with the input first.

    The program chooses a probe, the state that is sent into the channel, as well as the POVM.
    """

    #: The dimension of the channels' input.
    inputs: int


Restriction = Supports | Budget | WorstCase | PositiveTransposes | Probed | None


@dataclass(frozen=True, eq=False, kw_only=True)
class TaskProgram:
    #: The states on the whole space, each with weight 1. The priors are part of `rewards`.
    states: Operators
    #: An (N, n) basis of the states' span, if the program's operators act on the span alone.
    basis: Array | None
    #: The states in that basis, for the back ends.
    inside: Operators
    #: For copies that are a direct sum, the states' parts in each block, times its multiplicity.
    #: `states` and `inside` then hold the largest block, and only set the dimension. Every
    #: operator gets an axis for the blocks, in front of its rows, and is padded to that dimension.
    blocks: Sequence[Operators] = ()
    #: What outcome y earns on state x, as a (k, m) table.
    rewards: Array
    restriction: Restriction
    #: Whether the task's value is a cost, which is minus the maximum.
    is_cost: bool
    #: Bounds on the maximum that need no solve.
    floor: float
    ceiling: float
    #: The size of the possible values, to which tolerances are relative. It is 1 for a probability.
    #: A task whose rewards may have any size sets it to sum_x max_y |rewards[y, x]|.
    scale: float = 1.0
    #: If some outcomes are never worth giving, the indices of the others. Only those count for
    #: `scale`. Each outcome that is left out earns, on every state, no more than some candidate.
    candidates: Array | None = None
    #: What the value is called, and the outcomes.
    quantity: Quantity
    outcomes: Sequence[str]
    #: How far the states may be from those that were stated, in trace norm.
    representation_error: float = 0.0

    @property
    def dim(self) -> int:
        return self.inside.dim

    @property
    def kind(self) -> Kind:
        match self.restriction:
            case None:
                return Kind.UNRESTRICTED
            case Budget():
                return Kind.BUDGET
            case Supports(are_rays=are_rays):
                return Kind.RAYS if are_rays else Kind.KERNELS
            case WorstCase():
                return Kind.WORST_CASE
            case PositiveTransposes(level=level):
                return Kind.PPT if level == 1 else Kind.EXTENSIONS
            case Probed():
                return Kind.CHANNELS

    @property
    def for_back_end(self) -> "TaskProgram":
        """A back end needs the whole program."""
        return self

    def as_value(self, maximised: float) -> float:
        """The task's value for a score of this program. Subtracting from 0.0 avoids -0.0."""
        return 0.0 - maximised if self.is_cost else maximised + 0.0

    def trivial_bounds(self) -> tuple[float, float]:
        """Bounds on the task's value that need no solve."""
        lower, upper = sorted(map(self.as_value, (self.floor, self.ceiling)))
        return lower, upper

    def scale_at(self, upper: float) -> float:
        """What a gap is divided by before it is compared with the tolerance."""
        return self.scale

    def verification_work(self) -> float:
        """Roughly, the number of operations that it takes to verify one answer."""
        return (
            len(self.rewards)
            * max(1, len(self.blocks))
            * self.dim**2
            * (self.dim + len(self.states))
        )

    @cached_property
    def matrices(self) -> Array:
        """For the back ends: the (m, n, n) states, or with J blocks the (m, J, n, n) states."""
        if not self.blocks:
            return self.inside.matrices()
        padded = np.zeros((len(self.states), len(self.blocks), self.dim, self.dim), dtype=complex)
        for index, block in enumerate(self.blocks):
            padded[:, index, : block.dim, : block.dim] = block.matrices()
        return padded

    def operators(self, weights: Array) -> Array:
        """For the back ends: sum_x weights[y, x] rho_x for each y."""
        return np.tensordot(weights, self.matrices, axes=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class TaskAnswer:
    """A POVM and a certificate that nobody has checked. Either may be missing."""

    #: The (k, n, n) effects. Under `Supports`, `parts` may be given in their place.
    effects: Array | None = None
    #: Under `Supports`, the X_y by outcome.
    parts: dict[int, Array] | None = None
    #: Under `PositiveTransposes` above level 1, the effects' symmetric extensions.
    extensions: Array | None = None
    sigma: Array | None = None
    multipliers: Sequence[Array] = ()
