"""The map of which states are guessed, over two parameters."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.ndimage import (
    distance_transform_edt,
    gaussian_filter,
    generate_binary_structure,
    maximum_filter,
    minimum_filter,
)

from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import label_of
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.teaching.plots.canvas import Target, legend_below, new_axes
from qsd_sdp.teaching.plots.labels import axis_label, lettering

MAX_RESOLUTION = 500
# Cells on a boundary are halved up to this many times, until a side has about this many.
_MOST_HALVINGS = 3
_FINE_ENOUGH = 480
_SMOOTHING = 2.0  # In the finest cells. It evens out their steps, and moves a boundary by less.
_LETTER_WIDTH = 0.01  # Half of one, against the width of the map.


class _Axis(NamedTuple):
    name: str
    low: float
    high: float

    def at(self, share: float) -> float:
        return float(self.low + share * (self.high - self.low))


def plot_guess_map(
    family: Callable[..., Ensemble],
    domain: Mapping[str, Numeric],
    ax: Target = None,
    *,
    resolution: int = 80,
    typeset: bool = False,
) -> Axes:
    """Colour and label the plane of two parameters by the set of guessable states.

    `domain` maps two of the family's keywords to (low, high). The first runs along the horizontal
    axis. A grid of `resolution` cells a side finds the regions, and their boundaries are then
    followed on a finer one. A region that fits between the first grid's points can be missed.
    """
    horizontal, vertical = _axes(domain)
    whole_number("the resolution", resolution, least=2, most=MAX_RESOLUTION)
    names: dict[tuple[int, ...], str] = {}

    def region_at(across: float, up: float) -> int:
        ensemble = family(
            **{horizontal.name: horizontal.at(across), vertical.name: vertical.at(up)}
        )
        guessed = tuple(k for k, role in enumerate(classify(ensemble)) if role is Role.GUESSABLE)
        if guessed not in names:
            labels = [label_of(contents_of(ensemble).labels, k) for k in guessed]
            names[guessed] = ", ".join(labels) or "undecided"
            lettering(names[guessed], typeset=typeset)  # A bad label is refused before the work.
        return list(names).index(guessed)

    regions = _regions(region_at, resolution)
    ax = new_axes(ax)
    narrow = []
    for region, lead in _leads(regions):
        color = colormaps["Pastel1"](region % 9)
        words = lettering(list(names.values())[region], typeset=typeset)
        xs, ys = (np.linspace(axis.low, axis.high, len(lead)) for axis in (horizontal, vertical))
        ax.contourf(xs, ys, lead, [0, np.inf], colors=[color]).set_gid(f"area-{region}")
        if lead.min() < 0:
            boundary = ax.contour(xs, ys, lead, [0], colors="#555555", linewidths=0.8)
            boundary.set_gid(f"boundary-{region}")
        if (spot := _room_for(words["text"], lead > 0)) is None:
            narrow.append((Patch(facecolor=color, edgecolor="#666666", label="name"), words))
        else:
            middle = horizontal.at(spot[0]), vertical.at(spot[1])
            ax.annotate(xy=middle, ha="center", va="center", gid=f"region-{region}", **words)
    if narrow:
        legend = legend_below(ax, [patch for patch, _ in narrow])
        for text, (_, words) in zip(legend.get_texts(), narrow, strict=True):
            text.set(**words)
    ax.set_xlabel(axis_label(horizontal.name))
    ax.set_ylabel(axis_label(vertical.name))
    ax.set_title("Which states an optimal measurement guesses")
    return ax


def _regions(region_at: Callable[[float, float], int], resolution: int) -> Array:
    """The region of each cell of the unit square, on a grid that is refined along the boundaries.

    A cell is judged at its centre, since a family is often degenerate on its domain's edge.
    """

    def judge(regions: Array, cells: Array) -> None:
        for row, column in np.argwhere(cells).tolist():
            across, up = (column + 0.5) / len(regions), (row + 0.5) / len(regions)
            regions[row, column] = region_at(across, up)

    regions = np.zeros((resolution, resolution), dtype=int)
    judge(regions, np.ones(regions.shape, dtype=bool))
    for _ in range(_MOST_HALVINGS):
        if len(regions) >= _FINE_ENOUGH:
            break
        regions = regions.repeat(2, axis=0).repeat(2, axis=1)
        inherited = np.ones(regions.shape, dtype=bool)
        while (doubtful := inherited & _on_a_boundary(regions)).any():
            judge(regions, doubtful)
            inherited &= ~doubtful
    return regions


def _on_a_boundary(regions: Array) -> Array:
    sides = generate_binary_structure(2, 1)
    lowest, highest = (f(regions, footprint=sides) for f in (minimum_filter, maximum_filter))
    return np.asarray(lowest != highest)


def _leads(regions: Array) -> Iterator[tuple[int, Array]]:
    """For each region: its share of the cells around each corner, less the largest other share.

    That is positive inside the region, and its zero is a smooth curve. A region that is only a
    line of degenerate points leads nowhere, and is left out.
    """

    def share(region: int) -> Array:
        cells = gaussian_filter((regions == region).astype(float), _SMOOTHING, mode="nearest")
        cells = np.pad(cells, 1, mode="edge")
        return np.asarray(cells[1:, 1:] + cells[1:, :-1] + cells[:-1, 1:] + cells[:-1, :-1])

    found = np.unique(regions).tolist()
    largest = second = np.zeros((len(regions) + 1,) * 2)
    for own in map(share, found):
        second = np.maximum(second, np.minimum(largest, own))
        largest = np.maximum(largest, own)
    for region in found:
        own = share(region)
        lead = own - np.where(own == largest, second, largest)
        if lead.max() > 0:
            yield region, lead


def _room_for(name: str, inside: Array) -> tuple[float, float] | None:
    """The region's deepest point in the unit square, if the name fits there."""
    stretch = (len(name) / 2 + 1, 1)  # A name is that much wider than it is high.
    depth = distance_transform_edt(np.pad(inside, 1), sampling=stretch)[1:-1, 1:-1]
    if (depth.max() - 0.5) / len(inside) < _LETTER_WIDTH * (len(name) + 1):
        return None
    deepest = np.argwhere(depth == depth.max())
    row, column = deepest[len(deepest) // 2] / (len(inside) - 1)
    return column, row


def _axes(domain: Mapping[str, Numeric]) -> list[_Axis]:
    if not isinstance(domain, Mapping) or len(domain) != 2:
        raise InputError("a map needs exactly two parameters, each with its range (low, high)")
    axes = []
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
        axes.append(_Axis(name, *ends.real.tolist()))
    return axes
