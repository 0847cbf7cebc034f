"""`solve`: a back end proposes, and the verifier decides."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core import display
from qsd_sdp.core.tolerances import ACCEPT, positive_number, rounding_allowance
from qsd_sdp.ensemble import Ensemble, checked
from qsd_sdp.errors import InputError, Interrupted, SolveError
from qsd_sdp.solving.solution import Solution
from qsd_sdp.verification import judge, read_answer
from qsd_sdp.verification.result import Verification

#: A user's own back end: it returns (povm, sigma), where sigma may be None.
Custom = Callable[[Ensemble], tuple[Any, Any]]


def solve(
    ensemble: Ensemble,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Find the measurement that guesses the state most often, and verify it.

    Parameters
    ----------
    backend : str or callable
        "auto", "sdp", "socp", "analytic", "miniball", "native", or ``ensemble -> (povm, sigma)``.
    solver : str, optional
        For "sdp" and "socp": "CLARABEL", "SCS", or another that cvxpy has.
    tol : float, optional
        Return only if ``upper - lower <= tol * upper``. Each back end has its own default.
    time_limit : float, optional
        Seconds. It is checked between iterations.

    Raises
    ------
    InputError
        The back end is unknown, or cannot take this ensemble.
    SolveError
        No answer was verified. The error carries the best interval reached.

    Examples
    --------
    >>> round(solve(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0]])).p_guess, 12)
    0.853553390593
    """
    return Run.prepare(ensemble, backend, solver, tol, time_limit).finish()


def name_of(backend: Custom) -> str:
    return str(getattr(backend, "__name__", type(backend).__name__))


@dataclass
class Run:
    """One solve in progress. It keeps the best bounds that the verifier has seen."""

    ensemble: Ensemble
    name: str
    request: Request
    propose: Callable[[], Iterator[Proposal]]
    started: float
    lower: float = 0.0
    upper: float = 1.0
    verifying: float = 0.0
    closest: Verification | None = None

    @classmethod
    def prepare(
        cls,
        ensemble: Ensemble,
        backend: str | Custom = "auto",
        solver: str | None = None,
        tol: float | None = None,
        time_limit: float | None = None,
    ) -> "Run":
        """Check the arguments. Nothing is computed yet."""
        started, states = time.perf_counter(), checked(ensemble)._states
        tol = None if tol is None else positive_number("tol", tol, below=1)
        deadline = (
            None if time_limit is None else started + positive_number("time_limit", time_limit)
        )
        if callable(backend):
            if solver is not None:
                raise InputError("`solver` is for the sdp and socp back ends, not for a callable")
            request = Request(tol or ACCEPT, None, deadline)
            return cls(
                ensemble, name_of(backend), request, lambda: _ask(backend, ensemble), started
            )
        chosen, solver = backends.choose(states, backend, solver)
        request = Request(tol or chosen.tol, solver, deadline)
        return cls(ensemble, chosen.name, request, lambda: chosen.propose(states, request), started)

    def finish(self, watch: Callable[[Proposal], object] | None = None) -> Solution:
        """Return the first proposal that is verified. `watch` sees every proposal."""
        tol, _, deadline = self.request
        unseen: Proposal | None = None  # The most promising one that the verifier has not had.
        reason, cause = "it could do no better", None
        try:
            for proposal in self.propose():
                if watch:
                    watch(proposal)
                if proposal.gap <= tol:
                    if solution := self.examine(proposal):
                        return solution
                elif unseen is None or proposal.gap <= unseen.gap:
                    unseen = proposal
                if deadline is not None and time.perf_counter() > deadline:
                    break
        except KeyboardInterrupt:
            if unseen:
                self.examine(unseen)
            raise Interrupted(*self._best_interval()) from None
        except (InputError, SystemExit):
            raise
        except GaveUp as error:
            reason = str(error)
        except BaseException as error:  # A panic in a solver written in Rust is not an Exception.
            reason, cause = f"it raised {type(error).__name__}: {error}", error
        if unseen and (solution := self.examine(unseen)):
            return solution
        raise self._failure(reason) from cause

    def examine(self, proposal: Proposal) -> Solution | None:
        """Verify a proposal. Its bounds count whether or not it passes."""
        answer = proposal.build()
        before = time.perf_counter()
        verdict, witness, score = judge(self.ensemble, answer, self.request.tol)
        now = time.perf_counter()
        self.verifying += now - before
        self.lower, self.upper = max(self.lower, verdict.lower), min(self.upper, verdict.upper)
        if not verdict.ok:
            if self.closest is None or _width(verdict) <= _width(self.closest):
                self.closest = verdict
            return None
        timings = {"solve": now - self.started - self.verifying, "verify": self.verifying}
        witness.support.flags.writeable = False
        return Solution(
            *(score, verdict.lower, verdict.upper, witness.support, self.name, self.request.solver),
            *(proposal.case, verdict, timings, witness, (len(self.ensemble), self.ensemble.dim)),
        )

    def _best_interval(self) -> tuple[float, float]:
        """Always guessing the likeliest state is a lower bound before any back end speaks."""
        guessing = float(self.ensemble.priors.max()) * (1 - rounding_allowance(1, 1))
        return max(self.lower, guessing), self.upper

    def _failure(self, reason: str) -> SolveError:
        tol, solver, deadline = self.request
        remedy = "Try another back end or a larger tol."
        if deadline is not None and time.perf_counter() > deadline:
            reason = f"it reached the time limit of {deadline - self.started:.3g} s"
            remedy = "Allow more time or a larger tol."
        elif self.closest is not None:
            reason += f" ({self.closest._failures()})"
        lower, upper = self._best_interval()
        return SolveError(
            f"{self.name}{f' on {solver}' if solver else ''} gave no answer verified to {tol:g}: "
            f"{reason}. P_guess lies in {display.interval(lower, upper)}. {remedy}",
            lower=lower,
            upper=upper,
        )


def _width(verdict: Verification) -> float:
    return verdict.upper - verdict.lower


def _ask(backend: Custom, ensemble: Ensemble) -> Iterator[Proposal]:
    try:
        pair = backend(ensemble)
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] is None:
            raise GaveUp("it must return the pair (povm, sigma), where only sigma may be None")
        answer = read_answer(ensemble, *pair)
    except InputError as error:
        raise GaveUp(str(error)) from None
    yield Proposal(lambda: answer)
