"""The tasks that state a `TaskProgram`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Request
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.task_program import Budget, PositiveTransposes, TaskAnswer
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import InputError, QSDError, SolveError, excerpt
from qsd_sdp.inputs.bases import OurBasis
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.plan import AnyRun, Plan
from qsd_sdp.solving.problems.base import Custom, GivenDual, GivenPovm, Problem
from qsd_sdp.solving.problems.candidates import among_candidates
from qsd_sdp.solving.problems.default_tolerance import DefaultRun
from qsd_sdp.solving.results.base import Result
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import Run
from qsd_sdp.tasks import dual_variables
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.verification import Verification
from qsd_sdp.verification.given import read_effects, read_operators
from qsd_sdp.verification.tasks.budget import uncertainty
from qsd_sdp.verification.tasks.common import ReadProgram
from qsd_sdp.verification.tasks.verdict import is_finite, judge_task

_COMPLETION_SHARE = 0.01  # A solve that completes a certificate aims for this share of `tol`.


@dataclass
class GeneralProblem(Problem):
    task: GeneralTask

    @property
    def basis(self) -> OurBasis | None:
        if self.task.copies_in_blocks:  # These states are mixed, and may be too large to expand.
            return None
        return OurBasis.of(contents_of(self.task.ensemble), self.task.states)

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
        method = backends.backend_for(program.kind, program.dim, backend, solver).methods
        if not method[program.kind].takes_blocks:
            program = self.task.whole_program
        if isinstance(budget := program.restriction, Budget):
            budget = replace(budget, uncertainty=uncertainty(ReadProgram(program), budget))
            program = replace(program, restriction=budget)
        relative_tol = None if tol is None else positive_number("tol", tol) / program.scale
        run = partial(DefaultRun, scale_at=self.task.scale_at) if tol is None else Run
        runs = [
            run(
                program=program,
                name=choice.name,
                propose=partial(among_candidates, choice.method.propose),
                request=Request(relative_tol or choice.tol, clock, choice.solver),
                judge=partial(
                    judge_task, excuse_tilt=tol is None, kernel_tol=max(tol or 0, choice.tol)
                ),
                conclude=partial(TaskSolution.of, self.task),
            )
            for choice in backends.choose(program, backend, solver)
        ]
        return [self.recording_basis(each) for each in runs]

    def verify(
        self, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
    ) -> Verification:
        program = self.task.whole_program
        dim, answer = program.states.dim, self._read_dual(dual) if dual else TaskAnswer()
        if povm is not None:
            effects = read_effects(povm, len(program.rewards), dim, "outcome")
            answer = replace(answer, effects=effects)
        if sigma is not None:
            answer = replace(answer, sigma=self._signed(read_operators("sigma", sigma, (dim, dim))))
        if dual or not is_finite(answer):
            return self._verdict(answer, tol)
        answer, failure = self._completed(answer, tol)
        verdict = self._verdict(answer, tol)
        if verdict.ok or failure is None:
            return verdict
        remark = f"The fault may be ours, since we could not complete the certificate: {failure}"
        return replace(verdict, remarks=(remark,))

    def compared(self, verdict: Verification, povm: GivenPovm, tol: float) -> Verification:
        return replace(
            verdict,
            remarks=(
                *verdict.remarks,
                f"Your POVM gives {verdict.score:.12g}.",
            ),
        )

    def _read_dual(self, dual: GivenDual) -> TaskAnswer:
        shapes = dual_variables.shapes(self.task.whole_program)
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
        return dual_variables.as_answer(self.task.whole_program, arrays)

    def _verdict(self, answer: TaskAnswer, tol: float) -> Verification:
        program, scale_at = self.task.whole_program, self.task.scale_at
        return judge_task(program, answer, tol, excuse_tilt=True, scale_at=scale_at).verification

    def _signed(self, sigma: Array) -> Array:
        """The program always maximises, so for a cost its sigma is minus the user's."""
        return -sigma if self.task.whole_program.is_cost else sigma

    def _completed(self, answer: TaskAnswer, tol: float) -> tuple[TaskAnswer, Exception | None]:
        """The answer with what it lacks of a certificate, and the error if a solve for that failed.

        What cannot be found is zero. The bounds then still hold, but they may be far apart.
        """
        program, failure = self.task.whole_program, None
        zeros = {name: np.zeros(shape) for name, shape in dual_variables.shapes(program).items()}
        blank = dual_variables.as_answer(program, zeros)
        answer = replace(blank, effects=answer.effects, sigma=answer.sigma)
        steps = [self._with_extensions, self._with_our_duals]
        if answer.sigma is not None and answer.multipliers:
            steps.append(self._with_fitting_multipliers)
        for complete in steps:
            try:
                answer = complete(answer, tol)
            except (GaveUp, QSDError) as error:
                failure = error
        return answer, failure

    def _with_extensions(self, answer: TaskAnswer, tol: float) -> TaskAnswer:
        """Above PPT level 1, find the symmetric extensions that show the effects to be allowed."""
        local = self.task.whole_program.restriction
        if answer.effects is None or not isinstance(local, PositiveTransposes) or local.level == 1:
            return answer
        from qsd_sdp.backends.sdp.tasks import extensions_of

        extensions = extensions_of(hermitian(answer.effects), local, self._cvxpy_request(tol))
        return replace(answer, extensions=extensions)

    def _with_our_duals(self, answer: TaskAnswer, tol: float) -> TaskAnswer:
        """Add our own multipliers, and our own sigma unless the user gave one."""
        if answer.sigma is not None and not answer.multipliers:
            return answer
        ours = self._own_solution(tol)
        multipliers = dual_variables.as_answer(self.task.whole_program, ours.dual).multipliers
        sigma = self._signed(ours.sigma) if answer.sigma is None else answer.sigma
        return replace(answer, sigma=sigma, multipliers=multipliers)

    def _own_solution(self, tol: float) -> Result:
        """If the default tolerance is not reached, a wider interval is better than none."""
        plan = Plan(self.task, self.runs("auto", None, None, Clock()))
        try:
            return plan.finish()
        except SolveError as error:
            width = float(error.upper - error.lower) / self.task.program.scale
            return plan.with_request(tol=max(tol, 2 * width)).finish()

    def _with_fitting_multipliers(self, answer: TaskAnswer, tol: float) -> TaskAnswer:
        """The optimal dual variables need not be unique, so the user's sigma may need others."""
        assert answer.sigma is not None
        if self._verdict(answer, tol).ok:
            return answer
        from qsd_sdp.backends.sdp.tasks import propose

        program = self.task.whole_program
        basis = np.eye(program.dim) if program.basis is None else program.basis
        on_span = hermitian(adjoint(basis) @ answer.sigma @ basis)
        found = next(propose(program, self._cvxpy_request(tol), on_span))
        return replace(answer, multipliers=found.build().multipliers)

    def _cvxpy_request(self, tol: float) -> Request:
        (choice,) = backends.choose(self.task.whole_program, "sdp", None)
        return Request(_COMPLETION_SHARE * tol, Clock(), choice.solver)
