"""The report's plots."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qsd_sdp.bench.contestants.roster import CONTEST
from qsd_sdp.bench.records import Row
from qsd_sdp.bench.reporting.scoring import (
    LEVELS,
    performance_ratios,
    profile,
    seconds_or_infinity,
    succeeds,
)
from qsd_sdp.files.disk import atomic

Styles = dict[str, dict[str, Any]]


def draw(rows: Sequence[Row], folder: Path) -> Iterator[tuple[str, str]]:
    """Write each plot, and yield its file name and title."""
    rows = [row for row in rows if row["task"] in CONTEST]
    styles = _styles(rows)
    plots: dict[str, tuple[str, Callable[[Figure, Sequence[Row], Styles], None]]] = {
        "profiles.png": ("Performance profiles", _profiles),
        "scaling.png": ("Scaling", _scaling),
        "accuracy.png": ("Accuracy against time", _accuracy),
    }
    for name, (title, plot) in plots.items() if rows else ():
        figure = Figure(figsize=(11, 8 if plot is _profiles else 5.2), layout="constrained")
        plot(figure, rows, styles)
        if not figure.axes:  # These rows give this plot nothing to show.
            (folder / name).unlink(missing_ok=True)
            continue
        handles = {
            str(line.get_label()): line
            for ax in figure.axes
            for line in ax.get_lines()
            if line.get_label() in styles
        }
        for text in figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=7, frameon=False
        ).get_texts():
            text.set_parse_math(False)
        with atomic(folder / name) as file:
            figure.savefig(file, format="png", dpi=90)
        yield name, title


def _styles(rows: Sequence[Row]) -> Styles:
    """Our contestants get solid lines and filled markers, and peers dashed lines and open ones."""
    ours = {row["contestant"]: row["ours"] for row in rows}
    looks = zip(ours.items(), itertools.cycle("osD^v<>PXhp*d"), itertools.cycle(range(10)))
    return {
        name: {"label": name, "marker": marker, "color": colormaps["tab10"](color), "markersize": 5}
        | ({"linestyle": "-"} if own else {"linestyle": "--", "fillstyle": "none"})
        for (name, own), marker, color in looks
    }


def _panels(figure: Figure, count: int) -> list[Axes]:
    """Add `count` axes to the figure, two in each row."""
    return [figure.add_subplot(-(-count // 2), min(count, 2), k + 1) for k in range(count)]


def _profiles(figure: Figure, rows: Sequence[Row], styles: Styles) -> None:
    factors = np.logspace(0, 4.5, 181)
    tasks = [task for task in CONTEST if any(row["task"] == task for row in rows)]
    panels = list(itertools.product(tasks, LEVELS))
    for ax, (task, level) in zip(_panels(figure, len(panels)), panels, strict=True):
        task_rows = {
            (r["contestant"], r["instance"]): seconds_or_infinity(r, level)
            for r in rows
            if r["task"] == task
        }
        names, instances = (list(dict.fromkeys(key[k] for key in task_rows)) for k in (0, 1))
        times = {
            name: [task_rows.get((name, instance), math.inf) for instance in instances]
            for name in names
        }
        for k, (name, ratios) in enumerate(performance_ratios(times).items()):
            fractions = [profile(ratios, factor) for factor in factors]
            ax.plot(
                factors,
                fractions,
                drawstyle="steps-post",
                markevery=(2 * k % 30, 30),
                **styles[name],
            )
        ax.set(
            xscale="log",
            xlim=(1, factors[-1]),
            ylim=(-0.02, 1.02),
            title=f"{task} instances, verified at {level:g}",
        )
        ax.set(xlabel="within this factor of the fastest", ylabel="share of instances")


def _scaling(figure: Figure, rows: Sequence[Row], styles: Styles) -> None:
    sweeps = (
        ("m", "n", 2, "number of qubit states m"),
        ("n", "m", 8, "dimension n, with 8 states"),
    )
    panels = []
    for varied, held, value, label in sweeps:
        chosen = [
            r
            for r in rows
            if r["family"] == "random mixed"
            and r[held] == value
            and succeeds(r, LEVELS[0], ["value_error"])
        ]
        if len({row[varied] for row in chosen}) > 1:
            panels.append((varied, label, chosen))
    for ax, (varied, label, chosen) in zip(_panels(figure, len(panels)), panels, strict=True):
        for name, style in styles.items():
            if points := sorted(
                (row[varied], row["seconds"]) for row in chosen if row["contestant"] == name
            ):
                ax.loglog(*zip(*points, strict=True), **style)
        ticks = sorted({row[varied] for row in chosen})
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_xticks([], minor=True)
        ax.set(xlabel=label, ylabel="seconds", title="random mixed states, value right at 1e-6")


def _accuracy(figure: Figure, rows: Sequence[Row], styles: Styles) -> None:
    answered = [row for row in rows if row["status"] == "answered"]
    kinds = (("value_error", "error of the value"), ("povm_error", "error of the measurement"))
    panels = [kind for kind in kinds if any(row[kind[0]] is not None for row in answered)]
    for ax, (key, title) in zip(_panels(figure, len(panels)), panels, strict=True):
        for name, style in styles.items():
            if points := [
                (r["seconds"], min(max(r[key], 1e-16), 1))
                for r in answered
                if r["contestant"] == name and r[key] is not None
            ]:
                ax.loglog(*zip(*points, strict=True), **style | {"linestyle": "none", "alpha": 0.7})
        for level in LEVELS:
            ax.axhline(level, color="grey", linewidth=0.7)
        ax.set(xlabel="seconds", ylabel="relative error", title=title)
