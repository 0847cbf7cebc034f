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
from qsd_sdp.teaching.plots.labels import axis_label, text_arguments

MAX_RESOLUTION = 500
# Cells on a boundary are halved up to _MAX_HALVINGS times, until a side of the map has at least
# _TARGET_RESOLUTION cells.
_MAX_HALVINGS = 3
_TARGET_RESOLUTION = 480
# The width of the Gaussian that smooths the boundaries, in cells of the finest grid. Smoothing
# moves a boundary by less than this.
_SMOOTHING = 2.0
_HALF_LETTER_WIDTH = 0.01  # As a fraction of the map's width.


class _Axis(NamedTuple):
    name: str
    low: float
    high: float

    def at(self, fraction: float) -> float:
        return float(self.low + fraction * (self.high - self.low))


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
    axis. A grid with `resolution` cells along each finds the regions. Their boundaries are then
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
            text_arguments(
                names[guessed], typeset=typeset
            )  # A bad label is refused before the work.
        return list(names).index(guessed)

    regions = _regions(region_at, resolution)
    ax = new_axes(ax)
    narrow = []
    for region, margin in _margins(regions):
        color = colormaps["Pastel1"](region % 9)
        label = text_arguments(list(names.values())[region], typeset=typeset)
        xs, ys = (np.linspace(axis.low, axis.high, len(margin)) for axis in (horizontal, vertical))
        ax.contourf(xs, ys, margin, [0, np.inf], colors=[color]).set_gid(f"area-{region}")
        if margin.min() < 0:
            boundary = ax.contour(xs, ys, margin, [0], colors="#555555", linewidths=0.8)
            boundary.set_gid(f"boundary-{region}")
        if (spot := _label_position(label["text"], margin > 0)) is None:
            narrow.append((Patch(facecolor=color, edgecolor="#666666", label="name"), label))
        else:
            middle = horizontal.at(spot[0]), vertical.at(spot[1])
            ax.annotate(xy=middle, ha="center", va="center", gid=f"region-{region}", **label)
    if narrow:
        legend = legend_below(ax, [patch for patch, _ in narrow])
        for text, (_, label) in zip(legend.get_texts(), narrow, strict=True):
            text.set(**label)
    ax.set_xlabel(axis_label(horizontal.name))
    ax.set_ylabel(axis_label(vertical.name))
    ax.set_title("Which states an optimal measurement guesses")
    return ax


def _regions(region_at: Callable[[float, float], int], resolution: int) -> Array:
    """The region of each cell of the unit square, on a grid that is refined along the boundaries.

    A cell is evaluated at its centre, since a family is often degenerate on its domain's edge.
    """

    def evaluate(regions: Array, cells: Array) -> None:
        for row, column in np.argwhere(cells).tolist():
            across, up = (column + 0.5) / len(regions), (row + 0.5) / len(regions)
            regions[row, column] = region_at(across, up)

    regions = np.zeros((resolution, resolution), dtype=int)
    evaluate(regions, np.ones(regions.shape, dtype=bool))
    for _ in range(_MAX_HALVINGS):
        if len(regions) >= _TARGET_RESOLUTION:
            break
        regions = regions.repeat(2, axis=0).repeat(2, axis=1)
        inherited = np.ones(regions.shape, dtype=bool)
        while (uncertain := inherited & _on_a_boundary(regions)).any():
            evaluate(regions, uncertain)
            inherited &= ~uncertain
    return regions


def _on_a_boundary(regions: Array) -> Array:
    sides = generate_binary_structure(2, 1)
    lowest, highest = (f(regions, footprint=sides) for f in (minimum_filter, maximum_filter))
    return np.asarray(lowest != highest)


def _margins(regions: Array) -> Iterator[tuple[int, Array]]:
    """Yield each region with its margin, an array over the corners of the cells.

    The margin is the fraction of nearby cells that belong to the region, less the largest such
    fraction of any other region. It is positive inside the region, and zero on a smooth boundary. A
    region that is only a line of degenerate points has no positive margin, and is left out.
    """

    def fraction(region: int) -> Array:
        cells = gaussian_filter((regions == region).astype(float), _SMOOTHING, mode="nearest")
        cells = np.pad(cells, 1, mode="edge")
        return np.asarray(cells[1:, 1:] + cells[1:, :-1] + cells[:-1, 1:] + cells[:-1, :-1])

    found = np.unique(regions).tolist()
    largest = second = np.zeros((len(regions) + 1,) * 2)
    for own in map(fraction, found):
        second = np.maximum(second, np.minimum(largest, own))
        largest = np.maximum(largest, own)
    for region in found:
        own = fraction(region)
        margin = own - np.where(own == largest, second, largest)
        if margin.max() > 0:
            yield region, margin


def _label_position(name: str, inside: Array) -> tuple[float, float] | None:
    """The point of the unit square that is deepest in the region, or None if no name fits there."""
    stretch = (len(name) / 2 + 1, 1)  # A name is that much wider than it is high.
    depth = distance_transform_edt(np.pad(inside, 1), sampling=stretch)[1:-1, 1:-1]
    if (depth.max() - 0.5) / len(inside) < _HALF_LETTER_WIDTH * (len(name) + 1):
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
