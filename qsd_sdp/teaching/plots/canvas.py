"""Draw balls, arrows and labels that live in R^3, on flat or on 3-D axes."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import proj3d
from numpy.typing import ArrayLike

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError
from qsd_sdp.teaching.plots.labels import Label, as_typed
from qsd_sdp.teaching.plots.solids import Arrow, Outline
from qsd_sdp.teaching.viewing import flat_frame

#: Where to draw: on given axes, on new axes in a given figure, or in a new figure.
Target = Axes | Figure | None

SIZE = (6.4, 6.4)


def new_axes(target: Target, solid: bool = False) -> Axes:
    """Use the given axes; or add some to the given figure, or to a new one."""
    if target is None:
        import matplotlib.pyplot as plt

        target = plt.figure(figsize=SIZE, layout="constrained")
    if isinstance(target, Figure):
        return target.add_subplot(projection="3d" if solid else None)
    if solid and target.name != "3d":
        raise InputError("this picture is not flat; pass axes made with projection='3d', or none")
    return target


def legend_below(ax: Axes, handles: Sequence[Artist]) -> Legend:
    return ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=2,
        frameon=False,
        fontsize=9,
    )


class Canvas:
    def __init__(self, target: Target, points: Array | None) -> None:
        """The picture is flat if `points` are coplanar and the axes allow it. None asks for 3-D."""
        frame = None if points is None else flat_frame(points)
        #: Flat or 3-D axes. Matplotlib has no types for the second kind.
        self.ax = cast(Any, new_axes(target, solid=frame is None))
        self.solid = self.ax.name == "3d"
        self.frame: Array
        self.frame, names = (np.eye(3), ("x", "y", "z")) if frame is None or self.solid else frame
        self.ax.set(**{f"{axis}label": name for axis, name in zip("xyz", names, strict=False)})
        self.extents: list[Array] = []
        self.marks: list[Array] = []
        self.labels: list[Label] = []
        if self.solid:
            self.ax.set_proj_type("ortho")
            self.ax.computed_zorder = False
            self.ax.grid(False)

    def face(self, directions: Array) -> Array:
        """Turn 3-D axes so that no direction hides behind another or points at the eye.

        Return the eye's direction.
        """
        if not self.solid:
            return np.cross(*self.frame)
        up, around = np.radians(np.meshgrid(np.arange(12, 40, 6), np.arange(-70, 290, 10))).reshape(
            2, -1
        )
        eyes = np.column_stack(
            [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
        )
        # Not along an axis, whose ticks would pile up.
        eyes = eyes[np.abs(np.sin(2 * around)) > 0.6]
        ends = np.vstack([directions, np.zeros(3)])
        edges = (ends[:, None] - ends)[np.triu_indices(len(ends), 1)]
        eye: Array = eyes[
            np.linalg.norm(np.cross(eyes[:, None], edges), axis=2).min(axis=1, initial=2).argmax()
        ]
        self.ax.view_init(
            elev=np.degrees(np.arcsin(eye[2])), azim=np.degrees(np.arctan2(eye[1], eye[0]))
        )
        return eye

    def projected(self, point: Array) -> tuple[float, float]:
        x, y, *_ = (
            proj3d.proj_transform(*point, self.ax.get_proj()) if self.solid else self.frame @ point
        )
        return float(x), float(y)

    def line(self, points: ArrayLike, **style: object) -> None:
        self.ax.plot(*(self.frame @ np.transpose(points)), **style)

    def mark(self, point: Array, **style: object) -> None:
        self.marks.append(point)
        self.extents.append(self.frame @ point)
        self.line([point], linestyle="none", zorder=5, **style)

    def ball(
        self,
        center: Array,
        radius: float,
        color: str,
        gid: str,
        linestyle: str = "-",
        width: float = 1.3,
    ) -> None:
        middle = self.frame @ center
        self.extents += [middle - radius, middle + radius]
        if radius <= 0:
            return
        disc = Outline(self, center, radius) if self.solid else Circle(tuple(middle), radius)
        disc.set(
            facecolor=(color, 0.08), edgecolor=color, linestyle=linestyle, linewidth=width, gid=gid
        )
        self.ax.add_artist(disc)
        if self.solid:  # The equator shows that the outline is a sphere's.
            turn = np.linspace(0, 2 * np.pi, 73)
            ring = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
            self.line(
                center + radius * ring, color=color, alpha=0.35, linewidth=0.7, gid=f"{gid}-equator"
            )

    def arrow(self, start: Array, end: Array, color: str, gid: str) -> None:
        self.ax.add_artist(Arrow(self, start, end, color, gid))

    def label(self, point: Array, text: str, away: Array, color: str = "black") -> None:
        self.labels.append(Label(self, point, away, color=color, **as_typed(text)))
        self.ax.add_artist(self.labels[-1])

    def finish(self, title: str, legend: Sequence[Artist]) -> Axes:
        low, high = np.min(self.extents, axis=0), np.max(self.extents, axis=0)
        middle = (low + high) / 2
        margin = 1.0 if self.solid else 1.24  # 3-D axes leave room for the labels by themselves.
        half = margin * (high - low).max() / 2 or 0.5
        self.ax.set(
            **{f"{axis}lim": (m - half, m + half) for axis, m in zip("xyz", middle, strict=False)}
        )
        if self.solid:
            self.ax.set_box_aspect((1, 1, 1), zoom=0.98)
            for axis, m in zip((self.ax.xaxis, self.ax.yaxis, self.ax.zaxis), middle, strict=True):
                ticks = MaxNLocator(4, steps=[1, 2, 5]).tick_values(m - half, m + half)
                # Corners would collide.
                axis.set_ticks([tick for tick in ticks if abs(tick - m) < 0.85 * half])
        else:
            self.ax.set_aspect("equal")
        self.ax.set_title(title)
        legend_below(self.ax, legend)
        ax: Axes = self.ax
        return ax
