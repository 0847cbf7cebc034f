"""The report, as Markdown, generated from the rows alone."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from qsd_sdp.bench.contestants.roster import CONTEST
from qsd_sdp.bench.records import Row, part
from qsd_sdp.bench.reporting import charts
from qsd_sdp.bench.reporting.markdown import milliseconds, table, text, three_digits
from qsd_sdp.bench.reporting.scoring import (
    LEVELS,
    SHIFT,
    claims_falsely,
    is_wrong,
    seconds_or_infinity,
    shifted_geometric_mean,
    succeeds,
    time_limit,
)
from qsd_sdp.files.disk import write_text

_TITLES = {"qubit": "Qubits", "general": "Higher dimensions", "question": "Other tasks"}


def write(
    rows: Sequence[Row], folder: Path, more: Callable[[Sequence[Row]], Iterable[str]] | None = None
) -> Path:
    present = [row for row in rows if row["status"] != "missing"]
    plots = [f"![{title}]({name})" for name, title in charts.draw(present, folder)]
    sections = [
        "# Benchmark figures",
        *_summaries(present),
        *_losses(present),
        *(more(present) if more else ()),
        *_contest(present),
        *_by_instance(present),
        *_geometry(present),
        *_agreement(present),
        *_errors(rows),
        *(["## Plots", *plots] if plots else []),
        *_setting(rows),
    ]
    write_text(path := folder / "README.md", ["\n\n".join(sections), "\n"])
    return path


def summary(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """A header, and a line for each contestant that ran."""
    lines = []
    for name, own in _grouped(rows, "contestant").items():
        if all(row["status"] == "missing" for row in own):
            continue
        right = [sum(succeeds(row, level) for row in own) for level in LEVELS]
        answered = sum(row["status"] == "answered" for row in own)
        wrong = sum(is_wrong(row, LEVELS[0]) for row in own)
        counts = (len(own), *right, answered - right[0] - wrong, wrong, len(own) - answered)
        lines.append([name, *map(str, counts), milliseconds(_mean(own))])
    header = [
        "Contestant",
        "Instances",
        "Right at 1e-6",
        "At 1e-9",
        "Value only",
        "Wrong",
        "No answer",
        "Mean, ms",
    ]
    return header, lines


def _grouped(rows: Iterable[Row], key: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def _mean(rows: Sequence[Row]) -> float:
    return shifted_geometric_mean(
        [min(seconds_or_infinity(row, LEVELS[0]), time_limit(row)) for row in rows]
    )


def _summaries(rows: Sequence[Row]) -> Iterator[str]:
    by_task = {task: own for task, own in _grouped(rows, "task").items() if task in _TITLES}
    if by_task:
        yield "## Who is right, and who is fast"
        yield (
            "An answer is right if the verifier accepts its value and its measurement. A correct "
            "value without a measurement is counted under Value only. For the other tasks, only "
            f"the value is judged. The mean is geometric, shifted by {SHIFT * 1e3:g} ms, and an "
            "answer that is not right at 1e-6 enters it at the time limit. The quickest comes "
            "first. `auto` and `task` are our defaults."
        )
    if any(row["contestant"] == "toqito" for row in rows):
        yield (
            "`toqito` returns conjugated effects, which count as wrong for complex states even "
            "where its value is right. `toqito-tuned` undoes that."
        )
    for task, task_rows in by_task.items():
        fastest_first = sorted(_grouped(task_rows, "contestant").values(), key=_mean)
        yield f"### {_TITLES[task]}"
        yield table(*summary([row for own in fastest_first for row in own]))


def _by_instance(rows: Sequence[Row]) -> Iterator[str]:
    for task, task_rows in _grouped(rows, "task").items():
        if task not in _TITLES:
            continue
        names = list(_grouped(task_rows, "contestant"))
        lines = []
        for instance, entries in _grouped(task_rows, "instance").items():
            cells = {row["contestant"]: _cell(row) for row in entries}
            lines.append([instance, *(cells.get(name, "") for name in names)])
        yield f"## {_TITLES[task]}, by instance"
        yield "Milliseconds. A tilde marks an answer that is right at 1e-6 but not at 1e-9."
        yield table(["Instance", *names], lines)


def _cell(row: Row) -> str:
    if row["status"] != "answered":
        return str(row["status"])
    time = milliseconds(row["seconds"])
    if is_wrong(row, LEVELS[0]):
        return f"wrong ({time})"
    if not succeeds(row, LEVELS[0]):
        return f"value only ({time})"
    return time if succeeds(row, LEVELS[1]) else f"{time}~"


def _errors(rows: Sequence[Row]) -> Iterator[str]:
    failures = Counter(
        (row["contestant"], row["status"], row["detail"])
        for row in rows
        if row["status"] in ("error", "missing")
    )
    if failures:
        yield "## Errors and missing contestants"
        header = ("Contestant", "What", "Message", "Instances")
        yield table(header, ([*failure, count] for failure, count in failures.items()))


def _setting(rows: Sequence[Row]) -> Iterator[str]:
    runs: dict[str, list[Row]] = {}
    for row in rows:
        runs.setdefault(str((row["environment"], row["limits"])), []).append(row)
    yield "## Setting"
    yield (
        "Generated from [the raw rows](rows.jsonl). Times are medians after a warm-up, on one "
        "BLAS thread. Ours include validating the input and verifying the answer; a peer's "
        "include building its model. Instance names give the dimension n and the number of "
        "states m."
    )
    for run in runs.values():
        limits, machine = run[0]["limits"], dict(run[0]["environment"])
        peers = {
            row["contestant"]: row["version"] for row in run if not row["ours"] and "version" in row
        }
        parts, cpu = ", ".join(dict.fromkeys(part(row["task"]) for row in run)), machine.pop("cpu")
        versions = text(
            ", ".join(f"{name} {version}" for name, version in (machine | peers).items())
        )
        yield (
            f"**{parts.capitalize()}:** {text(run[-1]['command'])}, on {cpu}, with limits of "
            f"{limits['seconds']:g} s and {limits['gigabytes']:g} GB for each call, and four "
            f"times the time for the other tasks. Versions: {versions}."
        )


def _agreement(rows: Sequence[Row]) -> Iterator[str]:
    if checks := [row for row in rows if row["task"] == "agreement"]:
        done = [row for row in checks if row["status"] == "answered"]
        yield "## Agreement"
        yield (
            f"`miniball` against `analytic`, on {sum(row['m'] for row in done):,} seeded random "
            "and nearly degenerate ensembles, each in two orders: the largest relative "
            f"difference is {max((row['value_error'] for row in done), default=math.nan):.1e}. Of "
            f"{len(checks)} batches, {len(checks) - len(done)} ended in a hang, a refusal or an "
            "error."
        )


def _contest(rows: Sequence[Row]) -> Iterator[str]:
    for task in CONTEST:
        task_rows = [row for row in rows if row["task"] == task]
        if not task_rows:
            continue
        names = dict.fromkeys(row["contestant"] for row in task_rows)
        yield f"## {_TITLES[task]}, in detail"
        yield (
            "Counts are instances that the verifier accepts at 1e-6 / 1e-9. A false claim is a "
            "reported success that fails at 1e-6. The stages "
            "are medians over the answered instances."
        )
        header = (
            "Contestant",
            "Value",
            "Measurement",
            "Both",
            "False claims: value / measurement",
            "No answer",
        )
        yield table(
            (*header, "Build / solve / verify, ms"),
            (
                _detail_line(name, [row for row in task_rows if row["contestant"] == name])
                for name in names
            ),
        )


def _detail_line(name: str, rows: Sequence[Row]) -> list[str]:
    kinds = (["value_error"], ["povm_error"], ["value_error", "povm_error"])
    counts = [
        " / ".join(str(sum(succeeds(row, level, kind) for row in rows)) for level in LEVELS)
        for kind in kinds
    ]
    false = " / ".join(str(sum(claims_falsely(row, kind) for row in rows)) for kind in kinds[:2])
    unanswered = Counter(row["status"] for row in rows if row["status"] != "answered")
    answered = [row for row in rows if row["status"] == "answered"]
    stages = (
        sorted(row[stage] for row in answered)[len(answered) // 2]
        for stage in ("build", "solve", "verify")
        if answered
    )
    return [
        name,
        *counts,
        false,
        ", ".join(f"{n} {why}" for why, n in unanswered.items()),
        " / ".join(map(milliseconds, stages)),
    ]


def _losses(rows: Sequence[Row]) -> Iterator[str]:
    """List where our default is beaten by a tenth or more, and where a peer beats a back end."""
    lost, named = [], Counter[str]()
    for instance, entries in _grouped(rows, "instance").items():
        for mine in (row for row in entries if row["ours"] and row["task"] in (*_TITLES, "ball")):
            default = mine["contestant"] in ("auto", "task", "enclosing_ball", "verified-solve")
            # `auto` cannot lose to the back end that it chose.
            same = mine.get("backend") or mine["contestant"]
            rivals = [
                row
                for row in entries
                if not row["ours"] or (mine["contestant"] == "auto" and row["contestant"] != same)
            ]
            best = min(rivals, key=lambda row: seconds_or_infinity(row, LEVELS[0]), default=mine)
            ours, theirs = (seconds_or_infinity(row, LEVELS[0]) for row in (mine, best))
            if theirs * 1.1 < ours and default:
                lost.append(
                    (
                        instance,
                        mine["contestant"],
                        milliseconds(ours),
                        best["contestant"],
                        milliseconds(theirs),
                    )
                )
            elif theirs * 1.1 < ours and mine["task"] != "ball":
                named[mine["contestant"]] += 1
    yield "## Where we lose"
    yield (
        "Instances on which another contestant is right at 1e-6 and at least "
        "a tenth faster than our default:"
    )
    yield table(("Instance", "Ours", "ms", "Faster", "ms"), lost) if lost else "None in this run."
    if named:
        yield (
            "Instances on which a peer is that much faster than a named back end, "
            "or succeeds where it fails:"
        )
        yield table(("Back end", "Instances"), named.items())


def _geometry(rows: Sequence[Row]) -> Iterator[str]:
    cells: dict[str, dict[str, str]] = {}
    for row in (row for row in rows if row["task"] == "ball"):
        cell = (
            three_digits(1e9 * row["seconds"] / row["m"]) if succeeds(row, LEVELS[1]) else "failed"
        )
        if row["contestant"] == "cgal" and succeeds(row, LEVELS[1]):
            cell += f" ({three_digits(1e9 * row['solve'] / row['m'])})"
        cells.setdefault(row["instance"], {})[row["contestant"]] = cell
    if cells:
        names = list(dict.fromkeys(name for each in cells.values() for name in each))
        yield "## The smallest ball around balls"
        yield (
            "Nanoseconds for each ball. `enclosing_ball` is the bare routine, and "
            "`verified-solve` also validates the input and verifies the answer. In brackets is "
            "CGAL's search alone, without its copy of the input."
        )
        yield table(
            ("Instance", *names),
            ((key, *(each.get(name, "") for name in names)) for key, each in cells.items()),
        )
