"""The bounds over a solver's iterations, and the map of which states are guessed."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.backends import BACKENDS
from qsd_sdp.backends.native import propose_central
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.display import label_of
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.solving.run import Run
from qsd_sdp.tasks import minimum_error
from qsd_sdp.teaching.plots.canvas import Target, as_typed, legend_below, new_axes

MAX_RESOLUTION = 500
# Up to these sizes the interior point is quick.
_SMALL_DIM = 16
_SMALL_COUNT = 256


def plot_bounds(ensemble: Ensemble, ax: Target = None) -> Axes:
    """The best verified bounds after each step of the native back end, and their gap.

    On small problems this follows its interior point, which keeps a feasible sigma throughout.
    """
    program, native = minimum_error.program(ensemble), BACKENDS["native"]
    run = Run(
        program=program,
        name=native.name,
        propose=native.propose,
        request=Request(native.tol, Clock()),
    )
    if ensemble.dim <= _SMALL_DIM and len(ensemble) <= _SMALL_COUNT:
        run = replace(run, propose=propose_central)
    history = []

    def record(proposal: Proposal) -> None:
        run.examine(proposal)
        history.append((run.lower, run.upper))

    solution = run.finish(record)
    lower, upper = np.transpose(history)
    steps = np.arange(1, len(history) + 1)
    ax = new_axes(ax)
    ax.plot(steps, upper, "v--", color="#0072B2", label="upper: trace of a feasible σ", gid="upper")
    ax.plot(steps, lower, "^-", color="#D55E00", label="lower: score of a POVM", gid="lower")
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
    inset.semilogy(steps, upper - lower, ".-", color="#222222", gid="gap")
    inset.set_title("upper − lower", fontsize=9)
    inset.tick_params(labelsize=8)
    for axes in (ax, inset):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins="auto", min_n_ticks=1))
    return ax


def plot_guess_map(
    family: Callable[..., Ensemble],
    domain: Mapping[str, Numeric],
    ax: Target = None,
    *,
    resolution: int = 80,
) -> Axes:
    """Colour and label the plane of two parameters by the set of guessable states.

    `domain` maps two of the family's keywords to (low, high). The first runs along the horizontal
    axis.
    """
    (first, xs), (second, ys) = _grid(domain, resolution)
    names: dict[tuple[int, ...], str] = {}
    codes = np.zeros((resolution, resolution), dtype=int)
    for row, y in enumerate((ys[1:] + ys[:-1]) / 2):
        for column, x in enumerate((xs[1:] + xs[:-1]) / 2):
            ensemble = family(**{first: float(x), second: float(y)})
            guessed = tuple(
                k for k, role in enumerate(classify(ensemble)) if role is Role.GUESSABLE
            )
            names.setdefault(
                guessed,
                ", ".join(label_of(contents_of(ensemble).labels, k) for k in guessed)
                or "undecided",
            )
            codes[row, column] = list(names).index(guessed)
    ax = new_axes(ax)
    colors = ListedColormap([colormaps["Pastel1"](k % 9) for k in range(len(names))])
    ax.pcolormesh(
        xs, ys, codes, cmap=colors, vmin=-0.5, vmax=len(names) - 0.5, gid="regions", rasterized=True
    )
    narrow = []
    # A name goes to its region's deepest point, if it fits there.
    for code, name in enumerate(names.values()):
        depth = distance_transform_edt(np.pad(codes == code, 1), sampling=(len(name) / 2 + 1, 1))[
            1:-1, 1:-1
        ]
        if (depth.max() - 0.5) / resolution < 0.01 * (len(name) + 1):
            narrow.append(
                Patch(
                    facecolor=colors(code), edgecolor="#666666", label=f" {as_typed(name)['text']}"
                )
            )
            continue
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        spot = float(xs[column : column + 2].mean()), float(ys[row : row + 2].mean())
        ax.annotate(xy=spot, ha="center", va="center", gid=f"region-{code}", **as_typed(name))
    for text in legend_below(ax, narrow).get_texts() if narrow else ():
        text.set(parse_math=False, usetex=False)
    ax.set(xlabel=first.replace("$", r"\$"), ylabel=second.replace("$", r"\$"))
    ax.set_title("Which states an optimal measurement guesses")
    return ax


def _grid(domain: Mapping[str, Numeric], resolution: int) -> list[tuple[str, Array]]:
    if not isinstance(domain, Mapping) or len(domain) != 2:
        raise InputError("a map needs exactly two parameters, each with its range (low, high)")
    whole_number("the resolution", resolution, least=2, most=MAX_RESOLUTION)
    edges = []
    for name, given in domain.items():
        ends = to_numbers(given).values
        if (
            ends.shape != (2,)
            or ends.imag.any()
            or not -np.inf < ends[0].real < ends[1].real < np.inf
        ):
            raise InputError(
                f"the range of {name} must be (low, high) with low < high; got {excerpt(given)}"
            )
        edges.append((name, np.linspace(ends[0].real, ends[1].real, resolution + 1)))
    return edges
