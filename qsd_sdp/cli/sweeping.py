"""The command sweep."""

import math
import multiprocessing
import os
import signal
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import PurePath
from typing import Annotated

import typer

from qsd_sdp.analysis.curves import ERROR_COLUMNS, TASK_COLUMNS, Point, Sweep, solved_point
from qsd_sdp.cli.arguments import (
    AsJson,
    Backend,
    Reading,
    Source,
    Tol,
    family,
    prepare_output,
)
from qsd_sdp.cli.task_option import Question, TaskName
from qsd_sdp.cli.terminal import conclude, note, solver_chatter
from qsd_sdp.core import display
from qsd_sdp.core.display import Block, Table
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, Notice, QSDError, require_extra
from qsd_sdp.files.tables.sheets import write_csv
from qsd_sdp.inputs.parameters.grids import MAX_POINTS, WHOLE, Grid, as_number, read_grid
from qsd_sdp.solving.error_tolerance import checked_error_tol
from qsd_sdp.solving.sweeps import map_in_order, require_options
from qsd_sdp.tasks import Channels, Task

Setting = dict[str, int | str]

MAX_WORKERS = 256
_PICTURES = (".png", ".svg", ".pdf")
_MOST_REMARKS = 4  # More reasons than this are left to the CSV file.


def sweep(
    source: Source,
    reading: Reading,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=LOW:HIGH",
            help="A parameter of the family or the task, or copies: photons=0:20, or a list such "
            "as m=4,16. Repeat it for several curves.",
        ),
    ],
    task: TaskName = None,
    points: Annotated[
        int | None,
        typer.Option(help="In a range: 21, or for whole numbers each one, up to 101."),
    ] = None,
    backend: Backend = "auto",
    tol: Tol = None,
    error_tol: Annotated[
        float, typer.Option(help="The relative width that the error's interval should reach.")
    ] = 1e-6,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each point.")
    ] = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Solve in N processes.")] = 1,
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv, .png, .svg or .pdf file; repeatable."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve along a range of a parameter, and tabulate or draw the curve."""
    for output in outputs or ():
        prepare_output(output, [source], ".csv", *_PICTURES)
        if output.lower().endswith(_PICTURES):
            require_extra("plot", "matplotlib")
    require_options(backend, tol, time_limit)
    checked_error_tol(error_tol)
    whole_number("--workers", workers, least=1, most=MAX_WORKERS)
    grids = _grids(vary, points)
    names = tuple(grid.name for grid in grids)
    builder = _Builder.of(source, reading, Question.read(task, names), names)
    settings = _settings(grids)
    for end in (settings[0], settings[-1]):  # A range that ends in bad input is refused at once.
        builder.build(end)

    solve_one = partial(
        solved_point, backend=backend, tol=tol, error_tol=error_tol, time_limit=time_limit
    )
    work = partial(_point, builder, solve_one)
    with solver_chatter(), _pool(min(workers, len(settings))) as pool:
        found = map_in_order(work, settings, pool, progress=sys.stderr.isatty(), keep_going=True)
    result = Sweep(
        names=names,
        question=builder.question.kind,
        places=[tuple(as_number(setting[name]) for name in names) for setting in settings],
        points=[each if isinstance(each, Point) else _failed(each) for each in found],
    )
    for output in outputs or ():
        _write(result, output)
    ok = any(point.status != "failed" for point in result.points)
    conclude(ok, as_json, lambda: {"ok": ok, "points": result.rows()}, partial(_blocks, result))


def _grids(vary: list[str], points: int | None) -> list[Grid]:
    if points is not None:
        whole_number("--points", points, least=2, most=MAX_POINTS)
    grids = [read_grid(text, whole=WHOLE, points=points) for text in vary]
    if len({grid.name for grid in grids}) < len(grids):
        raise InputError("--vary names one parameter twice")
    if (count := math.prod(len(grid.values) for grid in grids)) > MAX_POINTS:
        raise InputError(f"this sweep has {count:,} points, and the limit is {MAX_POINTS:,}")
    return grids


def _settings(grids: list[Grid]) -> list[Setting]:
    """Curve after curve: the first parameter changes fastest."""
    names, values = zip(*reversed(grids), strict=True)
    return [dict(zip(names, chosen, strict=True)) for chosen in product(*values)]


@dataclass(frozen=True)
class _Builder:
    """Makes the ensemble at one point. It can be sent to a worker."""

    #: A family with its open parameters, or an ensemble that has none.
    origin: Callable[..., Ensemble] | Ensemble
    reading: Reading
    question: Question

    @classmethod
    def of(
        cls, source: str, reading: Reading, question: Question, names: tuple[str, ...]
    ) -> "_Builder":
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
        rest = dict(setting)
        options = {name: rest.pop(name) for name in self.question.parameters() if name in rest}
        reading = (
            replace(self.reading, copies=int(rest.pop("copies")))
            if "copies" in rest
            else self.reading
        )
        single = self.origin if isinstance(self.origin, Ensemble) else self.origin(**rest)
        return self.question.about(reading.adjusted(single), **options)


def _point(builder: _Builder, solve_one: Callable[[Task], Point], setting: Setting) -> Point:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # The range's ends have given their notices.
            return solve_one(builder.build(setting))
    except QSDError as error:
        return _failed(error)


def _failed(error: QSDError) -> Point:
    return Point(status="failed", remark=str(error))


@contextmanager
def _pool(workers: int) -> Iterator[Executor | None]:
    if workers == 1:
        yield None
        return
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # The workers' BLAS threads must not compete.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        workers,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=signal.signal,  # This process decides what Ctrl-C means.
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    with pool:
        try:
            yield pool
        except KeyboardInterrupt:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _write(result: Sweep, output: str) -> None:
    suffix = PurePath(output).suffix.lower()
    if suffix == ".csv":
        write_csv(output, result.rows())
    else:
        from qsd_sdp.teaching.plots.figures import draw, save_figure

        save_figure(draw("sweep", result), output)
    note(f"wrote {output}")


def _blocks(result: Sweep) -> list[Block]:
    titles, cells = [result.question.quantity, "verified interval"], _task_cells
    if result.question.has_error_interval:
        titles = ["P_guess", "P_error", "its verified interval", "square-root error"]
        cells = _error_cells
    rows = []
    remarks = defaultdict(list)
    for place, point in zip(result.places, result.points, strict=True):
        where = [f"{value:.10g}" for value in place]
        rows.append([*where, *cells(point), "" if point.status == "ok" else point.status])
        if point.remark:
            pairs = zip(result.names, where, strict=True)
            remarks[point.status, point.remark].append(", ".join(map(" = ".join, pairs)))
    blocks: list[Block] = [Table([*result.names, *titles, ""], rows)]
    for (status, remark), places in list(remarks.items())[:_MOST_REMARKS]:
        more = f" and {len(places) - 1:,} more" if len(places) > 1 else ""
        opening = "At" if status == "ok" else f"{status} at"
        blocks.append(f"{opening} {places[0]}{more}: {remark.rstrip('.')}.")
    if len(remarks) > _MOST_REMARKS:
        blocks.append("With -o FILE.csv or --json, each point has its reason.")
    return blocks


def _task_cells(point: Point) -> list[str]:
    if point.status == "failed":
        return [""] * 2
    value, lower, upper = (point.numbers[column] or 0.0 for column in TASK_COLUMNS)
    return [f"{value:.9g}", display.interval(lower, upper, digits=11)]


def _error_cells(point: Point) -> list[str]:
    if point.status == "failed":
        return [""] * 4
    p_guess, lower, upper, error, error_lower, error_upper, square_root = (
        point.numbers[column] or 0.0 for column in ERROR_COLUMNS
    )
    return [
        display.supported(p_guess, lower, upper, most=10),
        display.supported(error, error_lower, error_upper, most=7),
        display.interval(error_lower, error_upper, digits=8, style="e"),
        "" if point.numbers["square_root_error"] is None else f"{square_root:.5g}",
    ]
