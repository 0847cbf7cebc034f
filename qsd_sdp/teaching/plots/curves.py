"""The curves of a sweep."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qsd_sdp.analysis.curves import Point, Sweep
from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes
from qsd_sdp.teaching.plots.labels import axis_label

# Okabe and Ito's colours, which readers with any colour vision tell apart.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_KEY_COLOR = "#222222"
_MOST_MARKERS = 45  # A curve with more points is a plain line.
_AXIS_LABELS = {
    "photons": "mean photon number",
    "thermal": "mean number of noise photons",
    "copies": "number of copies",
    "m": "number of states",
}


def plot_sweep(sweep: Sweep, ax: Target = None) -> Axes:
    """A task's value; or the least error on a log axis, beside the square-root measurement's."""
    ax = new_axes(ax)
    curves: dict[tuple[float, ...], list[tuple[float, Point]]] = defaultdict(list)
    for values, point in zip(sweep.parameter_values, sweep.points, strict=True):
        curves[values[1:]].append((values[0], point))
    of_errors = sweep.question.has_error_interval
    handles = []
    for index, (others, curve) in enumerate(curves.items()):
        curve.sort(key=lambda entry: entry[0])
        xs, points = np.array([x for x, _ in curve]), [point for _, point in curve]
        color = _COLORS[index % len(_COLORS)]
        line = (_draw_errors if of_errors else _draw_values)(ax, xs, points, color)
        pairs = zip(sweep.names[1:], others, strict=True)
        line.set_label(", ".join(f"{name} = {value:g}" for name, value in pairs) or "optimum")
        handles.append(line)
        failed = xs[[not point.is_verified for point in points]]
        on_axis = ax.get_xaxis_transform()
        ax.plot(
            failed, 0 * failed, "x", color=color, gid="failed", transform=on_axis, clip_on=False
        )
    ax.set_ylabel("error probability" if of_errors else sweep.question.quantity)
    along = sweep.names[0]
    ax.set_xlabel(axis_label(_AXIS_LABELS.get(along, along)))
    if all(isinstance(values[0], int) for values in sweep.parameter_values):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(color="#dddddd", linewidth=0.6)
    legend_below(ax, handles + _key(ax))
    return ax


def _draw_values(ax: Axes, xs: Array, points: list[Point], color: str) -> Line2D:
    values = np.array([point.numbers.get("value") for point in points], dtype=float)
    marker = "o" if len(xs) <= _MOST_MARKERS else None
    (line,) = ax.plot(xs, values, color=color, marker=marker, markersize=3.5, gid="optimum")
    return line


def _draw_errors(ax: Axes, xs: Array, points: list[Point], color: str) -> Line2D:
    """Where an error is not told from zero, only its upper bound is drawn."""
    lower, upper = _positive(points, "error_lower"), _positive(points, "error_upper")
    resolved = ~np.isnan(lower)
    errors = np.where(resolved, _positive(points, "p_error"), math.nan)
    marker = "o" if len(xs) <= _MOST_MARKERS else None
    (line,) = ax.plot(xs, errors, color=color, marker=marker, markersize=3.5, gid="optimum")
    ax.fill_between(xs, lower, upper, color=color, alpha=0.2, linewidth=0)
    square_root = _positive(points, "square_root_error")
    ax.plot(xs, square_root, "--", color=_KEY_COLOR, linewidth=0.9, gid="square-root")
    ax.plot(xs[~resolved], upper[~resolved], "v", color=color, fillstyle="none", gid="bound")
    if not np.isnan(upper).all():
        ax.set_yscale("log")
    return line


def _positive(points: list[Point], column: str) -> Array:
    return np.array([point.numbers.get(column) or math.nan for point in points])


def _key(ax: Axes) -> list[Line2D]:
    """Legend entries for the kinds of mark that were drawn."""
    kinds = {
        "square-root": ("square-root measurement", "--", None),
        "bound": ("upper bound only", "", "v"),
        "failed": ("no verified answer", "", "x"),
    }
    drawn = {line.get_gid() for line in ax.get_lines() if np.isfinite(line.get_ydata()).any()}
    return [
        Line2D([], [], color=_KEY_COLOR, label=label, ls=style, marker=marker, fillstyle="none")
        for kind, (label, style, marker) in kinds.items()
        if kind in drawn
    ]
