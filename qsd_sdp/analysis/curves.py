"""The result of a sweep. Each point has its verified numbers, or the reason why it has none."""

from dataclasses import dataclass, field
from typing import Literal

from qsd_sdp.analysis.square_root import square_root_error
from qsd_sdp.solving.solve import prepare
from qsd_sdp.tasks import Task

#: The numbers that a sweep gives for a task with an error probability, and for any other task.
ERROR_COLUMNS = (
    "p_guess",
    "lower",
    "upper",
    "p_error",
    "error_lower",
    "error_upper",
    "square_root_error",
)
TASK_COLUMNS = ("value", "lower", "upper")


@dataclass(frozen=True, kw_only=True)
class Point:
    """The outcome of one solve in a sweep."""

    #: A "wide" point is verified like an "ok" one, but the interval of its error probability is
    #: wider than `error_tol` allows. A "failed" point has no verified answer, and an
    #: "unfinished" one had none yet when the sweep was interrupted.
    status: Literal["ok", "wide", "failed", "unfinished"]
    #: The numbers, by the name of their column.
    numbers: dict[str, float | None] = field(default_factory=dict)
    #: The reason why the status is not "ok", or else the remarks of the task's result.
    remark: str = ""

    @property
    def is_verified(self) -> bool:
        return self.status in ("ok", "wide")


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The points of one or more curves."""

    #: The swept parameters. The first changes along a curve, and the others tell the curves apart.
    names: tuple[str, ...]
    question: type[Task]
    #: For each point, the values of the parameters in the order of `names`.
    parameter_values: list[tuple[float, ...]]
    points: list[Point]

    @property
    def columns(self) -> tuple[str, ...]:
        return ERROR_COLUMNS if self.question.has_error_interval else TASK_COLUMNS

    def rows(self) -> list[dict[str, float | str | None]]:
        """One row for each point, as in the CSV file and the JSON output."""
        return [
            {
                **dict(zip(self.names, values, strict=True)),
                **{column: point.numbers.get(column) for column in self.columns},
                "status": point.status,
                "remark": point.remark,
            }
            for values, point in zip(self.parameter_values, self.points, strict=True)
        ]


def solved_point(
    task: Task,
    *,
    backend: str,
    tol: float | None,
    error_tol: float,
    time_limit: float | None,
) -> Point:
    """Solve one task. `error_tol` is ignored unless the task has an error probability."""
    wanted = error_tol if task.has_error_interval else None
    plan = prepare(task, backend, tol=tol, time_limit=time_limit, error_tol=wanted)
    result, shortfall = plan.best_effort()
    verified = (name for name in (*TASK_COLUMNS, *ERROR_COLUMNS) if hasattr(result, name))
    numbers = {name: getattr(result, name) for name in verified}
    if task.has_error_interval:
        numbers["square_root_error"] = square_root_error(task.ensemble, plan.request.clock)
    remark = shortfall or "; ".join(result.remarks)
    return Point(status="wide" if shortfall else "ok", numbers=numbers, remark=remark)
