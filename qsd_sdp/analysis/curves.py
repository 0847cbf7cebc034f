"""One point of a sweep: its verified numbers, or why it has none."""

from dataclasses import dataclass, field
from typing import Literal

from qsd_sdp.analysis.square_root import square_root_error
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.solving.solve import narrow_error, prepare, solve
from qsd_sdp.tasks import Task

#: The numbers that a sweep gives for minimum error.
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
    #: For a task, what its value is called.
    quantity: str | None
    #: For each point, the values of `names`.
    places: list[tuple[float, ...]]
    points: list[Point]

    @property
    def columns(self) -> tuple[str, ...]:
        return TASK_COLUMNS if self.quantity else ERROR_COLUMNS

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
    ensemble: Ensemble | Task,
    *,
    backend: str,
    tol: float | None,
    error_tol: float,
    time_limit: float | None,
) -> Point:
    if isinstance(ensemble, Task):
        found = solve(ensemble, backend, tol=tol, time_limit=time_limit)
        values = {column: getattr(found, column) for column in TASK_COLUMNS}
        return Point(status="ok", numbers=values, remark="; ".join(found.remarks))
    run = prepare(ensemble, backend, tol=tol, time_limit=time_limit)
    solution, shortfall = narrow_error(run.finish(), run, ensemble, error_tol)
    *verified, estimated = ERROR_COLUMNS
    numbers = {column: getattr(solution, column) for column in verified}
    numbers[estimated] = square_root_error(ensemble)
    return Point(status="wide" if shortfall else "ok", numbers=numbers, remark=shortfall or "")
