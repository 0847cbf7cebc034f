"""A solve that is prepared: its arguments are checked, and its back ends are chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from qsd_sdp.backends.protocol import Request
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import SolveError, notify
from qsd_sdp.solving.by_blocks import RunByBlocks
from qsd_sdp.solving.error_tolerance import Narrowed, narrowed, require_narrow
from qsd_sdp.solving.results.base import Result
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.run import Run, Watch
from qsd_sdp.tasks import Task

AnyRun = Run[Any] | RunByBlocks


@dataclass
class Plan:
    task: Task
    #: They are tried in order, until one gives a verified answer.
    runs: Sequence[AnyRun]
    #: The relative width that the interval of the error probability must reach, if any.
    error_tol: float | None = None

    @property
    def name(self) -> str:
        """The back end's name."""
        return self.runs[0].name

    @property
    def request(self) -> Request:
        return self.runs[0].request

    def with_request(self, **changes: Any) -> "Plan":
        """A fresh plan on the same clock, with changed requests and without `error_tol`."""
        runs = [replace(run, request=run.request._replace(**changes)) for run in self.runs]
        return Plan(self.task, runs)

    def finish(self, watch: Watch | None = None) -> Result:
        """Return the verified result, or raise `SolveError`."""
        for remark in self.task.remarks():
            if remark.urgent:
                notify(remark.text, stacklevel=3)
        result = self._first_answer(watch)
        if self.error_tol is None:
            return result
        return require_narrow(self._narrowed(result, self.error_tol), self.error_tol)

    def best_effort(self) -> tuple[Result, str | None]:
        """Like `finish`, but if `error_tol` is missed it returns the result and the reason."""
        result = self._first_answer(None)
        return (result, None) if self.error_tol is None else self._narrowed(result, self.error_tol)

    def _first_answer(self, watch: Watch | None) -> Result:
        """If every run fails, the error is that of the run with the narrowest interval."""
        errors = []
        for run in self.runs:
            try:
                return run.finish(watch)
            except SolveError as error:
                errors.append(error)
            if run.request.clock.expired():
                break
        raise min(reversed(errors), key=lambda error: error.upper - error.lower)

    def _narrowed(self, result: Result, error_tol: float) -> Narrowed:
        """`prepare` allows an `error_tol` only for a task whose result is a `Solution`."""
        return narrowed(
            cast(Solution, result),
            contents_of(self.task.ensemble),
            error_tol,
            solve_to=lambda tol: cast(Solution, self.with_request(tol=tol).finish()),
            clock=self.request.clock,
        )
