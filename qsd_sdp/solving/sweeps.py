"""`solve_many`: one verified solve for each ensemble, here or on an executor."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import closing
from functools import partial
from typing import Any

from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, QSDError, SolveError
from qsd_sdp.solving.solution import Solution
from qsd_sdp.solving.solve import Custom, solve

# A long sweep is cut into about this many tasks: sending one costs more than a qubit solve.
_TASKS = 256


def solve_many(
    ensembles: Iterable[Ensemble],
    backend: str | Custom = "auto",
    *,
    executor: Executor | None = None,
    progress: bool = False,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> list[Solution]:
    """Solve each ensemble, and return the solutions in the same order.

    The first failure cancels the rest, and its error names the ensemble by its index.

    Parameters
    ----------
    executor : concurrent.futures.Executor, optional
        Where to run. It is left open.
    progress : bool
        Show a progress bar on standard error.
    backend, solver, tol, time_limit
        As for `solve`. The time limit is for each ensemble.

    Examples
    --------
    >>> from qsd_sdp.ensembles import equatorial
    >>> [round(s.p_guess, 9) for s in solve_many(equatorial(m) for m in (2, 4, 8))]
    [1.0, 0.5, 0.25]
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    if not isinstance(ensembles, Iterable):
        raise InputError(f"expected a sequence of ensembles, got {type(ensembles).__name__}")
    items = list(ensembles)
    for index, item in enumerate(items):
        try:
            contents_of(item)
        except InputError as error:
            raise InputError(f"ensemble {index}: {error}") from None
    work = partial(_solve_chunk, backend=backend, solver=solver, tol=tol, time_limit=time_limit)
    done: dict[int, list[Solution]] = {}
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(
        *columns, console=Console(stderr=True), disable=not progress, redirect_stdout=False
    )
    with bar, closing(_completed(work, items, executor)) as chunks:  # type: ignore[type-var]
        task = bar.add_task("Solving", total=len(items))
        for start, solutions in chunks:
            done[start] = solutions
            bar.advance(task, len(solutions))
    return [solution for start in sorted(done) for solution in done[start]]


def _completed(
    work: Any, items: list[Ensemble], executor: Executor | None
) -> Iterator[tuple[int, list[Solution]]]:
    size = 1 + len(items) // _TASKS
    chunks = {start: items[start : start + size] for start in range(0, len(items), size)}
    if executor is None:
        yield from ((start, work(start, chunk)) for start, chunk in chunks.items())
        return
    futures = {executor.submit(work, start, chunk): start for start, chunk in chunks.items()}
    try:
        for future in as_completed(futures):
            start = futures[future]
            try:
                solutions = future.result()
            except QSDError:
                raise
            except Exception as error:  # A worker died, or something could not be sent.
                last = start + len(chunks[start]) - 1
                which = f"ensemble {start}" if last == start else f"ensembles {start} to {last}"
                raise SolveError(
                    f"{which}: the executor raised {type(error).__name__}: {error}"
                ) from error
            yield start, solutions
    finally:
        for future in futures:
            future.cancel()


def _solve_chunk(start: int, chunk: list[Ensemble], **options: Any) -> list[Solution]:
    solutions = []
    for index, ensemble in enumerate(chunk, start):
        try:
            solutions.append(solve(ensemble, **options))
        except QSDError as error:
            error.args = (f"ensemble {index}: {error}",)
            raise
    return solutions
