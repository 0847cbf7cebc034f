"""Solve a direct sum block by block."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from qsd_sdp import backends
from qsd_sdp.backends.protocol import Request
from qsd_sdp.core.program import Program
from qsd_sdp.errors import Interrupted, SolveError
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.reductions import Reduction
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.run import Run, no_answer, out_of_time
from qsd_sdp.verification import Witness
from qsd_sdp.verification.result import failures
from qsd_sdp.verification.sums import SummedWitness, summed_bounds, summed_verdict

_SOLVED = 0.5  # The share of the tolerance that each block gets.
_DROPPED = 1e-3  # The share that the blocks may take which are too light to be solved.


@dataclass(kw_only=True)
class RunInParts:
    """Like `Run`, for copies that are held as blocks."""

    contents: Contents
    reduction: Reduction
    name: str
    request: Request

    def finish(self) -> Solution:
        solved: dict[int, Solution] = {}
        try:
            for index in self._worth_solving():
                solved[index] = self._solve(index)
        except KeyboardInterrupt:
            raise Interrupted(*self._bounds(solved)) from None
        except SolveError as error:
            part = self.reduction.blocks[index]
            raise self._failure(f"on the block of {part.name}, {error.reason}", solved) from error
        verdicts = [found.verification for found in solved.values()]
        bounds = self._bounds(solved)
        verdict = summed_verdict(verdicts, bounds, self.request.tol, self.contents.labels)
        if not verdict.ok:
            raise self._failure(f"the blocks together fall short ({failures(verdict)})", solved)
        witness = SummedWitness(
            count=len(self.contents.single),
            dim=self.contents.dim,
            reduction=self.reduction,
            solved={index: cast(Witness, found.witness) for index, found in solved.items()},
        )
        verifying = sum(found.timings["verify"] for found in solved.values())
        score = math.fsum(found.p_guess for found in solved.values())
        return Solution.of(
            p_guess=min(max(score, verdict.lower), verdict.upper),
            verification=verdict,
            backend=self.name,
            solver=next(iter(solved.values())).solver,
            timings={"solve": self.request.clock.elapsed() - verifying, "verify": verifying},
            witness=witness,
        )

    def _worth_solving(self) -> list[int]:
        """The heaviest first, so that a time limit leaves the best interval."""
        weights = np.array([part.weight for part in self.reduction.blocks])
        lightest_first = np.argsort(weights)
        allowed = _DROPPED * self.request.tol * self.contents.single.weights.max()
        kept = lightest_first[np.cumsum(weights[lightest_first]) > allowed]
        return [int(index) for index in kept[::-1]]

    def _solve(self, index: int) -> Solution:
        clock = self.request.clock
        if clock.expired():
            raise SolveError("time is up", reason=out_of_time(clock))
        rewards = self.reduction.blocks[index].operators()
        backend, solver = backends.choose(rewards, self.name, self.request.solver)
        request = self.request._replace(tol=_SOLVED * self.request.tol, solver=solver)
        program = Program.of(rewards, self.contents.labels)
        return Run(
            program=program, name=self.name, propose=backend.propose, request=request
        ).finish()

    def _bounds(self, solved: dict[int, Solution]) -> tuple[float, float]:
        verdicts = {index: found.verification for index, found in solved.items()}
        return summed_bounds(self.reduction, verdicts, self.contents.representation_error)

    def _failure(self, reason: str, solved: dict[int, Solution]) -> SolveError:
        return no_answer(self.name, self.request, reason, self._bounds(solved))
