"""The points of `qsd sweep`: their parameters, and the task to solve at each of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from qsd_sdp.analysis.curves import Point
from qsd_sdp.cli.arguments import Reading, family
from qsd_sdp.cli.task_option import Question
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, QSDError, notices_silenced
from qsd_sdp.inputs.parameters.grids import MAX_POINTS, WHOLE, SweptParameter, read_grid
from qsd_sdp.tasks import Channels, Task

#: The value of each swept parameter at one point, as a whole number or an exact expression.
Setting = dict[str, int | str]


def swept_parameters(vary: list[str], points: int | None) -> list[SweptParameter]:
    """Read the options --vary and --points."""
    if points is not None:
        whole_number("--points", points, least=2, most=MAX_POINTS)
    parameters = [read_grid(text, whole=WHOLE, points=points) for text in vary]
    if len({parameter.name for parameter in parameters}) < len(parameters):
        raise InputError("--vary names one parameter twice")
    if (count := math.prod(len(parameter.values) for parameter in parameters)) > MAX_POINTS:
        raise InputError(f"this sweep has {count:,} points, and the limit is {MAX_POINTS:,}")
    return parameters


def all_settings(parameters: list[SweptParameter]) -> list[Setting]:
    """Every combination of values. The first parameter changes fastest, along each curve."""
    names, values = zip(*reversed(parameters), strict=True)
    return [dict(zip(names, chosen, strict=True)) for chosen in product(*values)]


@dataclass(frozen=True)
class TaskBuilder:
    """Builds the task for any setting. It can be pickled, and so be sent to a worker process."""

    #: The family whose parameters are swept. It is a fixed ensemble if only the task's parameters
    #: or the number of copies are swept.
    source: Callable[..., Ensemble] | Ensemble
    #: The options, such as --copies, that have yet to be applied to each ensemble.
    reading: Reading
    question: Question

    @classmethod
    def of(
        cls, source: str, reading: Reading, question: Question, names: tuple[str, ...]
    ) -> "TaskBuilder":
        if "copies" in names and reading.copies is not None:
            raise InputError("give either --copies or --vary copies, not both")
        if question.kind is Channels:
            raise InputError(
                "a file of channels has no parameter to vary; use solve_many in Python"
            )
        of_family = [name for name in names if name not in ("copies", *question.parameters())]
        if of_family:
            return cls(family(source, *of_family), reading, question)
        return cls(reading.load(source), Reading(), question)

    def build(self, setting: Setting) -> Task:
        of_family = dict(setting)
        of_task = {
            name: of_family.pop(name) for name in self.question.parameters() if name in setting
        }
        reading = self.reading
        if "copies" in of_family:
            reading = replace(reading, copies=int(of_family.pop("copies")))
        single = self.source if isinstance(self.source, Ensemble) else self.source(**of_family)
        return self.question.about(reading.adjusted(single), **of_task)


def point_at(builder: TaskBuilder, solve: Callable[[Task], Point], setting: Setting) -> Point:
    """Build and solve one task. An error marks this point as failed, and the sweep goes on."""
    try:
        # The command has already built the first and the last task, and shown their notices.
        with notices_silenced():
            task = builder.build(setting)
        with notices_silenced() as notices:
            point = solve(task)
    except QSDError as error:
        return Point(status="failed", remark=str(error))
    further = sorted(notice for notice in notices if notice not in point.remark)
    return replace(point, remark="; ".join(filter(None, [point.remark, *further])))
