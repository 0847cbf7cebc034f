"""What a back end is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise sum_y Tr[E^y C_y] over POVMs. Dually, minimise Tr sigma over sigma >= C_y."""

    #: The C_y: what outcome y earns.
    rewards: Operators
    #: A bound on the value that needs no solve, such as 1 for a probability.
    ceiling: float
    #: The outcomes' names, if they have any.
    labels: Sequence[str] | None = None
    #: How far the value for these rewards may be from that of the problem as stated.
    representation_error: float = 0.0

    @classmethod
    def of(cls, rewards: Operators, labels: Sequence[str] | None = None) -> "Program":
        """No score exceeds the sum of the rewards' traces. Twice that leaves room for rounding."""
        return cls(rewards=rewards, ceiling=2 * float(rewards.weights.sum()), labels=labels)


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
