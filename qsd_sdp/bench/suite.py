"""Fill in the rows that a run still lacks."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from qsd_sdp.bench import records
from qsd_sdp.bench.contestants.attempts import STAGES
from qsd_sdp.bench.contestants.roster import CONTEST, Contestant
from qsd_sdp.bench.instances import NEAR_TARGET, Instance
from qsd_sdp.bench.runner import Child, Limits
from qsd_sdp.core.display import visible
from qsd_sdp.errors import InputError

#: A call that takes more seconds than this already averages over the drift in the machine's speed,
#: and gets no further rounds.
_SLOW_IN_CONTEST = 0.7
_SLOW = 3.0


def complete(
    path: Path,
    instances: Sequence[Instance],
    contestants: Sequence[Contestant],
    limits: Limits,
    stamp: dict[str, Any],
) -> list[records.Row]:
    """Return all rows in `path`, after running the pairs that it lacks."""
    stamp = stamp | {"environment": records.environment()}
    earlier = records.read(path)
    parts = {records.part(instance.task) for instance in instances}
    compared = [row for row in earlier if records.part(row["task"]) in parts]
    if any(row[key] != stamp[key] for row in compared for key in ("environment", "limits")):
        raise InputError(
            f"{path} comes from other code, versions, hardware or limits; remove it or choose "
            "another --out"
        )
    if not any(
        instance.task in contestant.tasks for instance in instances for contestant in contestants
    ):
        raise InputError("none of these contestants takes any of these instances")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        children = {
            contestant.name: Child(contestant, limits, folder) for contestant in contestants
        }
        for child in children.values():
            stack.callback(child.stop)
        current = records.tidy(path, partial(_is_current, instances, children))
        done = {(row["instance"], row["contestant"]) for row in current}
        todo = [
            [
                children[contestant.name]
                for contestant in contestants
                if instance.task in contestant.tasks
                and (instance.name, contestant.name) not in done
            ]
            for instance in instances
        ]
        bar = _progress()
        if not bar.disable:  # Older versions of Rich print an empty line even so.
            stack.enter_context(bar)
        task = bar.add_task("", total=sum(map(len, todo)))
        for instance, waiting in zip(instances, todo, strict=True):
            rows = {}
            for child in waiting:
                bar.update(task, description=visible(f"{instance.name}: {child.contestant.name}"))
                rows[child] = (
                    _identifying_fields(instance, child.contestant) | child.run(instance) | stamp
                )
                records.append(path, rows[child])
                bar.advance(task)
            for row in _timed_again(instance, rows, limits):
                records.append(path, row)
    return records.tidy(path)


def _is_current(
    instances: Sequence[Instance], children: dict[str, Child], row: records.Row
) -> bool:
    """Whether the row was made by the present code and instance file.

    The row of a missing contestant is never current, so each run looks for that contestant again.
    """
    if any(each.name == row["instance"] and each.digest != row.get("digest") for each in instances):
        return False
    child = children.get(row["contestant"])
    if child is None or child.contestant.ours:  # Our own code is part of the environment.
        return True
    return "version" in row and row["version"] == child.version()


def _progress() -> Progress:
    console = Console(stderr=True)
    description = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), description
    return Progress(
        *columns, console=console, refresh_per_second=2, disable=not console.is_terminal
    )


def _identifying_fields(instance: Instance, contestant: Contestant) -> records.Row:
    row = {"instance": instance.name, "contestant": contestant.name, "ours": contestant.ours}
    row |= {key: getattr(instance, key) for key in ("task", "family", "m", "n", "seed")}
    return row | {"digest": instance.digest} if instance.digest else row


def _timed_again(
    instance: Instance, rows: dict[Child, records.Row], limits: Limits
) -> Iterator[records.Row]:
    """Give the quicker contestants further turns, and yield the medians over the rounds."""
    more_rounds = (limits.rounds - 1) * (4 if instance.name in NEAR_TARGET else 1)
    slow = _SLOW_IN_CONTEST if instance.task in CONTEST else _SLOW
    turns = {
        child: [row]
        for child, row in rows.items()
        if row["status"] == "answered" and row["seconds"] < slow and more_rounds
    }
    for _ in range(more_rounds):
        for child, each in turns.items():
            if each[-1]["status"] == "answered":
                each.append(child.run(instance, again=True))
    for each in turns.values():
        if each[-1]["status"] != "answered":
            yield each[0] | each[-1]
        else:
            medians = {
                key: statistics.median(turn[key] for turn in each) for key in (*STAGES, "seconds")
            }
            yield each[0] | medians | {"repeats": sum(turn["repeats"] for turn in each)}
