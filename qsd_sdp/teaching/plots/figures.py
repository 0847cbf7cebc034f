"""Whole figures for the command line and the HTML page.

They need no display, and leave pyplot alone.
"""

import re
import warnings
from collections.abc import Callable
from pathlib import PurePath
from typing import BinaryIO

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qsd_sdp.errors import notify
from qsd_sdp.files.disk import atomic
from qsd_sdp.teaching.plots import balls, charts, claims, curves, maps
from qsd_sdp.teaching.plots.canvas import SIZE

_DOTS_PER_INCH = 130
_MISSING_GLYPH = "Glyph .* missing"
_KINDS: dict[str, Callable[..., Axes]] = {
    "interior": balls.plot_interior_ball,
    "enclosing": balls.plot_enclosing_ball,
    "bloch": balls.plot_bloch,
    "equidistant": balls.plot_equidistant_curves,
    "cones": balls.plot_light_cones,
    "bounds": charts.plot_bounds,
    "map": maps.plot_guess_map,
    "claim": claims.plot_claim,
    "sweep": curves.plot_sweep,
}


def draw(kind: str, *subject: object, **options: object) -> Figure:
    figure = Figure(figsize=SIZE, layout="constrained")
    _KINDS[kind](*subject, figure, **options)
    return figure


def save_figure(figure: Figure, path: str) -> None:
    with atomic(path) as file:
        write_figure(figure, file, PurePath(path).suffix[1:].lower())


def write_figure(figure: Figure, file: BinaryIO, suffix: str) -> None:
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure.savefig(file, format=suffix, dpi=_DOTS_PER_INCH)
    # In SVG text stays text, so the viewer's fonts cover every script.
    if suffix != "svg" and any(re.match(_MISSING_GLYPH, str(each.message)) for each in caught):
        message = "the font lacks some letters of the labels; an .svg file would show them"
        notify(message, stacklevel=2)
