"""Plot a claimed formula against the verified values."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from qsd_sdp.analysis.formula import FormulaCheck
from qsd_sdp.analysis.trials import Outcome, Trial
from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes
from qsd_sdp.teaching.plots.labels import axis_label

_MIN_COLOR_RANGE = 1e-9  # The colour scale spans at least this, so rounding errors stay white.
_TRUTH, _CLAIM, _UNDECIDED = "#0072B2", "#D55E00", "#E69F00"
_DECIDED = (Outcome.CONFIRMED, Outcome.REFUTED)


def plot_claim(check: FormulaCheck, names: list[str], quantity: str, ax: Target = None) -> Axes:
    """Draw two curves for one parameter, and colour each point by its deviation for two.

    Undecided points are marked by triangles, and skipped points are left out.
    """
    ax = new_axes(ax)
    trials = [trial for trial in check.trials if trial.outcome in (*_DECIDED, Outcome.UNDECIDED)]
    trials.sort(key=lambda trial: trial.parameters[names[0]])
    if len(names) == 1:
        _draw_curves(ax, trials, names[0], quantity)
    else:
        _draw_map(ax, trials, names, quantity)
    if check.counterexample:
        worst = [check.counterexample[name] for name in names]
        if len(names) == 1:  # Mark the end of the verified interval that is nearer to the claim.
            worst.append(check.lower if check.claimed < check.lower else check.upper)
        ax.plot(*worst, "ko", fillstyle="none", markersize=16, label="worst point")
    ax.set_xlabel(axis_label(names[0]))
    ax.set_title(_title(check))
    if labelled := ax.get_legend_handles_labels()[0]:
        legend_below(ax, labelled)
    return ax


def _title(check: FormulaCheck) -> str:
    if check.ok:
        return "No counterexample was found"
    if check.counterexample is None:
        return f"The claim is undecided at {check.undecided:,} of {check.points:,} points"
    return "The claim fails only on the boundary" if check.boundary_only else "The claim fails"


def _draw_curves(ax: Axes, trials: Sequence[Trial], name: str, quantity: str) -> None:
    """The true value is a curve where its interval is narrow, and a bar where it is wide."""
    (xs,) = _coordinates(trials, [name])
    lower, upper = np.array([(trial.truth.lower, trial.truth.upper) for trial in trials]).T
    is_narrow = np.array([trial.is_narrow for trial in trials])
    is_wide = ~is_narrow & np.isfinite(upper)
    if is_narrow.any():
        ax.plot(xs, np.where(is_narrow, upper, math.nan), color=_TRUTH, linewidth=3, label="truth")
    if is_wide.any():
        bars = xs[is_wide], lower[is_wide], upper[is_wide]
        ax.vlines(*bars, color=_TRUTH, alpha=0.25, label="interval wider than tol")
    ax.plot(xs, [trial.claimed for trial in trials], "--", color=_CLAIM, label="claim")
    if undecided := [trial for trial in trials if trial.outcome is Outcome.UNDECIDED]:
        # An undecided point may have no certain value, so its mark sits on the horizontal axis.
        ax.plot(
            *_coordinates(undecided, [name]),
            np.zeros(len(undecided)),
            "^",
            color=_UNDECIDED,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            zorder=3,
            label="undecided",
        )
    ax.set_ylabel(quantity)
    if quantity == "error probability" and (upper > 0).all():
        ax.set_yscale("log")


def _draw_map(ax: Axes, trials: Sequence[Trial], names: list[str], quantity: str) -> None:
    decided = [trial for trial in trials if trial.outcome in _DECIDED]
    if defined := [trial for trial in decided if math.isfinite(trial.claimed)]:
        deviations = [trial.signed_deviation for trial in defined]
        norm = CenteredNorm(halfrange=max(_MIN_COLOR_RANGE, *map(abs, deviations)))
        xs, ys = _coordinates(defined, names)
        dots = ax.scatter(xs, ys, c=deviations, cmap="RdBu_r", norm=norm, s=90)
        dots.set(edgecolor="#999999", linewidth=0.4)
        ax.figure.colorbar(dots, ax=ax, label=f"claim − truth, of the {quantity}")
    if undefined := [trial for trial in decided if not math.isfinite(trial.claimed)]:
        ax.plot(*_coordinates(undefined, names), "x", color="black", label="claim undefined")
    if undecided := [trial for trial in trials if trial.outcome is Outcome.UNDECIDED]:
        ax.plot(*_coordinates(undecided, names), "^", color=_UNDECIDED, label="undecided")
    ax.set_ylabel(axis_label(names[1]))


def _coordinates(trials: Sequence[Trial], names: list[str]) -> Array:
    """One row for each parameter, and one column for each trial."""
    return np.array([[trial.parameters[name] for trial in trials] for name in names])
