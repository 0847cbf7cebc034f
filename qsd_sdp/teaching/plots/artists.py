"""Artists for 3-D axes. Each projects itself when drawn, so it follows a change of view."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.text import Text
from matplotlib.transforms import Bbox, TransformedBbox
from mpl_toolkits.mplot3d.art3d import Line3D

from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.plots.shading import Sphere, shaded
from qsd_sdp.teaching.plots.viewport import Viewport

_RING_POINTS = 145
# The triad's position, arm length and gap before each letter, as fractions of the axes' width.
_TRIAD_CORNER = np.array([0.06, 0.06])
_TRIAD_ARM = 0.07
_TRIAD_GAP = 0.025
_PERSPECTIVE = 0.4  # A mark is larger by this fraction at the front, and smaller at the back.
_BEHIND = -0.05  # An arrow points away from the eye if the cosine of their angle is below this.


class _Projected:
    """A base for patches that project themselves when drawn.

    3-D axes call `do_3d_projection` on each patch for its depth. These patches keep their z-order,
    so the answer is not used.
    """

    def do_3d_projection(self) -> float:
        return 0.0


class Outline(_Projected, Circle):
    """A sphere's silhouette, which in a parallel projection is a circle from every side."""

    def __init__(self, viewport: Viewport, center: Array, radius: float) -> None:
        super().__init__((0, 0), 0)
        self.viewport, self.middle, self.size = viewport, center, radius

    def draw(self, renderer: Any) -> None:
        self.center = self.viewport.projected(self.middle)
        rim = np.array(
            [self.viewport.projected(self.middle + self.size * axis) for axis in np.eye(3)]
        )
        self.width, self.height = 2 * np.linalg.norm(rim - self.center, axis=0)
        super().draw(renderer)


class Arrow(_Projected, FancyArrowPatch):
    """An arrow that, in 3-D, is bold if it comes towards the eye and thin if it recedes."""

    def __init__(self, viewport: Viewport, start: Array, end: Array, color: str, gid: str) -> None:
        super().__init__(
            (0, 0), (0, 0), arrowstyle="-|>", mutation_scale=13, shrinkA=0, shrinkB=0, zorder=6
        )
        self.set(color=color, gid=gid, linewidth=1.3, in_layout=False)
        self.viewport, self.start, self.end = viewport, start, end

    def draw(self, renderer: Any) -> None:
        if self.viewport.is_3d:
            along = self.end - self.start
            recedes = self.viewport.screen()[2] @ along < _BEHIND * np.linalg.norm(along)
            self.set(linewidth=1 if recedes else 1.9, mutation_scale=11 if recedes else 17)
        self.set_positions(self.viewport.projected(self.start), self.viewport.projected(self.end))
        super().draw(renderer)


class Mark(Line3D):  # type: ignore[misc]
    """A point that is drawn larger the nearer it is."""

    def __init__(self, viewport: Viewport, point: Array, **style: Any) -> None:
        super().__init__(*point[:, None], **style)
        self.viewport = viewport
        self.point = point
        self.usual_size = self.get_markersize()

    def draw(self, renderer: Any) -> None:
        nearness = (
            self.viewport.screen()[2]
            @ (self.point - self.viewport.middle)
            / self.viewport.half_width
        )
        self.set_markersize(self.usual_size * (1 + _PERSPECTIVE * nearness))
        super().draw(renderer)


class HalfEquator(Line2D):
    """The half of a sphere's equator that faces the eye, or the other half."""

    def __init__(
        self, viewport: Viewport, center: Array, radius: float, *, near: bool, **style: Any
    ) -> None:
        super().__init__([], [], **style)
        turn = np.linspace(0, 2 * np.pi, _RING_POINTS)
        self.spokes = radius * np.column_stack([np.cos(turn), np.sin(turn), np.zeros_like(turn)])
        self.viewport = viewport
        self.middle = center
        self.near = near

    def draw(self, renderer: Any) -> None:
        points = np.array([self.viewport.projected(self.middle + spoke) for spoke in self.spokes])
        points[(self.spokes @ self.viewport.screen()[2] >= 0) != self.near] = np.nan
        self.set_data(*points.T)
        super().draw(renderer)


class Surfaces(BboxImage):
    """All the balls of a picture, shaded. Their centres are in the picture's own coordinates."""

    def __init__(self, viewport: Viewport, spheres: list[Sphere]) -> None:
        self.square = Bbox.unit()
        placed = TransformedBbox(self.square, viewport.ax.transData)
        super().__init__(placed, origin="lower", interpolation="bilinear")
        self.set(gid="surfaces", zorder=0.5, in_layout=False, clip_on=False)
        self.viewport = viewport
        self.spheres = spheres
        self.shaded_for: Array | None = None

    def draw(self, renderer: Any, *args: Any, **kwargs: Any) -> None:
        viewport, screen = self.viewport, self.viewport.screen()
        if self.shaded_for is None or not np.allclose(screen, self.shaded_for):
            turned = [
                sphere._replace(center=screen @ (sphere.center - viewport.middle))
                for sphere in self.spheres
            ]
            self.set_data(shaded(turned, viewport.half_width))
            self.shaded_for = screen
        diagonal = viewport.half_width * (screen[0] + screen[1])
        corners = [viewport.projected(viewport.middle + side * diagonal) for side in (-1, 1)]
        self.square.set_points(np.array(corners))
        super().draw(renderer, *args, **kwargs)


class Triad(Artist):
    """The directions of x, y and z, in the lower left corner."""

    def __init__(self, viewport: Viewport, color: str) -> None:
        super().__init__()
        self.viewport = viewport
        self.color = color
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        style: dict[str, Any] = {"color": self.color, "transform": self.viewport.ax.transAxes}
        for name, arm in zip("xyz", _TRIAD_ARM * self.viewport.screen()[:2].T, strict=True):
            line = Line2D(*np.transpose([_TRIAD_CORNER, _TRIAD_CORNER + arm]), linewidth=1, **style)
            x, y = _TRIAD_CORNER + arm * (1 + _TRIAD_GAP / np.maximum(np.hypot(*arm), _TRIAD_GAP))
            for part in (line, Text(x, y, f"${name}$", ha="center", va="center", **style)):
                part.set_figure(self.viewport.ax.figure)
                part.draw(renderer)
