"""What passes between `solve` and a back end."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram


class Request(NamedTuple):
    tol: float
    #: `solve` watches it between proposals. Long work between them must watch it too.
    clock: Clock
    solver: str | None = None
    #: Seconds that a cvxpy solver may spend on other settings after its first. None for no limit.
    patience: float | None = None

    def require_time(self, seconds: float = 0.0) -> None:
        """Stop if time is up, or if work of this length, which cannot be cut short, is too long."""
        if self.clock.expired() or not self.clock.can_spare(seconds):
            raise OutOfTime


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


class TaskProposal(NamedTuple):
    """Likewise for a task.

    Its gap, and the request's tolerance, are against the program's scale.
    """

    build: Callable[[], TaskAnswer]
    gap: float = 0.0


ProposeForTask = Callable[[TaskProgram, Request], Iterator[TaskProposal]]


class GaveUp(Exception):
    """A back end has nothing more to offer, for this reason."""


class OutOfTime(GaveUp):
    """The time limit is reached, or the next step would go far beyond it."""
