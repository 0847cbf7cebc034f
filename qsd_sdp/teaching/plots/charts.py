"""The bounds over a solver's iterations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsd_sdp.backends import BACKENDS
from qsd_sdp.backends.native import propose_central
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.program import Kind
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.rewards import compact_run
from qsd_sdp.solving.run import Run
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes

# Up to these sizes the interior point is quick.
_SMALL_DIM = 16
_SMALL_COUNT = 256
_MOST_MARKERS = 20


def plot_bounds(ensemble: Ensemble, ax: Target = None) -> Axes:
    """The best verified bounds after each step of the native back end, and their gap.

    On small problems this follows its interior point, which keeps a feasible sigma throughout.
    """
    program = MinimumError(ensemble).program
    native = BACKENDS["native"].methods[Kind.COMPACT]
    is_small = ensemble.dim <= _SMALL_DIM and len(ensemble) <= _SMALL_COUNT
    propose = propose_central if is_small else native.propose
    run = compact_run(program, "native", propose, Request(native.tol, Clock()))
    history = []

    def record(run: Run[Solution], proposal: Proposal) -> None:
        run.examine(proposal)
        history.append(run.bounds())

    solution = run.finish(record)
    lower, upper = np.transpose(history)
    steps = np.arange(1, len(history) + 1)
    ax = new_axes(ax)
    stride = 1 + len(steps) // _MOST_MARKERS
    ax.plot(
        steps,
        upper,
        "v--",
        color="#0072B2",
        markevery=stride,
        label="upper: trace of a feasible σ",
        gid="upper",
    )
    ax.plot(
        steps,
        lower,
        "^-",
        color="#D55E00",
        markevery=stride,
        label="lower: score of a POVM",
        gid="lower",
    )
    ax.axhline(solution.p_guess, color="#666666", linewidth=0.8, zorder=0)
    ax.set(
        xlabel="iteration",
        ylabel="bound",
        title=f"The bounds close on $P_\\mathrm{{guess}}$ = {solution.p_guess:.6g}",
    )
    legend_below(ax, ax.get_lines()[:2])
    # Put the inset where there is room.
    below = solution.p_guess - lower[0] > upper[0] - solution.p_guess
    inset = ax.inset_axes((0.58, 0.1 if below else 0.64, 0.38, 0.29))
    inset.semilogy(steps, upper - lower, ".-", color="#222222", markevery=stride, gid="gap")
    inset.set_title("upper − lower", fontsize=9)
    inset.tick_params(labelsize=8)
    for axes in (ax, inset):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins="auto", min_n_ticks=1))
    return ax
