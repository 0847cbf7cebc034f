"""The three pictures that both a plot and a page can show, drawn on any `Surface`.

Markers and line styles have Matplotlib's names. Parts have a gid such as "state-2" or "sigma".
"""

from enum import StrEnum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.scene import Scene
from qsd_sdp.teaching.viewing import View

SIGMA_COLOR = "#0072B2"
GUIDE_COLOR = "#66788C"
_ARROW_COLOR = "#222222"
_AXES_LENGTH = 1.15  # The coordinate axes stick out of the Bloch sphere.


class Material(StrEnum):
    """How a ball looks in 3-D."""

    #: It hides what is behind it.
    SOLID = auto()
    #: It tints what is inside it and behind it.
    GLASS = auto()
    #: Only its outline is drawn.
    WIRE = auto()


class RoleStyle(NamedTuple):
    """Each role has its own colour, marker and line style, so that it is recognisable in grey."""

    color: str
    marker: str
    linestyle: str


ROLE_STYLES = {
    Role.GUESSABLE: RoleStyle("#D55E00", "o", "-"),
    Role.NEARLY_GUESSABLE: RoleStyle("#009E73", "D", "--"),
    Role.UNGUESSABLE: RoleStyle("#666666", "X", ":"),
}


class LegendEntry(NamedTuple):
    label: str
    color: str
    marker: str = ""
    linestyle: str = "-"
    linewidth: float = 1.5
    fillstyle: str = "full"


class Surface(Protocol):
    #: Whether the picture is in 3-D.
    is_3d: bool

    def look_from(self, view: View) -> Array:
        """Set the view of a 3-D picture, and return the direction towards the eye.

        A flat picture ignores `view`, and is seen along the normal of its plane.
        """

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
    ) -> None: ...

    def mark(self, point: Array, **style: Any) -> None: ...

    def line(self, points: ArrayLike, **style: Any) -> None: ...

    def arrow(self, start: Array, end: Array, color: str, gid: str) -> None: ...

    def label(self, point: Array, text: str, away: Array, color: str = "black") -> None: ...

    def axes_through_origin(self, length: float) -> None: ...

    def axes_in_corner(self) -> None: ...


def draw_states(
    surface: Surface, scene: Scene, points: Array, radii: Array, label_sides: Array
) -> list[LegendEntry]:
    """Draw each state's mark, ball and label. `label_sides` points to where the labels go."""
    for x, role in scene.roles.items():
        color, marker, linestyle = ROLE_STYLES[role]
        size = 6.5 if x in scene.labelled else 3.5
        surface.mark(points[x], color=color, marker=marker, markersize=size, gid=f"center-{x}")
        if x in scene.labelled:
            # A ball that does not touch sigma must not hide those that do.
            material = Material.WIRE if role is Role.UNGUESSABLE else Material.SOLID
            surface.ball(points[x], radii[x], color, f"state-{x}", linestyle, material=material)
            surface.label(points[x], scene.label(x), label_sides[x])
    return [
        LegendEntry(role, color, marker=marker, linestyle=linestyle if radii.any() else "none")
        for role, (color, marker, linestyle) in ROLE_STYLES.items()
        if role in scene.roles.values()
    ]


def draw_enclosing_ball(
    surface: Surface, scene: Scene, view: View | None = None
) -> list[LegendEntry]:
    return _draw_balls(surface, scene, scene.ensemble.priors, scene.t, "σ, radius $t$", view)


def draw_interior_ball(
    surface: Surface, scene: Scene, view: View | None = None
) -> list[LegendEntry]:
    priors = scene.ensemble.priors
    radius = max(0, scene.t - priors.max())
    return _draw_balls(surface, scene, priors.max() - priors, radius, "σ, radius $t - p$", view)


def _draw_balls(
    surface: Surface, scene: Scene, radii: Array, radius: float, name: str, view: View | None
) -> list[LegendEntry]:
    eye = surface.look_from(view or scene.view_of_balls())
    surface.ball(scene.s, radius, SIGMA_COLOR, "sigma", width=2, material=Material.GLASS)
    surface.mark(scene.s, color=SIGMA_COLOR, marker="+", markersize=10, gid="sigma-center")
    label_sides = scene.centers - scene.s
    for x in scene.effects:
        # The arrow runs through this centre, so label it sideways.
        if np.linalg.norm(label_sides[x]) < 0.99 * radius:
            label_sides[x] = np.cross(eye, label_sides[x])
    legend = draw_states(surface, scene, scene.centers, radii, label_sides)
    legend.append(LegendEntry(name, SIGMA_COLOR, linewidth=2))
    for x, effect in scene.effects.items():
        contact = scene.s + radius * effect.direction
        surface.arrow(scene.s, contact, _ARROW_COLOR, f"effect-{x}")
        if surface.is_3d:  # In 3-D the outlines do not show where two balls touch.
            surface.mark(contact, color=SIGMA_COLOR, marker="o", fillstyle="none", markersize=9)
    if scene.effects and surface.is_3d:
        legend.append(
            LegendEntry(
                "point of contact", SIGMA_COLOR, marker="o", linestyle="none", fillstyle="none"
            )
        )
    if scene.effects:
        legend.append(LegendEntry("measurement direction", _ARROW_COLOR, marker=">"))
    if surface.is_3d:
        surface.axes_in_corner()
    return legend


def draw_bloch_sphere(
    surface: Surface, scene: Scene, view: View | None = None
) -> list[LegendEntry]:
    eye = surface.look_from(view or scene.view_of_sphere())
    origin, vectors = np.zeros(3), scene.bloch_vectors
    surface.ball(origin, 1, GUIDE_COLOR, "sphere", material=Material.GLASS)
    legend = draw_states(surface, scene, vectors, np.zeros(len(vectors)), vectors)
    for x in scene.labelled:
        color, foot = ROLE_STYLES[scene.roles[x]].color, vectors[x] * [1, 1, 0]
        surface.line([origin, vectors[x]], color=color, linewidth=1)
        surface.line([origin, foot, vectors[x]], color=color, linewidth=0.9, linestyle=":")
    legend.append(LegendEntry("drop to the equator's plane", GUIDE_COLOR, linestyle=":"))
    for x, (trace, direction) in scene.effects.items():
        surface.arrow(origin, trace * direction, SIGMA_COLOR, f"effect-{x}")
        side = np.cross(direction, eye)
        surface.label(0.7 * trace * direction, f"E({scene.label(x)})", side, SIGMA_COLOR)
    if scene.effects:
        legend.append(LegendEntry("effect, as long as its trace", SIGMA_COLOR, marker=">"))
    surface.axes_through_origin(_AXES_LENGTH)
    return legend
