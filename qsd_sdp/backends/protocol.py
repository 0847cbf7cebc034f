"""What passes between `solve` and a back end."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.program import Answer
from qsd_sdp.core.task_program import TaskAnswer


class Request(NamedTuple):
    tol: float
    #: `solve` looks at the clock between proposals. A long step calls `clock.require_time`.
    clock: Clock
    solver: str | None = None
    #: Seconds that a cvxpy solver may spend on other settings after its first. None for no limit.
    patience: float | None = None


AnyAnswer = TypeVar("AnyAnswer", Answer, TaskAnswer)


class Offer(NamedTuple, Generic[AnyAnswer]):
    """An answer that a back end proposes.

    It is built and verified only if `gap` meets the tolerance, or if nothing better comes.
    """

    build: Callable[[], AnyAnswer]
    #: The back end's own estimate of the duality gap, divided by the program's scale as the
    #: request's tolerance is. It decides when to verify, and nothing else.
    gap: float = 0.0
    #: Which of the paper's four cases decided.
    case: int | None = None


Proposal = Offer[Answer]
TaskProposal = Offer[TaskAnswer]

#: A back end. It takes a program's `for_back_end`, and yields ever better answers.
Propose = Callable[[Any, Request], Iterator[Offer[Any]]]


class GaveUp(Exception):
    """A back end has nothing more to offer, for this reason."""
