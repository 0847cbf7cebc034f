"""What the verifier measures on an answer, before it compares anything with the tolerance."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qsd_sdp.core.arrays import Array


class Residual(NamedTuple):
    """By how much a condition is missed, absolutely, and the state where that is worst."""

    size: float
    state: int | None = None


@dataclass
class Measured:
    #: By name, for each condition that applies.
    residuals: dict[str, Residual] = field(default_factory=dict)
    #: The score of the effects as given.
    score: float | None = None
    #: The effects repaired into a POVM, and its score. None if they are beyond repair.
    effects: Array | None = None
    lower: float | None = None
    #: Sigma raised until it is feasible, and its trace. None if nothing could be measured.
    sigma: Array | None = None
    upper: float | None = None
    #: How far any score may be from that for the stated problem, because the rewards are rounded
    #: to doubles and restricted to the answer's basis.
    representation_error: float = 0.0


def worst(residuals: Array, support: Array) -> Residual:
    """The largest of the effects' residuals, with its state."""
    index = int(residuals.argmax())
    return Residual(max(0.0, float(residuals[index])), int(support[index]))
