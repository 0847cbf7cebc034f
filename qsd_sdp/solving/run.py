"""One back end at work on one program: the back end proposes, and the verifier decides."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from qsd_sdp.backends.protocol import GaveUp, Offer, Propose, Request
from qsd_sdp.core.clock import TimeIsUp, require_time, watching
from qsd_sdp.core.costs import seconds_for
from qsd_sdp.core.program import Program
from qsd_sdp.core.quantity import Quantity
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.errors import InputError, Interrupted, SolveError
from qsd_sdp.solving.results.base import Origin, Result
from qsd_sdp.verification import Judgement, Verification, Witness
from qsd_sdp.verification.result import failures

# These errors mean the same wherever they arise, so they are never blamed on the back end.
_NOT_THE_BACK_ENDS_FAULT = (GaveUp, InputError, KeyboardInterrupt, MemoryError, SystemExit)
#: Roughly what one operation of the verifier takes.
SECONDS_PER_WORK = 4e-9
# A low estimate of the floating-point operations in one operation of the verifier.
_LEAST_OPERATIONS_PER_WORK = 30

AnyResult = TypeVar("AnyResult", bound=Result)
#: A function that sees every proposal of a run, for example to show progress.
Watch = Callable[["Run[Any]", Offer[Any]], object]


class _OutOfTime(GaveUp):
    """The time limit is reached, or the next step would go far beyond it."""


@dataclass(kw_only=True)
class Run(Generic[AnyResult]):
    """It returns the first proposal that is verified, and remembers the best bounds until then."""

    program: Program | TaskProgram
    #: The back end's name and its function.
    name: str
    propose: Propose
    request: Request
    #: The verifier for this kind of program. It takes the program, an answer and the tolerance.
    judge: Callable[[Any, Any, float], Judgement]
    #: Builds the result from a verified answer.
    conclude: Callable[[Verification, Witness, float, Origin], AnyResult]

    _lower: float = field(init=False, default=-math.inf)
    _upper: float = field(init=False, default=math.inf)
    _seconds_verifying: float = field(init=False, default=0.0)
    #: Of the refused proposals, the verdict with the narrowest interval.
    _closest: Verification | None = field(init=False, default=None)
    #: The proposal that had that verdict.
    closest_proposal: Offer[Any] | None = field(init=False, default=None)
    #: The most promising proposal that has not been verified.
    _unexamined: Offer[Any] | None = field(init=False, default=None)

    def finish(self, watch: Watch | None = None) -> AnyResult:
        """Return the verified result, or raise an error that carries the best bounds."""
        try:
            return self._within_time_limit(watch)
        except KeyboardInterrupt:
            self._examine_last_resort()
            raise interrupted(self.program.quantity, self.bounds()) from None
        except GaveUp as end:
            if result := self._examine_last_resort():
                return result
            raise self._failure(end) from end.__cause__

    def examine(self, proposal: Offer[Any]) -> AnyResult | None:
        """Verify a proposal. Its bounds count whether or not it passes."""
        try:
            answer = proposal.build()
        except _NOT_THE_BACK_ENDS_FAULT:
            raise
        except Exception as error:
            raise _blame(error) from error
        before = time.perf_counter()
        verdict, witness, value = self.judge(self.program, answer, self.request.tol)
        now = time.perf_counter()
        self._seconds_verifying += now - before
        self._lower, self._upper = max(self._lower, verdict.lower), min(self._upper, verdict.upper)
        if not verdict.ok or witness is None:
            if self._closest is None or _width(verdict) <= _width(self._closest):
                self._closest, self.closest_proposal = verdict, proposal
            return None
        solving = now - self.request.clock.started - self._seconds_verifying
        timings = {"solve": solving, "verify": self._seconds_verifying}
        origin = Origin(self.name, self.request.solver, timings, proposal.case)
        return self.conclude(verdict, witness, value, origin)

    def bounds(self) -> tuple[float, float]:
        """The best verified bounds so far."""
        lower, upper = self.program.trivial_bounds()
        return max(lower, self._lower), min(upper, self._upper)

    def gap(self) -> float:
        """The width of `bounds`, on the scale of the request's tolerance."""
        lower, upper = self.bounds()
        return (upper - lower) / self.program.scale_at(upper)

    def _within_time_limit(self, watch: Watch | None) -> AnyResult:
        try:
            with watching(self.request.clock):
                return self._first_verified(watch)
        except TimeIsUp:
            if self.request.clock.limit is None:  # It was raised by the timer of some caller.
                raise
            raise _OutOfTime from None

    def _first_verified(self, watch: Watch | None) -> AnyResult:
        step_started = time.perf_counter()
        for proposal in self._proposals():
            step_seconds = time.perf_counter() - step_started
            if watch:
                watch(self, proposal)
            if proposal.gap <= self.request.tol:
                self._require_time_to_verify()
                if result := self.examine(proposal):
                    return result
            elif self._unexamined is None or proposal.gap <= self._unexamined.gap:
                self._unexamined = proposal
            require_time(step_seconds)  # The next step is likely to take as long.
            step_started = time.perf_counter()
        raise GaveUp("it could do no better")

    def _require_time_to_verify(self) -> None:
        """An answer that seems good enough is given up only if verifying it must overrun far."""
        seconds = seconds_for(_LEAST_OPERATIONS_PER_WORK * self.program.verification_work())
        if not self.request.clock.can_spare(seconds):
            raise _OutOfTime

    def _proposals(self) -> Iterator[Offer[Any]]:
        """An error in the back end becomes `GaveUp`. An error in the verifier stays as it is."""
        try:
            yield from self.propose(self.program.for_back_end, self.request)
        except (GeneratorExit, TimeIsUp, *_NOT_THE_BACK_ENDS_FAULT):
            raise
        except BaseException as error:  # A panic in a solver written in Rust is not an Exception.
            raise _blame(error) from error

    def _examine_last_resort(self) -> AnyResult | None:
        """When the run ends early, verify the most promising proposal, if there is time."""
        seconds = SECONDS_PER_WORK * self.program.verification_work()
        if self._unexamined is None or not self.request.clock.can_spare(seconds):
            return None
        try:
            return self.examine(self._unexamined)
        except GaveUp:  # The proposal cannot be built. The reason for stopping tells the user more.
            return None

    def _failure(self, end: GaveUp) -> SolveError:
        reason = str(end)
        timed_out = self.request.clock.expired() or isinstance(end, _OutOfTime)
        if timed_out:
            reason = out_of_time(self.request)
        elif self._closest is not None:
            reason += f" ({failures(self._closest)})"
        request = self.request
        if not self.program.quantity.has_relative_tol:  # Quote the tolerance in the user's units.
            request = request._replace(tol=request.tol * self.program.scale_at(self._upper))
        quantity = self.program.quantity
        return no_answer(self.name, request, reason, quantity, self.bounds(), timed_out=timed_out)


def out_of_time(request: Request) -> str:
    return f"it could not finish within the time limit of {request.clock.limit:.3g} s"


def interrupted(quantity: Quantity, bounds: tuple[float, float]) -> Interrupted:
    return Interrupted(*bounds, quantity.lies_in(*bounds))


def no_answer(
    name: str,
    request: Request,
    reason: str,
    quantity: Quantity,
    bounds: tuple[float, float],
    *,
    timed_out: bool = False,
) -> SolveError:
    """`timed_out` is for a run that gave up early, because its next step would overrun."""
    timed_out = timed_out or request.clock.expired()
    method = f"{name} on {request.solver}" if request.solver else name
    remedy = "Try another back end or a larger tol."
    if timed_out:
        remedy = "Allow more time or a larger tol."
    lower, upper = bounds
    return SolveError(
        f"{method} gave no answer verified to {request.tol:g}: {reason}. "
        f"{quantity.lies_in(lower, upper)} {remedy}",
        lower=lower,
        upper=upper,
        reason=reason,
        timed_out=timed_out,
    )


def _blame(error: BaseException) -> GaveUp:
    return GaveUp(f"it raised {type(error).__name__}: {error}")


def _width(verdict: Verification) -> float:
    return verdict.upper - verdict.lower
