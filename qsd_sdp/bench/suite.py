"""Fill in the rows that a run still lacks."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from qsd_sdp import InputError
from qsd_sdp.bench import contestants, records
from qsd_sdp.bench.attempts import STAGES
from qsd_sdp.bench.instances import CLOSE, INSTANCES
from qsd_sdp.bench.runner import Child, Limits


def complete(
    path: Path,
    instances: Sequence[str],
    names: Sequence[str],
    limits: Limits,
    stamp: dict[str, Any],
) -> list[records.Row]:
    """Return all rows in `path`, after running the pairs that it lacks.

    A missing peer is looked for again.
    """
    stamp = stamp | {"environment": records.environment()}
    earlier = records.read(path)
    parts = {records.part(INSTANCES[name].task) for name in instances}
    compared = [row for row in earlier if records.part(row["task"]) in parts]
    if any(row[key] != stamp[key] for row in compared for key in ("environment", "limits")):
        raise InputError(
            f"{path} comes from other code, versions, hardware or limits; remove it or choose "
            "another --out"
        )
    done = {(row["instance"], row["contestant"]) for row in earlier if row["status"] != "missing"}
    entrants = [contestants.find(name) for name in names]
    todo = {
        INSTANCES[name]: [
            c for c in entrants if INSTANCES[name].task in c.tasks and (name, c.name) not in done
        ]
        for name in instances
    }
    if not (total := sum(map(len, todo.values()))) and not earlier:
        raise InputError("none of these contestants takes any of these instances")

    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        children = {name: Child(name, limits, folder) for name in names}
        for child in children.values():
            stack.callback(child.stop)
        bar = stack.enter_context(
            Progress(*columns, console=Console(stderr=True), refresh_per_second=2)
        )
        task = bar.add_task("", total=total)
        for instance, waiting in todo.items():
            rows = []
            for contestant in waiting:
                bar.update(task, description=f"{instance.name}: {contestant.name}")
                row = {
                    "instance": instance.name,
                    "contestant": contestant.name,
                    "ours": contestant.ours,
                }
                row |= {key: getattr(instance, key) for key in ("task", "family", "m", "n", "seed")}
                rows.append(row | children[contestant.name].run(instance.name) | stamp)
                records.append(path, rows[-1])
                bar.advance(task)
            rounds = 4 * limits.rounds - 3 if instance.name in CLOSE else limits.rounds
            # Such a call averages over the drift.
            slow = 0.7 if instance.task in contestants.CONTEST else 3.0
            for row in _timed_again(rows, children, rounds, slow):
                records.append(path, row)
    return records.tidy(path)


def _timed_again(
    rows: list[records.Row], children: dict[str, Child], rounds: int, slow: float
) -> Iterator[records.Row]:
    """Give the quicker contestants further turns, and yield the medians over the rounds."""
    turns = [
        [row]
        for row in rows
        if row["status"] == "answered" and row["seconds"] < slow and rounds > 1
    ]
    for _ in range(rounds - 1):
        for each in turns:
            if each[-1]["status"] == "answered":
                each.append(children[each[0]["contestant"]].run(each[0]["instance"], again=True))
    for each in turns:
        if each[-1]["status"] != "answered":
            yield each[0] | each[-1]
        else:
            medians = {
                key: statistics.median(turn[key] for turn in each) for key in (*STAGES, "seconds")
            }
            yield each[0] | medians | {"repeats": sum(turn["repeats"] for turn in each)}
