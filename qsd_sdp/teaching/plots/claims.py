"""Plot a claimed formula against the verified values."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from qsd_sdp.analysis.formula import FormulaCheck
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes
from qsd_sdp.teaching.plots.labels import axis_label

_MIN_COLOR_RANGE = 1e-9  # The colour scale spans at least this, so rounding errors stay white.


def plot_claim(check: FormulaCheck, names: list[str], quantity: str, ax: Target = None) -> Axes:
    """Draw two curves for one parameter, and colour each point by its error for two."""
    ax = new_axes(ax)
    trials = sorted(check.trials, key=lambda trial: trial.parameters[names[0]])
    coordinates = np.array([[trial.parameters[name] for name in names] for trial in trials]).T
    if len(names) == 1:
        (xs,) = coordinates
        ax.plot(xs, [trial.upper for trial in trials], color="#0072B2", linewidth=3, label="truth")
        ax.plot(xs, [trial.claimed for trial in trials], "--", color="#D55E00", label="claim")
        ax.set_ylabel(quantity)
        if quantity == "error probability" and all(trial.upper > 0 for trial in trials):
            ax.set_yscale("log")
        worst = [(check.counterexample or {}).get(names[0]), check.upper]
    else:
        misses = np.array([trial.miss for trial in trials])
        known = np.isfinite(misses)
        norm = CenteredNorm(halfrange=float(np.abs(misses[known]).max(initial=_MIN_COLOR_RANGE)))
        dots = ax.scatter(
            coordinates[0, known],
            coordinates[1, known],
            c=misses[known],
            cmap="RdBu_r",
            norm=norm,
            s=90,
        )
        dots.set(edgecolor="#999999", linewidth=0.4)
        ax.figure.colorbar(dots, ax=ax, label=f"claim − truth, of the {quantity}")
        if not known.all():
            ax.plot(*coordinates[:, ~known], "x", color="black", label="claim undefined")
        ax.set_ylabel(axis_label(names[1]))
        worst = [(check.counterexample or {}).get(name) for name in names]
    if check.counterexample:
        ax.plot(
            *np.array(worst, dtype=float),
            "ko",
            fillstyle="none",
            markersize=16,
            label="worst point",
        )
    ax.set_xlabel(axis_label(names[0]))
    ax.set_title("No counterexample was found" if check.ok else "The claim fails")
    if ax.get_lines():
        legend_below(ax, ax.get_lines())
    return ax
