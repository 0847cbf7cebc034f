"""Draw balls, arrows and labels that live in R^3, on flat or on 3-D axes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError
from qsd_sdp.teaching.drawing import GUIDE_COLOR, LegendEntry, Material
from qsd_sdp.teaching.plots.artists import Arrow, HalfEquator, Mark, Outline, Surfaces, Triad
from qsd_sdp.teaching.plots.labels import Label, text_arguments
from qsd_sdp.teaching.plots.shading import Sphere
from qsd_sdp.teaching.plots.viewport import Viewport
from qsd_sdp.teaching.viewing import View, flat_frame, framing

#: Where to draw: on given axes, on new axes in a given figure, or in a new figure.
Target = Axes | Figure | None

SIZE = (6.4, 6.4)
# The margin of a flat picture and the zoom of a 3-D one both leave room for the labels.
_FLAT_MARGIN = 1.24
_ZOOM = 1.42
_TITLE_PAD = 22


def new_axes(target: Target, is_3d: bool = False) -> Axes:
    """Use the given axes; or add some to the given figure, or to a new one."""
    if target is None:
        import matplotlib.pyplot as plt

        target = plt.figure(figsize=SIZE, layout="constrained")
    if isinstance(target, Figure):
        return target.add_subplot(projection="3d" if is_3d else None)
    if is_3d and target.name != "3d":
        raise InputError("this picture is not flat; pass axes made with projection='3d', or none")
    return target


def legend_below(ax: Axes, handles: Sequence[Artist]) -> Legend:
    return ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=0.5 if ax.name == "3d" else 4,
        ncols=2,
        frameon=False,
        fontsize=9,
    )


class Canvas(Viewport):
    """A `Surface` on Matplotlib's axes."""

    def __init__(self, target: Target, points: Array | None, *, typeset: bool = False) -> None:
        """The picture is flat if `points` are coplanar and the axes allow it. None asks for 3-D."""
        flat = None if points is None else flat_frame(points)
        ax = new_axes(target, is_3d=flat is None)
        frame, names = (np.eye(3), ("x", "y", "z")) if flat is None or ax.name == "3d" else flat
        super().__init__(ax, frame)
        self.typeset = typeset
        self.ax.set(**{f"{axis}label": name for axis, name in zip("xyz", names, strict=False)})
        self.marks: list[Array] = []
        self.labels: list[Label] = []
        self.spheres: list[Sphere] = []
        if self.is_3d:
            self.ax.set_proj_type("ortho")
            self.ax.computed_zorder = False
            # A box with ticks invites reading off coordinates, which a projection does not allow.
            self.ax.set_axis_off()

    def look_from(self, view: View) -> Array:
        if not self.is_3d:
            return np.cross(*self.frame)
        self.ax.view_init(elev=view.elevation, azim=view.azimuth)
        return view.eye

    def line(self, points: ArrayLike, **style: object) -> None:
        self.ax.plot(*(self.frame @ np.transpose(points)), **style)

    def mark(self, point: Array, **style: object) -> None:
        self.marks.append(point)
        if self.is_3d:
            self.ax.add_artist(Mark(self, point, linestyle="none", zorder=5, **style))
        else:
            self.line([point], linestyle="none", zorder=5, **style)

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
        if radius <= 0:
            return
        self.spheres.append(Sphere(center=center, radius=radius, color=color, material=material))
        style = {"edgecolor": color, "linestyle": linestyle, "linewidth": width, "gid": gid}
        if not self.is_3d:
            disc = Circle(tuple(self.frame @ center), radius, facecolor=(color, 0.08), **style)
            self.ax.add_artist(disc)
            return
        outline = Outline(self, center, radius)
        outline.set(fill=False, clip_on=False, in_layout=False, **style)
        self.ax.add_artist(outline)
        # Shading shows a solid ball, so its outline is only a faint hint of the hidden part.
        if material is Material.SOLID:
            outline.set(linewidth=0.6, alpha=0.4)
        if material is Material.GLASS:
            half = partial(HalfEquator, self, center, radius, color=color, alpha=0.6, linewidth=0.9)
            self.ax.add_artist(half(near=True))
            self.ax.add_artist(half(near=False, linestyle=(0, (2, 3)), zorder=0))

    def arrow(self, start: Array, end: Array, color: str, gid: str) -> None:
        self.ax.add_artist(Arrow(self, start, end, color, gid))

    def label(self, point: Array, text: str, away: Array, color: str = "black") -> None:
        self._add_label(point, away, color=color, **text_arguments(text, typeset=self.typeset))

    def _add_label(self, point: Array, away: Array, **style: Any) -> None:
        label = Label(self, point, away, self.marks, tuple(self.labels), **style)
        self.labels.append(label)
        self.ax.add_artist(label)

    def axes_through_origin(self, length: float) -> None:
        for name, axis in zip("xyz", np.eye(3), strict=True):
            self.line([-axis, length * axis], color=GUIDE_COLOR, linewidth=0.8, zorder=0)
            self._add_label(length * axis, axis, text=f"${name}$", color=GUIDE_COLOR)

    def axes_in_corner(self) -> None:
        self.ax.add_artist(Triad(self, GUIDE_COLOR))

    def finish(self, title: str, legend: Sequence[LegendEntry | Artist]) -> Axes:
        centers = np.array([*self.marks, *(sphere.center for sphere in self.spheres)])
        radii = np.array([0] * len(self.marks) + [sphere.radius for sphere in self.spheres])
        self.middle, self.half_width = framing(centers, radii, self.frame)
        if self.is_3d:
            self.ax.set_box_aspect((1, 1, 1), zoom=_ZOOM)
            self.ax.add_artist(Surfaces(self, self.spheres))
        else:
            self.half_width *= _FLAT_MARGIN
            self.ax.set_aspect("equal")
        for axis, middle in zip("xyz", self.frame @ self.middle, strict=False):
            self.ax.set(**{f"{axis}lim": (middle - self.half_width, middle + self.half_width)})
        self.ax.set_title(title, pad=_TITLE_PAD if self.is_3d else None)
        handles = [
            Line2D([], [], **key._asdict()) if isinstance(key, LegendEntry) else key
            for key in legend
        ]
        legend_below(self.ax, handles)
        ax: Axes = self.ax
        return ax
