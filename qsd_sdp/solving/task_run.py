"""One solve of a task."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from qsd_sdp.backends import for_tasks
from qsd_sdp.backends.protocol import ProposeForTask, Request, TaskProposal
from qsd_sdp.core.arrays import read_only
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.task_program import Budget, Supports, TaskAnswer, WorstCase
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.errors import InputError, Notice, SolveError
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import SECONDS_PER_WORK, BaseRun, built
from qsd_sdp.tasks import MaxConfidence, Task
from qsd_sdp.tasks.base import Remark
from qsd_sdp.tasks.kernels import rank_remarks
from qsd_sdp.verification.tasks.verdict import TaskJudgement, judge_task


@dataclass(kw_only=True)
class TaskRun(BaseRun[TaskProposal, TaskSolution]):
    """The request's tolerance is against the program's scale."""

    task: Task
    propose: ProposeForTask
    #: A default tolerance gives way to the tilt of the kernels. The user's own does not.
    excuse_tilt: bool
    #: What to try if this gives no answer.
    fallback: "TaskRun | None" = None
    #: Of the verified answer: sigma and the multipliers, as the program has them.
    certificate: TaskAnswer = field(init=False, default=TaskAnswer())

    def __post_init__(self) -> None:
        program = self.task.program
        self.quantity = program.quantity
        self.lower, self.upper = program.floor, program.ceiling
        if program.is_cost:
            self.lower, self.upper = 0.0 - program.ceiling, 0.0 - program.floor

    def finish(self, watch: Callable[[TaskProposal], object] | None = None) -> TaskSolution:
        for remark in self._remarks():
            if remark.urgent:
                warnings.warn(remark.text, Notice, stacklevel=3)
        try:
            return super().finish(watch)
        except SolveError:
            if self.fallback is None or self.request.clock.expired():
                raise
        solution = self.fallback.finish()
        self.certificate = self.fallback.certificate
        return solution

    def examine(self, proposal: TaskProposal) -> TaskSolution | None:
        answer = built(proposal.build)
        before = time.perf_counter()
        found = judge_task(
            self.task.program, answer, self.request.tol, excuse_tilt=self.excuse_tilt
        )
        timings = self._record(found.verification, before)
        return self._solution(found, timings) if found.verification.ok else None

    def gap(self) -> float:
        return (self.upper - self.lower) / self.task.program.scale

    def _offers(self) -> Iterator[TaskProposal]:
        return self.propose(self.task.program, self.request)

    def _verifying_time(self) -> float:
        program = self.task.program
        return SECONDS_PER_WORK * len(program.rewards) * program.dim**3

    def _remarks(self) -> list[Remark]:
        restriction = self.task.program.restriction
        on_ranks = rank_remarks(restriction.ranks) if isinstance(restriction, Supports) else []
        return self.task.remarks() + on_ranks + self.task.lost_rank_remarks

    def _solution(self, found: TaskJudgement, timings: dict[str, float]) -> TaskSolution:
        program, (verdict, measurement, certificate) = self.task.program, found
        assert measurement and certificate
        assert measurement.effects is not None and measurement.achieved is not None
        self.certificate = TaskAnswer(sigma=certificate.sigma, multipliers=certificate.multipliers)
        sign, restriction = -1 if program.is_cost else 1, program.restriction
        confidences = confidence_error = None
        if isinstance(self.task, MaxConfidence):
            confidences, confidence_error = self.task.confidences()
        is_minimax, has_budget = isinstance(restriction, WorstCase), isinstance(restriction, Budget)
        return TaskSolution(
            task=self.task.name,
            value=min(max(sign * measurement.achieved, verdict.lower), verdict.upper) + 0.0,
            lower=verdict.lower,
            upper=verdict.upper,
            backend=self.name,
            solver=self.request.solver,
            verification=verdict,
            timings=timings,
            confidences=confidences,
            confidence_error=confidence_error,
            worst_priors=read_only(certificate.multipliers[0]) if is_minimax else None,
            multiplier=float(certificate.multipliers[0]) if has_budget else None,
            probe=None if measurement.probe is None else read_only(measurement.probe),
            ranks=restriction.ranks if isinstance(restriction, Supports) else None,
            remarks=tuple(remark.text for remark in self._remarks()),
            inner_effects=measurement.effects,
            inner_sigma=sign * certificate.sigma,
            basis=program.basis,
        )


def prepare_task(
    task: Task,
    backend: object = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> TaskRun:
    clock = Clock.checked(time_limit)
    if callable(backend):
        raise InputError("a callable back end solves minimum error only; pass its POVM to verify")
    relative = None if tol is None else positive_number("tol", tol) / task.program.scale
    run = None
    for choice in reversed(for_tasks.choose(task.program, backend, solver)):
        run = TaskRun(
            task=task,
            name=choice.name,
            propose=choice.propose,
            request=Request(tol=relative or choice.tol, solver=choice.solver, clock=clock),
            excuse_tilt=tol is None,
            fallback=run,
        )
    assert run is not None
    return run


def refuse_error_tol(error_tol: float | None) -> None:
    if error_tol is not None:
        raise InputError(
            "error_tol is for minimum error only; for a task use tol, which is absolute"
        )
