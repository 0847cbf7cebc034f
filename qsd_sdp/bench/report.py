"""The report, as Markdown, generated from the rows alone."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks.targets import targets
from qsd_sdp.bench import charts
from qsd_sdp.bench.contestants import CONTEST
from qsd_sdp.bench.records import Row, part
from qsd_sdp.bench.scoring import (
    LEVELS,
    SHIFT,
    claims_falsely,
    seconds_or_infinity,
    shifted_geometric_mean,
    succeeds,
)
from qsd_sdp.files.disk import write_text

_TITLES = {"qubit": "Qubits", "general": "Higher dimensions"}


def write(rows: Sequence[Row], folder: Path) -> Path:
    present = [row for row in rows if row["status"] != "missing"]
    sections = [
        *_setting(rows),
        *_targets(present),
        *_contest(present),
        *_losses(present),
        *_geometry(present),
    ]
    sections += [
        "## Plots",
        *(f"![{title}]({name})" for name, title in charts.draw(present, folder)),
    ]
    write_text(path := folder / "README.md", ["\n\n".join(sections), "\n"])
    return path


def _table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *body]
    return "\n".join("| " + " | ".join(_text(cell) for cell in line) + " |" for line in lines)


def _text(cell: object) -> str:
    """A contestant's name or error message stays text."""
    return re.sub(
        r"[\\`*|<>\[\]&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(str(cell).split())
    )


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _ms(seconds: float) -> str:
    return _figure(1e3 * seconds)


def _setting(rows: Sequence[Row]) -> Iterator[str]:
    runs: dict[str, list[Row]] = {}
    for row in rows:
        runs.setdefault(str((row["environment"], row["limits"])), []).append(row)
    yield "# Benchmark figures"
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
        versions = _text(
            ", ".join(f"{name} {version}" for name, version in (machine | peers).items())
        )
        yield (
            f"**{parts.capitalize()}:** `{run[-1]['command']}` on {cpu}, with limits of "
            f"{limits['seconds']:g} s and {limits['gigabytes']:g} GB for each call. Versions: "
            f"{versions}."
        )
    missing = {row["contestant"]: row["detail"] for row in rows if row["status"] == "missing"}
    if missing:
        yield _table(("Missing contestant", "Why"), missing.items())


def _targets(rows: Sequence[Row]) -> Iterator[str]:
    measured = [target for target in targets(rows) if not math.isnan(target.measured)]
    if measured:
        yield "## Targets"
        yield _table(
            ("Ratio", "Measured", "Target", "Met"),
            (
                (
                    t.what,
                    _figure(t.measured),
                    f"{'≥' if t.at_least else '≤'} {t.goal:,}",
                    "yes" if t.met else "NO",
                )
                for t in measured
            ),
        )
    if checks := [row for row in rows if row["task"] == "agreement"]:
        done = [row for row in checks if row["status"] == "answered"]
        yield (
            f"`miniball` against `analytic`, on {sum(row['m'] for row in done):,} seeded random "
            "and nearly degenerate ensembles, each in two orders: the largest relative "
            f"difference is {max((row['value_error'] for row in done), default=math.nan):.1e}. Of "
            f"{len(checks)} batches, {len(checks) - len(done)} ended in a hang, a refusal or an "
            "error."
        )


def _contest(rows: Sequence[Row]) -> Iterator[str]:
    for task in CONTEST:
        league = [row for row in rows if row["task"] == task]
        if not league:
            continue
        names = dict.fromkeys(row["contestant"] for row in league)
        yield f"## {_TITLES[task]}: {len({row['instance'] for row in league})} instances"
        yield (
            "Counts are instances that the verifier accepts at 1e-6 / 1e-9. A false claim is a "
            "reported success that fails at 1e-6. The mean is geometric, shifted by "
            f"{SHIFT * 1e3:g} ms, and a failure at 1e-6 enters it at the time limit. The stages "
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
        yield _table(
            (*header, "Mean, ms", "Build / solve / verify, ms"),
            (
                _standing(name, [row for row in league if row["contestant"] == name])
                for name in names
            ),
        )


def _standing(name: str, rows: Sequence[Row]) -> list[str]:
    kinds = (["value_error"], ["povm_error"], ["value_error", "povm_error"])
    counts = [
        " / ".join(str(sum(succeeds(row, level, kind) for row in rows)) for level in LEVELS)
        for kind in kinds
    ]
    false = " / ".join(str(sum(claims_falsely(row, kind) for row in rows)) for kind in kinds[:2])
    silent = Counter(row["status"] for row in rows if row["status"] != "answered")
    mean = shifted_geometric_mean(
        [min(seconds_or_infinity(row, LEVELS[0]), row["limits"]["seconds"]) for row in rows]
    )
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
        ", ".join(f"{n} {why}" for why, n in silent.items()),
        _ms(mean),
        " / ".join(map(_ms, stages)),
    ]


def _losses(rows: Sequence[Row]) -> Iterator[str]:
    """Where the default is beaten by a tenth or more, and a named back end by a peer."""
    by_instance: dict[str, list[Row]] = {}
    for row in rows:
        by_instance.setdefault(row["instance"], []).append(row)
    lost, named = [], Counter[str]()
    for instance, entries in by_instance.items():
        for mine in (row for row in entries if row["ours"] and row["task"] in (*CONTEST, "ball")):
            default = mine["contestant"] in ("auto", "enclosing_ball")
            # It cannot lose to itself under another name.
            same = mine.get("backend") or mine["contestant"]
            rivals = [
                row for row in entries if (default and row["contestant"] != same) or not row["ours"]
            ]
            best = min(rivals, key=lambda row: seconds_or_infinity(row, LEVELS[0]), default=mine)
            ours, theirs = (seconds_or_infinity(row, LEVELS[0]) for row in (mine, best))
            if theirs * 1.1 < ours and default:
                lost.append(
                    (instance, mine["contestant"], _ms(ours), best["contestant"], _ms(theirs))
                )
            elif theirs * 1.1 < ours and mine["task"] != "ball":
                named[mine["contestant"]] += 1
    yield "## Where we lose"
    yield (
        "Instances on which another contestant is right at 1e-6 and at least "
        "a tenth faster than our default:"
    )
    yield _table(("Instance", "Ours", "ms", "Faster", "ms"), lost) if lost else "None in this run."
    if named:
        yield (
            "Instances on which a peer is that much faster than a named back end, "
            "or succeeds where it fails:"
        )
        yield _table(("Back end", "Instances"), named.items())


def _geometry(rows: Sequence[Row]) -> Iterator[str]:
    cells: dict[str, dict[str, str]] = {}
    for row in (row for row in rows if row["task"] == "ball"):
        figure = _figure(1e9 * row["seconds"] / row["m"]) if succeeds(row, LEVELS[1]) else "failed"
        if row["contestant"] == "cgal" and succeeds(row, LEVELS[1]):
            figure += f" ({_figure(1e9 * row['solve'] / row['m'])})"
        cells.setdefault(row["instance"], {})[row["contestant"]] = figure
    if cells:
        names = list(dict.fromkeys(name for each in cells.values() for name in each))
        yield "## The smallest ball around balls"
        yield (
            "Nanoseconds for each ball. In brackets is CGAL's search alone, "
            "without its copy of the input."
        )
        yield _table(
            ("Instance", *names),
            ((key, *(each.get(name, "") for name in names)) for key, each in cells.items()),
        )
