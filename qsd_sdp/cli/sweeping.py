"""The command sweep."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath
from typing import Annotated

import typer

from qsd_sdp.analysis.curves import Point, Sweep, solved_point
from qsd_sdp.cli.arguments import (
    AsJson,
    Backend,
    Reading,
    Source,
    Tol,
    prepare_output,
)
from qsd_sdp.cli.signals import sigterm_as_interrupt, uninterrupted
from qsd_sdp.cli.sweep_points import Setting, TaskBuilder, all_settings, point_at, swept_parameters
from qsd_sdp.cli.sweep_table import sweep_blocks
from qsd_sdp.cli.task_option import Question, TaskName
from qsd_sdp.cli.terminal import conclude, note, solver_chatter
from qsd_sdp.core.processes import follow_parent
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.errors import QSDError, require_extra
from qsd_sdp.files.tables.sheets import write_csv
from qsd_sdp.inputs.parameters.grids import as_number
from qsd_sdp.solving.error_tolerance import checked_error_tol
from qsd_sdp.solving.sweeps import map_in_order, require_options

MAX_WORKERS = 256
_PICTURES = (".png", ".svg", ".pdf")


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
        typer.Option(
            help="The number of points in a range. The default is 21, or for whole numbers "
            "all of them, up to 101."
        ),
    ] = None,
    backend: Backend = "auto",
    tol: Tol = None,
    error_tol: Annotated[
        float, typer.Option(help="The relative width that the error's interval should reach.")
    ] = 1e-6,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The time limit for each point.")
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
    parameters = swept_parameters(vary, points)
    names = tuple(parameter.name for parameter in parameters)
    builder = TaskBuilder.of(source, reading, Question.read(task, names), names)
    settings = all_settings(parameters)
    # Build the first and the last task now, so that a range with a bad end is refused at once.
    for setting in (settings[0], settings[-1]):
        builder.build(setting)

    solve_one = partial(
        solved_point, backend=backend, tol=tol, error_tol=error_tol, time_limit=time_limit
    )
    with sigterm_as_interrupt():
        result = Sweep(
            names=names,
            question=builder.question.kind,
            parameter_values=[
                tuple(as_number(setting[name]) for name in names) for setting in settings
            ],
            points=_solve_points(partial(point_at, builder, solve_one), settings, workers),
        )
        with uninterrupted():
            for output in outputs or ():
                _write(result, output)
        finished = sum(point.status != "unfinished" for point in result.points)
        if finished < len(settings):
            note(f"error: interrupted after {finished:,} of {len(settings):,} points")
        ok = finished == len(settings) and any(point.is_verified for point in result.points)
        conclude(
            ok, as_json, lambda: {"ok": ok, "points": result.rows()}, partial(sweep_blocks, result)
        )


def _solve_points(
    solve_at: Callable[[Setting], Point], settings: list[Setting], workers: int
) -> list[Point]:
    """One point for each setting. After an interruption, some points are marked as unfinished."""
    found: Sequence[Point | QSDError | None] = [None] * len(settings)
    try:
        with solver_chatter(), _pool(min(workers, len(settings))) as pool:
            # Each point is a job of its own, because an unfinished job returns none of its points.
            found = map_in_order(
                solve_at,
                settings,
                pool,
                progress=sys.stderr.isatty(),
                keep_going=True,
                chunk_size=1,
                # Killing the workers ends the other jobs. If those were cancelled as well, the
                # pool would fail to mark them as broken, and print a traceback.
                cancel_rest=False,
            )
    except KeyboardInterrupt as interruption:
        found = getattr(interruption, "solutions", found)
    return [_as_point(outcome) for outcome in found]


def _as_point(outcome: Point | QSDError | None) -> Point:
    if outcome is None:
        return Point(status="unfinished", remark="the sweep was interrupted")
    return outcome if isinstance(outcome, Point) else Point(status="failed", remark=str(outcome))


@contextmanager
def _pool(workers: int) -> Iterator[Executor | None]:
    """A pool of worker processes, which are killed if the sweep ends early. None for one worker."""
    if workers == 1:
        yield None
        return
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # The workers' BLAS threads must not compete.
    other_children = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, mp_context=context, initializer=follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - other_children:
                worker.kill()
            raise


def _write(result: Sweep, output: str) -> None:
    suffix = PurePath(output).suffix.lower()
    if suffix == ".csv":
        write_csv(output, result.rows())
    else:
        from qsd_sdp.teaching.plots.figures import draw, save_figure

        save_figure(draw("sweep", result), output)
    note(f"wrote {output}")
