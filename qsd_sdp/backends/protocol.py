"""What passes between `solve` and a back end."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

_INSTANT = 1e-6  # Seconds. To some solvers a limit of zero means none.


class Request(NamedTuple):
    tol: float
    solver: str | None = None
    #: On the clock of `time.perf_counter`. `solve` watches it between proposals.
    deadline: float | None = None

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(_INSTANT, self.deadline - time.perf_counter())

    def out_of_time(self) -> bool:
        return self.deadline is not None and time.perf_counter() > self.deadline


class Proposal(NamedTuple):
    """An answer on offer.

    It is built and verified only if `gap` meets the tolerance, or nothing better comes.
    """

    build: Callable[[], Answer]
    #: The back end's own estimate of the relative gap. It decides when to verify, and nothing else.
    gap: float = 0.0
    #: Which of the paper's four cases decided.
    case: int | None = None


#: A back end: from the reward operators to ever better proposals.
Propose = Callable[[Operators, Request], Iterator[Proposal]]


class GaveUp(Exception):
    """A back end has nothing more to offer, for this reason."""
