"""One point of a sweep: its verified numbers, or why it has none."""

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
    #: "wide" is verified too, but its error's interval is wider than was asked.
    status: Literal["ok", "wide", "failed"]
    numbers: dict[str, float | None] = field(default_factory=dict)
    #: Why it is not "ok", or what a task's result remarks.
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class Sweep:
    #: What is varied. The first runs along a curve, and the others tell the curves apart.
    names: tuple[str, ...]
    question: type[Task]
    #: For each point, the values of `names`.
    places: list[tuple[float, ...]]
    points: list[Point]

    @property
    def columns(self) -> tuple[str, ...]:
        return ERROR_COLUMNS if self.question.has_error_interval else TASK_COLUMNS

    def rows(self) -> list[dict[str, float | str | None]]:
        return [
            {
                **dict(zip(self.names, place, strict=True)),
                **{column: point.numbers.get(column) for column in self.columns},
                "status": point.status,
                "remark": point.remark,
            }
            for place, point in zip(self.places, self.points, strict=True)
        ]


def solved_point(
    task: Task,
    *,
    backend: str,
    tol: float | None,
    error_tol: float,
    time_limit: float | None,
) -> Point:
    """`error_tol` is for the error probability, and is ignored by a task that has none."""
    wanted = error_tol if task.has_error_interval else None
    plan = prepare(task, backend, tol=tol, time_limit=time_limit, error_tol=wanted)
    result, shortfall = plan.best_effort()
    verified = (name for name in (*TASK_COLUMNS, *ERROR_COLUMNS) if hasattr(result, name))
    numbers = {name: getattr(result, name) for name in verified}
    if task.has_error_interval:
        numbers["square_root_error"] = square_root_error(task.ensemble)
    remark = shortfall or "; ".join(result.remarks)
    return Point(status="wide" if shortfall else "ok", numbers=numbers, remark=remark)
