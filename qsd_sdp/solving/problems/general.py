"""The tasks that state a `TaskProgram`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Request
from qsd_sdp.core import dual_variables
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.task_program import PositiveTransposes, TaskAnswer
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.errors import InputError, SolveError, excerpt
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.plan import AnyRun, Plan
from qsd_sdp.solving.problems.base import Custom, GivenDual, GivenPovm, Problem
from qsd_sdp.solving.problems.huge_costs import RefiningRun, among_candidates
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import Run
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.verification import Verification, Witness
from qsd_sdp.verification.given import read_effects, read_operators
from qsd_sdp.verification.tasks.verdict import is_finite, judge_task

_COMPLETION_SHARE = 0.01  # A solve that completes a certificate aims for this share of `tol`.


@dataclass
class GeneralProblem(Problem):
    task: GeneralTask

    def runs(
        self, backend: str | Custom, solver: str | None, tol: float | None, clock: Clock
    ) -> list[AnyRun]:
        """The user's `tol` is absolute, and a request's is relative to the program's scale.

        A default tolerance is widened by the uncertainty of the kernels. The user's own is not.
        """
        if callable(backend):
            raise InputError(
                "a callable back end solves minimum error only; pass its POVM to verify"
            )
        program = self.task.program
        relative_tol = None if tol is None else positive_number("tol", tol) / program.scale
        run = partial(RefiningRun, scale_at=self.task.scale_at) if tol is None else Run
        return [
            run(
                program=program,
                name=choice.name,
                propose=partial(among_candidates, choice.method.propose),
                request=Request(relative_tol or choice.tol, clock, choice.solver),
                judge=partial(judge_task, excuse_tilt=tol is None),
                conclude=partial(TaskSolution.of, self.task),
            )
            for choice in backends.choose(program, backend, solver)
        ]

    def verify(
        self, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
    ) -> Verification:
        program = self.task.program
        dim, answer = program.states.dim, self._read_dual(dual) if dual else TaskAnswer()
        if povm is not None:
            effects = read_effects(povm, len(program.rewards), dim, "outcome")
            answer = replace(answer, effects=effects)
        if sigma is not None:
            answer = replace(answer, sigma=self._signed(read_operators("sigma", sigma, (dim, dim))))
        if is_finite(answer) and not dual:
            try:
                answer = self._with_dual_variables(self._with_extensions(answer, tol), tol)
            except GaveUp as end:
                raise SolveError(f"the certificate could not be completed: {end}") from end
        return self._verdict(answer, tol)

    def compared(self, verdict: Verification, povm: GivenPovm, tol: float) -> Verification:
        return replace(verdict, remarks=(f"Your POVM gives {verdict.score:.12g}.",))

    def _read_dual(self, dual: GivenDual) -> TaskAnswer:
        shapes = dual_variables.shapes(self.task.program)
        if dual.keys() != shapes.keys():
            raise InputError(
                f"besides sigma, this task has the dual variables {list(shapes)}, but dual has "
                f"{excerpt(list(dual), 80)}"
            )
        arrays = {}
        for name, shape in shapes.items():
            values = read_operators(f"the dual variable {name}", dual[name], shape)
            if len(shape) < 2 and values.imag.any():
                raise InputError(f"the dual variable {name} must be real")
            arrays[name] = values.real if len(shape) < 2 else values
        return dual_variables.as_answer(self.task.program, arrays)

    def _verdict(self, answer: TaskAnswer, tol: float) -> Verification:
        program, scale_at = self.task.program, self.task.scale_at
        return judge_task(program, answer, tol, excuse_tilt=True, scale_at=scale_at).verification

    def _signed(self, sigma: Array) -> Array:
        """The program always maximises, so for a cost its sigma is minus the user's."""
        return -sigma if self.task.program.is_cost else sigma

    def _with_extensions(self, answer: TaskAnswer, tol: float) -> TaskAnswer:
        """Above PPT level 1, find the symmetric extensions that show the effects to be allowed."""
        local = self.task.program.restriction
        if answer.effects is None or not isinstance(local, PositiveTransposes) or local.level == 1:
            return answer
        from qsd_sdp.backends.sdp.tasks import extensions_of

        extensions = extensions_of(hermitian(answer.effects), local, self._cvxpy_request(tol))
        return replace(answer, extensions=extensions)

    def _with_dual_variables(self, answer: TaskAnswer, tol: float) -> TaskAnswer:
        """Add our own sigma and multipliers. If the user gave a sigma, add multipliers for it."""
        program = self.task.program
        if answer.sigma is not None and not dual_variables.shapes(program):
            return answer
        ours = Plan(self.task, self.runs("auto", None, None, Clock())).finish().witness
        assert isinstance(ours, Witness)
        answer = replace(answer, multipliers=ours.multipliers)
        if answer.sigma is None:
            return replace(answer, sigma=self._signed(ours.sigma))
        if self._verdict(answer, tol).ok:
            return answer
        # The optimal dual variables need not be unique, so the user's sigma may need others.
        from qsd_sdp.backends.sdp.tasks import propose

        basis = np.eye(program.dim) if program.basis is None else program.basis
        on_span = hermitian(adjoint(basis) @ answer.sigma @ basis)
        found = next(propose(program, self._cvxpy_request(tol), on_span))
        return replace(answer, multipliers=found.build().multipliers)

    def _cvxpy_request(self, tol: float) -> Request:
        (choice,) = backends.choose(self.task.program, "sdp", None)
        return Request(_COMPLETION_SHARE * tol, Clock(), choice.solver)
