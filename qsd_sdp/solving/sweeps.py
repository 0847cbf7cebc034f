"""`solve_many`: one verified solve for each ensemble, here or on an executor."""

import operator
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing, nullcontext
from functools import partial
from typing import Any, Literal, Protocol, TypeVar, cast, overload

from qsd_sdp import backends
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, QSDError, SolveError, excerpt
from qsd_sdp.solving.error_tolerance import checked_error_tol
from qsd_sdp.solving.problems import Custom, pose
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import solve
from qsd_sdp.tasks import Task

Item = TypeVar("Item")
Result = TypeVar("Result")

# A long sweep is sent to an executor in about this many chunks, because sending a job takes longer
# than one qubit solve.
_CHUNKS = 256


class Cluster(Protocol):
    """Dask's `Client`."""

    def get_executor(self, *, pure: bool) -> Executor: ...


@overload
def solve_many(
    ensembles: Iterable[Ensemble],
    backend: str | Custom = ...,
    *,
    executor: Executor | Cluster | None = ...,
    progress: bool = ...,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
    error_tol: float | None = ...,
    on_error: Literal["raise"] = ...,
) -> list[Solution]: ...


@overload
def solve_many(
    ensembles: Iterable[Ensemble],
    backend: str | Custom = ...,
    *,
    executor: Executor | Cluster | None = ...,
    progress: bool = ...,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
    error_tol: float | None = ...,
    on_error: Literal["return"],
) -> list[Solution | QSDError]: ...


@overload
def solve_many(
    ensembles: Iterable[Ensemble | Task],
    backend: str = ...,
    *,
    executor: Executor | Cluster | None = ...,
    progress: bool = ...,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
    on_error: Literal["raise", "return"] = ...,
) -> list[Any]: ...


def solve_many(
    ensembles: Iterable[Ensemble | Task],
    backend: str | Custom = "auto",
    *,
    executor: Executor | Cluster | None = None,
    progress: bool = False,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    error_tol: float | None = None,
    on_error: Literal["raise", "return"] = "raise",
) -> list[Any]:
    """Solve each ensemble or task, and return the solutions in the same order.

    Parameters
    ----------
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run. It is left open.
    progress : bool
        Show a progress bar on standard error.
    backend, solver, tol, time_limit, error_tol
        As for `solve`. The time limit is for each ensemble.
    on_error : "raise" or "return"
        With "return", an error takes its ensemble's place in the list. With "raise", the first
        cancels the rest. Either way it has the ensemble's ``index``. A raised one, like a
        KeyboardInterrupt, also has ``solutions``: the list so far, with None for the unfinished.

    Examples
    --------
    >>> from qsd_sdp.ensembles import equatorial
    >>> [round(s.p_guess, 9) for s in solve_many(equatorial(m) for m in (2, 4, 8))]
    [1.0, 0.5, 0.25]
    """
    if on_error not in ("raise", "return"):
        raise InputError(f"on_error must be 'raise' or 'return'; got {excerpt(on_error)}")
    if not isinstance(ensembles, Iterable):
        raise InputError(f"expected a sequence of ensembles, got {type(ensembles).__name__}")
    require_options(backend, tol, time_limit)
    if error_tol is not None:
        checked_error_tol(error_tol)
    items = list(ensembles)
    if on_error == "raise":
        _require_ensembles(items)
    work: Callable[[Any], Any] = partial(
        solve, backend=backend, solver=solver, tol=tol, time_limit=time_limit, error_tol=error_tol
    )
    return map_in_order(work, items, executor, progress=progress, keep_going=on_error == "return")


def require_options(backend: object, tol: float | None, time_limit: float | None) -> None:
    """Check the options that all the ensembles share, so that a mistake is reported only once."""
    if backend != "auto" and not callable(backend):
        backends.find(backend)
    if tol is not None:
        positive_number("tol", tol, below=1)
    Clock.checked(time_limit)


def _require_ensembles(items: list[Ensemble | Task]) -> None:
    for index, item in enumerate(items):
        try:
            pose(item)
        except InputError as error:
            error.solutions = [None] * len(items)
            raise _at(index, error) from None


def map_in_order(
    work: Callable[[Item], Result],
    items: list[Item],
    executor: Executor | Cluster | None,
    *,
    progress: bool,
    keep_going: bool,
    chunk_size: int | None = None,
    cancel_rest: bool = True,
) -> list[Result | QSDError]:
    """Apply `work` to each item. With `keep_going`, an error takes its item's place.

    An executor gets the items in chunks of `chunk_size`, which by default grows with their number.
    With `cancel_rest`, an early end cancels the chunks that have not started.
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    results: list[Any] = [None] * len(items)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, disable=not progress, redirect_stdout=False)
    size = chunk_size or 1 + len(items) // _CHUNKS
    finished = _finished(
        work, items, _as_executor(executor), size, keep_going=keep_going, cancel_rest=cancel_rest
    )
    try:
        # Older versions of Rich print an empty line even for a bar that is disabled.
        with bar if progress else nullcontext(), closing(finished):
            task = bar.add_task("Solving", total=len(items))
            for index, result in finished:
                if isinstance(result, QSDError) and not keep_going:
                    raise result
                results[index] = result
                bar.advance(task)
    except (QSDError, KeyboardInterrupt) as stop:
        vars(stop)["solutions"] = results
        raise
    return results


def _as_executor(executor: object) -> Executor | None:
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)  # Equal ensembles are still separate tasks.
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"expected an Executor or a Dask Client, got {type(executor).__name__}")
    return cast(Executor | None, executor)


def _finished(
    work: Callable[[Any], Any],
    items: list[Any],
    executor: Executor | None,
    size: int,
    *,
    keep_going: bool,
    cancel_rest: bool,
) -> Generator[tuple[int, Any], None, None]:
    """Each item's index with its result or its error, as they come."""
    if executor is None:
        yield from ((index, _attempt(work, index, item)) for index, item in enumerate(items))
        return
    places = [range(start, min(start + size, len(items))) for start in range(0, len(items), size)]
    futures: dict[Future[list[Any]], range] = {}
    try:
        for place in places:
            chunk = partial(_work_through, work, place.start, items[place.start : place.stop])
            futures[_submit(executor, partial(chunk, keep_going=keep_going))] = place
        # If a worker dies, collect what the others have finished before reporting the loss.
        lost = []
        for future in as_completed(futures):
            place = futures[future]
            try:
                yield from zip(place, future.result(), strict=False)
            except Exception as error:  # A worker died, or something could not be sent.
                lost += [(index, _unexpected(index, "the executor", error)) for index in place]
        yield from sorted(lost, key=operator.itemgetter(0))
    finally:
        if cancel_rest:
            for future in futures:
                future.cancel()


def _submit(executor: Executor, task: Callable[[], list[Any]]) -> Future[list[Any]]:
    try:
        return executor.submit(task)
    except RuntimeError as error:  # The pool is broken or shut down.
        refused: Future[list[Any]] = Future()
        refused.set_exception(error)
        return refused


def _work_through(
    work: Callable[[Any], Any], start: int, chunk: list[Any], *, keep_going: bool
) -> list[Any]:
    results = []
    for index, item in enumerate(chunk, start):
        results.append(_attempt(work, index, item))
        if isinstance(results[-1], QSDError) and not keep_going:
            break
    return results


def _attempt(work: Callable[[Any], Any], index: int, item: Any) -> Any:
    try:
        return work(item)
    except QSDError as error:
        return _at(index, error)
    except Exception as error:  # Such as MemoryError, which one large ensemble can cause.
        return _unexpected(index, "solving it", error)


def _unexpected(index: int, culprit: str, cause: Exception) -> QSDError:
    error = SolveError(f"{culprit} raised {type(cause).__name__}: {cause}")
    error.__cause__ = cause
    return _at(index, error)


def _at(index: int, error: QSDError) -> QSDError:
    error.args = (f"ensemble {index}: {error}",)
    error.index = index
    return error
