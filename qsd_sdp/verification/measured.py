"""What either path of the verifier measures, before any limit is applied."""

from dataclasses import dataclass, field

from qsd_sdp.core.compact import Array


@dataclass
class Measured:
    #: The absolute residual of each condition that applies, and the state where it is worst.
    residuals: dict[str, tuple[float, int | None]] = field(default_factory=dict)
    #: The score of the effects as given.
    score: float | None = None
    #: The effects repaired into a POVM, and its score. None if they are beyond repair.
    effects: Array | None = None
    lower: float | None = None
    #: Sigma raised until it is feasible, and its trace.
    sigma: Array | None = None
    upper: float = 1.0
