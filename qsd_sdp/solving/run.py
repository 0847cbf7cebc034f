"""One solve in progress: a back end proposes, and the verifier decides."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from qsd_sdp.backends.protocol import GaveUp, OutOfTime, Proposal, Propose, Request
from qsd_sdp.core import display
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.program import Program
from qsd_sdp.core.tolerances import rounding_allowance
from qsd_sdp.errors import InputError, Interrupted, SolveError
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.verification import Verification, judge
from qsd_sdp.verification.result import failures

# These mean the same wherever they arise, so they are never put down to the back end.
_NOT_ITS_FAULT = (GaveUp, InputError, KeyboardInterrupt, MemoryError, SystemExit)
# About what verifying takes, for each operation in a product of the rewards with sigma.
SECONDS_PER_WORK = 4e-9
_SECONDS_PER_STATE = 2e-6  # Above qubits, for the call that finds its eigenvalues.


class _Estimated(Protocol):
    @property
    def gap(self) -> float: ...


Offer = TypeVar("Offer", bound=_Estimated)
Result = TypeVar("Result")
Built = TypeVar("Built")


@dataclass(kw_only=True)
class BaseRun(ABC, Generic[Offer, Result]):
    """It keeps the best bounds that the verifier has seen."""

    #: The back end's.
    name: str
    request: Request
    lower: float = field(init=False)
    upper: float = field(init=False)
    #: For a task, what its value is called.
    quantity: str | None = field(init=False, default=None)
    _seconds_verifying: float = field(init=False, default=0.0)
    #: Of the refused proposals, the verdict with the narrowest interval.
    _closest: Verification | None = field(init=False, default=None)
    #: The most promising proposal that the verifier has not had.
    _unseen: Offer | None = field(init=False, default=None)

    @abstractmethod
    def examine(self, proposal: Offer) -> Result | None:
        """Verify a proposal. Its bounds count whether or not it passes."""

    @abstractmethod
    def gap(self) -> float:
        """Between the best bounds, on the scale of the tolerance."""

    @abstractmethod
    def _offers(self) -> Iterator[Offer]: ...

    @abstractmethod
    def _verifying_time(self) -> float:
        """A rough estimate, in seconds."""

    def finish(self, watch: Callable[[Offer], object] | None = None) -> Result:
        """Return the first proposal that is verified. `watch` sees every proposal."""
        try:
            return self._first_verified(watch)
        except KeyboardInterrupt:
            self._examine_unseen()
            raise Interrupted(*self._best_interval(), self.quantity) from None
        except GaveUp as end:
            if solution := self._examine_unseen():
                return solution
            raise self._failure(end) from end.__cause__

    def _record(self, verdict: Verification, verifying_since: float) -> dict[str, float]:
        """Take note of a verdict, and return the timings so far."""
        now = time.perf_counter()
        self._seconds_verifying += now - verifying_since
        self.lower = max(self.lower, verdict.lower)
        self.upper = min(self.upper, verdict.upper)
        if not verdict.ok and (self._closest is None or _width(verdict) <= _width(self._closest)):
            self._closest = verdict
        solving = now - self.request.clock.started - self._seconds_verifying
        return {"solve": solving, "verify": self._seconds_verifying}

    def _first_verified(self, watch: Callable[[Offer], object] | None) -> Result:
        step_started = time.perf_counter()
        for proposal in self._proposals():
            step_seconds = time.perf_counter() - step_started
            if watch:
                watch(proposal)
            if proposal.gap <= self.request.tol:
                if solution := self.examine(proposal):
                    return solution
            elif self._unseen is None or proposal.gap <= self._unseen.gap:
                self._unseen = proposal
            self.request.require_time(step_seconds)  # The next step is likely to take as long.
            step_started = time.perf_counter()
        raise GaveUp("it could do no better")

    def _proposals(self) -> Iterator[Offer]:
        """Whatever the back end raises becomes `GaveUp`. What the caller raises stays as it is."""
        try:
            yield from self._offers()
        except (GeneratorExit, *_NOT_ITS_FAULT):
            raise
        except BaseException as error:  # A panic in a solver written in Rust is not an Exception.
            raise _blame(error) from error

    def _examine_unseen(self) -> Result | None:
        if self._unseen is None or not self.request.clock.can_spare(self._verifying_time()):
            return None
        try:
            return self.examine(self._unseen)
        except GaveUp:  # It cannot be built, and the reason for stopping says more than that.
            return None

    def _best_interval(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _failure(self, end: GaveUp) -> SolveError:
        clock, reason = self.request.clock, str(end)
        if clock.expired() or isinstance(end, OutOfTime):
            reason = out_of_time(clock)
        elif self._closest is not None:
            reason += f" ({failures(self._closest)})"
        return no_answer(self.name, self.request, reason, self._best_interval(), self.quantity)


@dataclass(kw_only=True)
class Run(BaseRun[Proposal, Solution]):
    """For minimum error."""

    program: Program
    propose: Propose

    def __post_init__(self) -> None:
        self.lower = 0.0
        self.upper = self.program.ceiling

    def examine(self, proposal: Proposal) -> Solution | None:
        answer = built(proposal.build)
        before = time.perf_counter()
        verdict, witness, value = judge(self.program, answer, self.request.tol)
        timings = self._record(verdict, before)
        if not verdict.ok or witness is None:
            return None
        return Solution.of(
            p_guess=value,
            backend=self.name,
            solver=self.request.solver,
            case=proposal.case,
            verification=verdict,
            timings=timings,
            witness=witness,
        )

    def gap(self) -> float:
        return 1 - self.lower / self.upper

    def _offers(self) -> Iterator[Proposal]:
        return self.propose(self.program.rewards, self.request)

    def _verifying_time(self) -> float:
        rewards = self.program.rewards
        span = rewards.largest_span
        seconds = SECONDS_PER_WORK * span * (rewards.data.size + span**2)
        return seconds if span <= 2 else seconds + _SECONDS_PER_STATE * len(rewards)

    def _best_interval(self) -> tuple[float, float]:
        """Always naming the largest reward gives a lower bound before any back end speaks."""
        guessing = float(self.program.rewards.weights.max()) * (1 - rounding_allowance(1, 1))
        return max(self.lower, guessing), self.upper


def out_of_time(clock: Clock) -> str:
    return f"it could not finish within the time limit of {clock.limit:.3g} s"


def no_answer(
    name: str,
    request: Request,
    reason: str,
    bounds: tuple[float, float],
    quantity: str | None = None,
) -> SolveError:
    method = f"{name} on {request.solver}" if request.solver else name
    remedy = "Try another back end or a larger tol."
    if "time limit" in reason:
        remedy = "Allow more time or a larger tol."
    lower, upper = bounds
    return SolveError(
        f"{method} gave no answer verified to {request.tol:g}: {reason}. "
        f"{display.lies_in(quantity, lower, upper)} {remedy}",
        lower=lower,
        upper=upper,
        reason=reason,
    )


def built(build: Callable[[], Built]) -> Built:
    """Whatever goes wrong in building a proposal is the back end's fault."""
    try:
        return build()
    except _NOT_ITS_FAULT:
        raise
    except Exception as error:
        raise _blame(error) from error


def _blame(error: BaseException) -> GaveUp:
    return GaveUp(f"it raised {type(error).__name__}: {error}")


def _width(verdict: Verification) -> float:
    return verdict.upper - verdict.lower
