"""The compact program, which minimum error states, and what a back end answers to it.

Outcome y earns one operator C_y, which is held as a weight times a ket, a Bloch vector or a
matrix. That serves a million states, which the table of rewards in `task_program.py` could not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.quantity import P_GUESS, Quantity
from qsd_sdp.core.tolerances import rounding_allowance

_WORK_PER_CALL = 500  # The overhead of one call for a state's eigenvalues, in operations.


class Kind(StrEnum):
    """The kinds of program that the table of back ends tells apart, as messages name them."""

    COMPACT = "minimum error"
    UNRESTRICTED = "costs or exclusion"
    BUDGET = "a rate, a margin or a size"
    RAYS = "effects that are each confined to one ket"
    KERNELS = "effects that are confined to kernels"
    WORST_CASE = "minimax"
    PPT = "PPT measurements"
    EXTENSIONS = "PPT measurements above level 1"
    CHANNELS = "channels"


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise sum_y Tr[E^y C_y] over POVMs. Dually, minimise Tr sigma over sigma >= C_y."""

    #: The operators C_y. For minimum error they are the states times their priors.
    rewards: Operators
    #: An upper bound on the value that needs no solve, such as 1 for a probability.
    ceiling: float
    #: The outcomes' names, if they have any.
    labels: Sequence[str] | None = None
    #: How far the value for these doubles may be from the value of the problem as it was stated.
    representation_error: float = 0.0

    kind: ClassVar[Kind] = Kind.COMPACT
    quantity: ClassVar[Quantity] = P_GUESS

    @classmethod
    def of(cls, rewards: Operators, labels: Sequence[str] | None = None) -> "Program":
        """No score exceeds the sum of the rewards' traces. Twice that leaves room for rounding."""
        return cls(rewards=rewards, ceiling=2 * float(rewards.weights.sum()), labels=labels)

    @property
    def dim(self) -> int:
        return self.rewards.dim

    @property
    def for_back_end(self) -> Operators:
        """A back end needs nothing but the rewards."""
        return self.rewards

    def trivial_bounds(self) -> tuple[float, float]:
        """Bounds that need no solve. The lower one is for always naming the largest reward."""
        return float(self.rewards.weights.max()) * (1 - rounding_allowance(1, 1)), self.ceiling

    def scale_at(self, upper: float) -> float:
        """What a gap is divided by before it is compared with the tolerance."""
        return upper

    def verification_work(self) -> float:
        """Roughly, the number of operations that it takes to verify one answer."""
        span = self.rewards.largest_span
        products = span * (self.rewards.data.size + span**2)
        return products if span <= 2 else products + _WORK_PER_CALL * len(self.rewards)


@dataclass(frozen=True, eq=False)
class Answer:
    """A POVM and a sigma that nobody has checked. Either may be missing.

    Only the outcomes in `support` have an effect: (k, r, r) matrices, or (k, r) rows v that stand
    for |v><v|. If `basis` (n, r) is given, they and `sigma` act on its span, and the first effect
    also takes the rest of the space, which no reward reaches.
    """

    support: Array
    effects: Array | None
    sigma: Array | None
    basis: Array | None = None


class WeightedRoot(NamedTuple):
    """A certificate for the error of pure states, in python-flint's numbers.

    `factor` times its adjoint should be the root of the weighted Gram matrix, scaled by `weights`.
    """

    weights: list[Any]
    factor: Any
