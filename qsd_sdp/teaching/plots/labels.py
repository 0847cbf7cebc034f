"""Users' words in a plot: shown as typed, and placed where there is room."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Annotation, Text

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import visible
from qsd_sdp.teaching.labelling import cannot_typeset, has_maths, shortened
from qsd_sdp.teaching.plots.viewport import Viewport

# The candidate positions of a label: angles in degrees from its preferred side, and distances in
# typographic points from its mark.
_ANGLES = (0, 40, -40, 80, -80, 120, -120, 180)
_DISTANCES = (8, 20, 34, 50)


def text_arguments(text: str, *, typeset: bool = False) -> dict[str, Any]:
    """Arguments for a Matplotlib text that shows a user's words.

    Nothing in them is interpreted, except with `typeset` the maths between dollar signs.
    """
    shown = visible(text)
    if typeset and has_maths(shown):
        try:
            MathTextParser("path").parse(shown)
        except (ValueError, RecursionError):
            raise cannot_typeset(text) from None
        return {"text": shown, "parse_math": True, "usetex": False}
    return {"text": shortened(shown), "parse_math": False, "usetex": False}


def axis_label(name: str) -> str:
    """A parameter's name, with its dollar signs escaped.

    Switching maths off for the axis instead would also affect a label that the caller sets later.
    """
    return name.replace("$", r"\$")


class Label(Annotation):
    """A text that moves to a free spot near its point whenever it is drawn.

    It prefers the side that `away` points to, and keeps clear of `marks` and the `earlier` labels.
    """

    def __init__(
        self,
        viewport: Viewport,
        point: Array,
        away: Array,
        marks: Sequence[Array],
        earlier: Sequence["Label"],
        **style: Any,
    ) -> None:
        box = {
            "boxstyle": "round,pad=0.12",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.75,
        }
        super().__init__(
            xy=(0, 0),
            xytext=(0, 0),
            textcoords="offset pixels",
            ha="center",
            va="center",
            bbox=box,
            zorder=7,
            **style,
        )
        self.viewport, self.point, self.away = viewport, point, away
        self.marks, self.earlier = marks, earlier
        self.box: Any = None
        self.set_in_layout(False)
        self.set_annotation_clip(False)

    def draw(self, renderer: Any) -> None:
        viewport, to_screen = self.viewport, self.viewport.ax.transData.transform
        self.xy, self.xyann = viewport.projected(self.point), (0, 0)
        self.update_positions(renderer)
        point_size, centred = renderer.points_to_pixels(1), Text.get_window_extent(self, renderer)
        marks = [to_screen(viewport.projected(mark)) for mark in self.marks]
        taken = [label.box for label in self.earlier if label.box is not None]
        dx, dy = to_screen(viewport.projected(self.point + self.away)) - to_screen(self.xy)
        angles = np.arctan2(dy, dx) + np.radians(_ANGLES)
        frame = viewport.ax.bbox
        for distance, angle in ((d * point_size, a) for d in _DISTANCES for a in angles):
            clearance = np.array([centred.width / 2 + distance, centred.height / 2 + distance])
            unit = np.array([np.cos(angle), np.sin(angle)])
            offset = clearance * unit / np.abs(unit).max() ** 0.7
            box = centred.translated(*offset)
            inside = frame.contains(*box.min) and frame.contains(*box.max)
            if (
                inside
                and not box.padded(5 * point_size).count_overlaps(taken)
                and not box.padded(3 * point_size).count_contains(marks)
            ):
                break
        self.xyann, self.box = tuple(offset), box
        super().draw(renderer)
