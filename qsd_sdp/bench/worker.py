"""The child process: one contestant, one instance after another."""

import os
import statistics
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from qsd_sdp.bench import judging
from qsd_sdp.bench.contestants.attempts import STAGES, Attempt, Missing
from qsd_sdp.bench.contestants.roster import Contestant
from qsd_sdp.bench.instances import INSTANCES, Instance
from qsd_sdp.core.processes import follow_parent
from qsd_sdp.errors import InputError

_MIN_REPEATS = 3
_LONG_CALL_SECONDS = 2.5


def serve(contestant: Contestant, pipe: Connection, patience: float, folder: Path) -> None:
    """Answer each instance with a row. "tick" tells the parent to restart its clock."""
    # Only a user's contestant may have started programs that run for long.
    follow_parent(partial(kill_descendants, psutil.Process()) if contestant.user_supplied else None)
    # A killed worker cannot remove its temporary files, so they go in the parent's folder.
    tempfile.tempdir = str(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    warnings.simplefilter("ignore")
    try:
        version = contestant.version()
    except Missing as error:
        pipe.send({"status": "missing", "detail": str(error)})
        return
    # Warm up on small instances, so that imports and just-in-time compilation are not timed.
    if not contestant.user_supplied and "qubit" in contestant.tasks:
        for small in ("three-axes", "double-trine", "pure-n2-m4"):
            _attempt(contestant, INSTANCES[small], folder, lambda: None, 0, True)
    pipe.send({"status": "ready", "version": version})
    last = 0.0

    def tick() -> None:
        nonlocal last
        # Waking the parent for every quick call would disturb the timing.
        if time.perf_counter() - last > 0.1:
            pipe.send("tick")
            last = time.perf_counter()

    with suppress(EOFError, ConnectionError):  # These errors mean that the parent has ended.
        while True:
            instance, again = pipe.recv()
            last = 0.0
            row = _attempt(contestant, instance, folder, tick, patience, again)
            pipe.send(row | {"peak_bytes": _peak_memory()})


def kill_descendants(process: psutil.Process) -> None:
    for descendant in process.children(recursive=True):
        with suppress(psutil.Error):  # It may have ended by itself.
            descendant.kill()


_last_prepared: dict[str, Any] = {}


def _prepared(instance: Instance, folder: Path) -> Any:
    """The instance's input. Only the latest is cached, for the later rounds on that instance."""
    if instance.name not in _last_prepared:
        _last_prepared.clear()
        _last_prepared[instance.name] = judging.prepare(instance, folder)
    return _last_prepared[instance.name]


def _attempt(
    contestant: Contestant,
    instance: Instance,
    folder: Path,
    tick: Callable[[], None],
    patience: float,
    again: bool,
) -> dict[str, Any]:
    """Time the contestant on an instance, and judge its answer.

    With `again`, only time: the contestant is warm, and its answer has been judged.
    """

    def call() -> Attempt:
        tick()
        return contestant.run(given)

    try:
        given = _prepared(instance, folder)
        times, attempt = _repeat(call, patience, once=again or instance.task == "agreement")
        row = {stage: statistics.median(each[stage] for each in times) for stage in STAGES}
        row |= {
            "seconds": statistics.median(sum(each.values()) for each in times),
            "repeats": len(times),
        }
        if not again:
            tick()
            row |= _judged(instance, given, attempt)
        if not again and contestant.ours and instance.task in ("ball", "csv"):
            tracemalloc.start()
            call()
            row["allocated_bytes"] = tracemalloc.get_traced_memory()[1]
        return row | {"status": "answered"}
    except BaseException as error:  # A panic in a Rust extension is not an `Exception`.
        status = "refused" if contestant.ours and isinstance(error, InputError) else "error"
        return {"status": status, "detail": f"{type(error).__name__}: {error}"[:200]}
    finally:
        tracemalloc.stop()


def _repeat(
    call: Callable[[], Attempt], patience: float, once: bool
) -> tuple[list[dict[str, float]], Attempt]:
    """Call the contestant repeatedly. Return the times that count, and the last attempt.

    The first call is a warm-up, and at least three more are timed. With `once` there is no warm-up,
    and one call is enough. A long call averages over the drift in the machine's speed, so it is
    timed only once. A call twice as long needs no warm-up either, because a cold start adds little
    to it.
    """
    times: list[dict[str, float]] = []
    started = time.perf_counter()
    while True:
        attempt = call()
        times.append(attempt.seconds)
        if sum(attempt.seconds.values()) > _LONG_CALL_SECONDS and len(times) > 1:
            return times[1:], attempt
        if sum(attempt.seconds.values()) > 2 * _LONG_CALL_SECONDS:
            return times, attempt
        counted = times if once else times[1:]
        if (
            len(counted) >= (1 if once else _MIN_REPEATS)
            and time.perf_counter() - started >= patience
        ):
            return counted, attempt
        del attempt  # Frees its memory before the next call.


def _judged(instance: Instance, given: Any, attempt: Attempt) -> dict[str, Any]:
    started = time.perf_counter()
    value_error, povm_error = judging.errors(instance, given, attempt)
    return {
        "judging": time.perf_counter() - started,
        "backend": attempt.solution and attempt.solution.backend,
        "claimed": bool(attempt.claimed),
        "value_error": value_error,
        "povm_error": povm_error,
    }


def _peak_memory() -> int:
    """The most memory that this process has held so far: an upper bound for the last run."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
