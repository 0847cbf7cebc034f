"""Minimum error for copies that are held as a direct sum: solve and verify block by block."""

import math
from dataclasses import dataclass
from typing import cast

from qsd_sdp import backends
from qsd_sdp.backends.protocol import Request
from qsd_sdp.core.program import Program
from qsd_sdp.core.quantity import P_GUESS
from qsd_sdp.errors import SolveError
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.reductions import Block, Reduction
from qsd_sdp.solving.results.base import Origin
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.rewards import compact_run
from qsd_sdp.solving.run import Watch, interrupted, no_answer, out_of_time
from qsd_sdp.verification import Witness
from qsd_sdp.verification.result import failures
from qsd_sdp.verification.sums import SummedWitness, summed_bounds, summed_verdict

_SHARE_OF_EACH_BLOCK = 0.5  # Each block is solved to this share of the tolerance.
_SHARE_OF_UNSOLVED = 1e-3  # The lightest blocks are left out, up to this share of the tolerance.


@dataclass(kw_only=True)
class RunByBlocks:
    """One `Run` for each block. P_guess is the sum of the blocks' optima."""

    contents: Contents
    reduction: Reduction
    name: str
    request: Request

    def finish(self, watch: Watch | None = None) -> Solution:
        """`watch` sees nothing, because the gap of one block says little about the whole."""
        solved: dict[int, Solution] = {}
        try:
            for index in self._worth_solving():
                block = self.reduction.blocks[index]
                solved[index] = self._solve(block)
        except KeyboardInterrupt:
            raise interrupted(P_GUESS, self._bounds(solved)) from None
        except SolveError as error:
            reason = f"on the block of {block.name}, {error.reason}"
            raise self._failure(reason, solved, timed_out=error.timed_out) from error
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
        timings = {"solve": self.request.clock.elapsed() - verifying, "verify": verifying}
        origin = Origin(self.name, next(iter(solved.values())).solver, timings)
        score = math.fsum(found.p_guess for found in solved.values())
        return Solution.of(verdict, witness, min(max(score, verdict.lower), verdict.upper), origin)

    def _worth_solving(self) -> list[int]:
        """The blocks' indices, heaviest first, so that a time limit leaves the best interval."""
        allowed = _SHARE_OF_UNSOLVED * self.request.tol * self.contents.single.weights.max()
        return self.reduction.heaviest_blocks(leaving_out=allowed)

    def _solve(self, block: Block) -> Solution:
        if self.request.clock.expired():
            raise SolveError("time is up", reason=out_of_time(self.request))
        program = Program.of(block.operators(), self.contents.labels)
        (choice,) = backends.choose(program, self.name, self.request.solver)
        tol = _SHARE_OF_EACH_BLOCK * self.request.tol
        request = self.request._replace(tol=tol, solver=choice.solver)
        return compact_run(program, self.name, choice.method.propose, request).finish()

    def _bounds(self, solved: dict[int, Solution]) -> tuple[float, float]:
        verdicts = {index: found.verification for index, found in solved.items()}
        return summed_bounds(self.reduction, verdicts, self.contents.representation_error)

    def _failure(
        self, reason: str, solved: dict[int, Solution], *, timed_out: bool = False
    ) -> SolveError:
        return no_answer(
            self.name, self.request, reason, P_GUESS, self._bounds(solved), timed_out=timed_out
        )
