"""The map of which states are guessed, over two parameters."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.ndimage import distance_transform_edt

from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import label_of
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes
from qsd_sdp.teaching.plots.labels import lettering

MAX_RESOLUTION = 500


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
                    facecolor=colors(code), edgecolor="#666666", label=f" {lettering(name)['text']}"
                )
            )
            continue
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        spot = float(xs[column : column + 2].mean()), float(ys[row : row + 2].mean())
        ax.annotate(xy=spot, ha="center", va="center", gid=f"region-{code}", **lettering(name))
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
