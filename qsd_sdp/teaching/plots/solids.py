"""Artists for 3-D axes. Each projects itself when drawn, so it follows a change of view."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.patches import Circle, FancyArrowPatch

from qsd_sdp.core.arrays import Array

if TYPE_CHECKING:
    from qsd_sdp.teaching.plots.canvas import Canvas


class _Projected:
    """3-D axes ask each patch for its depth.

    These project themselves when drawn, and keep their z-order.
    """

    def do_3d_projection(self) -> float:
        return 0.0


class Outline(_Projected, Circle):
    """A sphere's silhouette, which in a parallel projection is a circle from every side."""

    def __init__(self, canvas: "Canvas", center: Array, radius: float) -> None:
        super().__init__((0, 0), 0)
        self.canvas, self.middle, self.size = canvas, center, radius

    def draw(self, renderer: Any) -> None:
        self.center = self.canvas.projected(self.middle)
        rim = np.array(
            [self.canvas.projected(self.middle + self.size * axis) for axis in np.eye(3)]
        )
        self.width, self.height = 2 * np.linalg.norm(rim - self.center, axis=0)
        super().draw(renderer)


class Arrow(_Projected, FancyArrowPatch):
    def __init__(self, canvas: "Canvas", start: Array, end: Array, color: str, gid: str) -> None:
        super().__init__(
            (0, 0), (0, 0), arrowstyle="-|>", mutation_scale=13, shrinkA=0, shrinkB=0, zorder=6
        )
        self.set(color=color, gid=gid, linewidth=1.3, in_layout=False)
        self.canvas, self.start, self.end = canvas, start, end

    def draw(self, renderer: Any) -> None:
        self.set_positions(self.canvas.projected(self.start), self.canvas.projected(self.end))
        super().draw(renderer)
