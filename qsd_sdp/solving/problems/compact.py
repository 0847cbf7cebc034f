"""Minimum error, on the compact program."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.display import label_of
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Kind
from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.by_blocks import RunByBlocks
from qsd_sdp.solving.plan import AnyRun
from qsd_sdp.solving.problems.base import Custom, GivenDual, GivenPovm, Problem, name_of
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.rewards import compact_run
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.verification import Verification, judge, read_answer
from qsd_sdp.verification.result import broken_povm_conditions

_OUR_SIGMA = "The POVM is not accurate enough to certify itself, so our sigma was used."


@dataclass
class CompactProblem(Problem):
    task: MinimumError
    _solution: Solution | None = None

    def runs(
        self, backend: str | Custom, solver: str | None, tol: float | None, clock: Clock
    ) -> list[AnyRun]:
        tol = None if tol is None else positive_number("tol", tol, below=1)
        if callable(backend):
            if solver is not None:
                raise InputError("`solver` is for the sdp and socp back ends, not for a callable")
            propose, request = partial(self._ask, backend), Request(tol or ACCEPT, clock)
            run = compact_run(self.task.program, name_of(backend), propose, request)
            return [self.recording_basis(run)]
        contents = contents_of(self.task.ensemble)
        if reduction := contents.reduction:
            chosen = backends.backend_for(Kind.COMPACT, contents.dim, backend, solver)
            solver = None if solver is None else backends.pick_solver(chosen, solver)
            request = Request(tol or chosen.methods[Kind.COMPACT].tol, clock, solver)
            return [
                RunByBlocks(
                    contents=contents, reduction=reduction, name=chosen.name, request=request
                )
            ]
        program = self.task.program
        ((name, method, solver, default_tol),) = backends.choose(program, backend, solver)
        request = Request(tol or default_tol, clock, solver)
        return [self.recording_basis(compact_run(program, name, method.propose, request))]

    def verify(
        self, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
    ) -> Verification:
        """A POVM alone certifies itself through Eq. (5) of the paper, if it is accurate enough."""
        if dual:
            raise InputError("minimum error has no dual variable but sigma, so dual must be empty")
        program, answer = self.task.program, read_answer(self.task.ensemble, povm, sigma)
        verdict = judge(program, answer, tol).verification
        if verdict.ok or sigma is not None or broken_povm_conditions(verdict):
            return verdict
        # A POVM that loses only `tol` can still miss Eq. (5) by sqrt(tol). If it misses by more,
        # no sigma can help it, and a solve would be wasted.
        if verdict["povm_only"].residual <= math.sqrt(tol):
            with suppress(SolveError):
                helped = judge(program, replace(answer, sigma=self._best.sigma), tol).verification
                if helped.ok:
                    return replace(helped, remarks=(_OUR_SIGMA,))
        return verdict

    def compared(self, verdict: Verification, povm: GivenPovm, tol: float) -> Verification:
        """For the optimal sigma, P_guess minus the score is the sum of Tr[E^x (sigma - rho_x)]."""
        answer, best = read_answer(self.task.ensemble, povm, None), self._best
        assert answer.effects is not None
        rho = self.task.states.matrices(answer.support)
        score = float(np.einsum("xij,xji->", answer.effects, rho).real)
        losses = np.einsum("xij,xji->x", answer.effects, best.sigma - rho).real
        loss, worst = max(0.0, best.p_guess - score), None
        text = f"Your POVM scores {score:.12g}, and the optimum is {best.p_guess:.12g}."
        if loss > tol * best.p_guess:
            worst = int(answer.support[losses.argmax()])
            where = label_of(verdict.labels, worst)
            text += f" It loses {loss:.3g}, of which {losses.max():.3g} at state {where}."
        elif loss > ACCEPT * best.p_guess:
            text += f" It loses {loss:.3g}, which is within the tolerance."
        remarks = (*verdict.remarks, text)
        return replace(verdict, optimum=best.p_guess, loss=loss, worst_state=worst, remarks=remarks)

    @property
    def _best(self) -> Solution:
        """Our own solution. One problem is solved at most once."""
        if self._solution is None:
            (run,) = self.runs("auto", None, None, Clock())
            self._solution = run.finish()
        return self._solution

    def _ask(self, backend: Custom, _rewards: Operators, _request: Request) -> Iterator[Proposal]:
        """A user's function as a back end. It is given the ensemble, and nothing else."""
        try:
            pair = backend(self.task.ensemble)
            if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] is None:
                raise GaveUp("it must return the pair (povm, sigma), where only sigma may be None")
            answer = read_answer(self.task.ensemble, *pair)
        except InputError as error:
            raise GaveUp(str(error)) from None
        yield Proposal(lambda: answer)
