"""What passes between `solve` and a back end."""

import time
from collections.abc import Callable
from typing import NamedTuple

from qsd_sdp.core.compact import Answer


class Request(NamedTuple):
    tol: float
    solver: str | None = None
    #: On the clock of `time.perf_counter`. `solve` watches it between proposals.
    deadline: float | None = None

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(1e-6, self.deadline - time.perf_counter())


class Proposal(NamedTuple):
    """An answer on offer.

    It is built and verified only if `gap` meets the tolerance, or nothing better comes.
    """

    build: Callable[[], Answer]
    #: The back end's own estimate of the relative gap. It decides when to verify, and nothing else.
    gap: float = 0.0
    #: Which of the paper's four cases decided.
    case: int | None = None


class GaveUp(Exception):
    """A back end has nothing more to offer, for this reason."""
