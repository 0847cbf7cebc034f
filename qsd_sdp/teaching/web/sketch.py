"""A picture as data, which picture/picture.js draws in the page."""

import html
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.drawing import GUIDE_COLOR, LegendEntry, Material
from qsd_sdp.teaching.labelling import has_maths, shortened
from qsd_sdp.teaching.viewing import View, flat_frame, framing
from qsd_sdp.teaching.web.typesetting import label_html, with_maths

_MARGIN = 1.2  # The margin leaves room for the labels.
# Matplotlib sizes a marker by its width in points, and the page by half its width in pixels.
_PIXELS_PER_MARKER_POINT = 0.55
# These map Matplotlib's names to the names in picture/shapes.js.
_LINES = {"-": "solid", "--": "dashed", ":": "dotted"}
_MARKERS = {"o": "dot", "D": "diamond", "X": "cross", "+": "plus"}
_LEGEND_SIGNS = {"o": "●", "D": "◆", "X": "✕", ">": "→", "": "―"}


class Sketch:
    """A `Surface` for a page. It is flat if `points` are coplanar; None asks for 3-D."""

    def __init__(self, points: Array | None, *, typeset: bool) -> None:
        flat = None if points is None else flat_frame(points)
        self.is_3d = flat is None
        self.frame: Array = np.eye(3) if flat is None else flat[0]
        self.typeset = typeset
        self.camera: dict[str, Any] = {"plane": self.frame}
        self.shapes: list[dict[str, Any]] = []
        self.labels: list[dict[str, Any]] = []
        self.label_markup: list[str] = []

    def look_from(self, view: View) -> Array:
        if not self.is_3d:
            return np.cross(*self.frame)
        self.camera = {"view": view._asdict()}
        return view.eye

    def ball(
        self,
        center: Array,
        radius: float,
        color: str,
        gid: str,
        linestyle: str = "-",
        width: float = 1.3,
        *,
        material: Material = Material.SOLID,
    ) -> None:
        if radius > 0:
            style = {
                "color": color,
                "line": _LINES[linestyle],
                "width": width,
                "material": material,
            }
            self._add("ball", name=gid, center=center, radius=radius, **style)

    def mark(self, point: Array, **style: Any) -> None:
        marker = "ring" if style.get("fillstyle") == "none" else _MARKERS[style["marker"]]
        size = _PIXELS_PER_MARKER_POINT * style["markersize"]
        color = style["color"]
        self._add("mark", name=style.get("gid"), at=point, marker=marker, size=size, color=color)

    def line(self, points: ArrayLike, **style: Any) -> None:
        line = _LINES[style.get("linestyle", "-")]
        self._add("line", points=points, color=style["color"], width=style["linewidth"], line=line)

    def arrow(self, start: Array, end: Array, color: str, gid: str) -> None:
        self._add("arrow", name=gid, start=start, end=end, color=color)

    def label(self, point: Array, text: str, away: Array, color: str = "black") -> None:
        if not (self.typeset and has_maths(text)):
            text = shortened(text)
        self.labels.append({"at": point, "away": away, "color": color})
        self.label_markup.append(label_html(text, typeset=self.typeset))

    def axes_through_origin(self, length: float) -> None:
        for name, axis in zip("xyz", np.eye(3), strict=True):
            self.line([-axis, length * axis], color=GUIDE_COLOR, linewidth=0.8)
            self.label(length * axis, name, axis, GUIDE_COLOR)

    def axes_in_corner(self) -> None:
        self._add("triad", color=GUIDE_COLOR)

    def to_html(self, description: str) -> str:
        """The picture's HTML element.

        The labels are HTML in a template, in the order of their positions in the JSON data. So the
        data contain none of the user's words.
        """
        placed = [shape for shape in self.shapes if shape["kind"] in ("ball", "mark")]
        centers = np.array([shape.get("center", shape.get("at")) for shape in placed])
        radii = np.array([shape.get("radius", 0) for shape in placed])
        middle, half = framing(centers, radii, self.frame)
        content = {
            "shapes": self.shapes,
            "labels": self.labels,
            "middle": middle,
            "half": _MARGIN * half,
        }
        data = json.dumps({"camera": self.camera, "content": content}, default=np.ndarray.tolist)
        labels = "".join(f"<span>{markup}</span>" for markup in self.label_markup)
        role = "application" if self.is_3d else "img"
        return (
            f'<div class="picture" role="{role}" aria-label="{description}" '
            f'data-sketch="{html.escape(data)}"><template>{labels}</template>'
            "<noscript>This picture needs JavaScript.</noscript></div>"
        )

    def _add(self, kind: str, **fields: object) -> None:
        self.shapes.append({"kind": kind, **fields})


def legend_html(keys: Sequence[LegendEntry]) -> str:
    entries = []
    for key in keys:
        sign = _LEGEND_SIGNS[key.marker]
        if key.fillstyle == "none":
            sign = "○"
        elif not key.marker and key.linestyle == ":":
            sign = "⋯"
        swatch = f'<span style="color: {key.color}">{sign}</span>'
        entries.append(f"<span>{swatch} {with_maths(key.label)}</span>")
    return f'<div class="legend">{"".join(entries)}</div>'
