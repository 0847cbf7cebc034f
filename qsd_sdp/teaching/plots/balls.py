"""Pictures of the qubit problem. Artists carry a gid such as "state-2", "sigma" or "effect-0"."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core import bloch
from qsd_sdp.core.arrays import Array
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.teaching.plots.canvas import GUIDE, Canvas, Target
from qsd_sdp.teaching.plots.shading import Material
from qsd_sdp.teaching.scene import LABELLED, Scene, scene_of
from qsd_sdp.teaching.viewing import flat_frame, noise_level, principal_axes, read_view
from qsd_sdp.verification import read_answer

_SIGMA = "#0072B2"
_EFFECT = "#222222"
_TRIAL = "#CC79A7"
_AXES_REACH = 1.15  # The coordinate axes stick out of the Bloch sphere.


class _Style(NamedTuple):
    """Roles differ in all three, so that they can be told apart in grey too."""

    color: str
    marker: str
    linestyle: str


_STYLES = {
    Role.GUESSABLE: _Style("#D55E00", "o", "-"),
    Role.NEARLY_GUESSABLE: _Style("#009E73", "D", "--"),
    Role.UNGUESSABLE: _Style("#666666", "X", ":"),
}


def _title(scene: Scene, what: str) -> str:
    title = f"{what}: $P_\\mathrm{{guess}}$ = {scene.solution.p_guess:.6g}"
    if len(scene.roles) < len(scene.ensemble):
        title += f"\n{len(scene.roles)} of {len(scene.ensemble):,} states drawn"
    return title


def _key(label: str, color: str, **style: Any) -> Line2D:
    return Line2D([], [], label=label, color=color, **style)


def _draw_states(
    canvas: Canvas, scene: Scene, points: Array, radii: Array, aways: Array
) -> list[Line2D]:
    for x, role in scene.roles.items():
        color, marker, linestyle = _STYLES[role]
        in_full = x in scene.in_full
        canvas.mark(
            points[x],
            color=color,
            marker=marker,
            markersize=6.5 if in_full else 3.5,
            gid=f"center-{x}",
        )
        if in_full:
            # A ball that does not touch sigma must not hide those that do.
            material = Material.WIRE if role is Role.UNGUESSABLE else Material.SOLID
            canvas.ball(points[x], radii[x], color, f"state-{x}", linestyle, material=material)
            canvas.label(points[x], scene.label(x), aways[x])
    return [
        _key(role, color, marker=marker, linestyle=linestyle if radii.any() else "none")
        for role, (color, marker, linestyle) in _STYLES.items()
        if role in scene.roles.values()
    ]


def _draw_balls(
    canvas: Canvas, scene: Scene, radii: Array, radius: float, name: str, view: Numeric | None
) -> list[Line2D]:
    canvas.ball(scene.s, radius, _SIGMA, "sigma", width=2, material=Material.GLASS)
    canvas.mark(scene.s, color=_SIGMA, marker="+", markersize=10, gid="sigma-center")
    eye = canvas.look_from(scene.view_of_balls() if view is None else read_view(view))
    aways = scene.centers - scene.s
    for x in scene.effects:
        # The arrow runs through this centre, so label it sideways.
        if np.linalg.norm(aways[x]) < 0.99 * radius:
            aways[x] = np.cross(eye, aways[x])
    legend = [
        *_draw_states(canvas, scene, scene.centers, radii, aways),
        _key(name, _SIGMA, linewidth=2),
    ]
    for x, (_, direction) in scene.effects.items():  # Each arrow ends where the two balls touch.
        canvas.arrow(scene.s, scene.s + radius * direction, _EFFECT, f"effect-{x}")
        if canvas.solid:  # In 3-D the outlines do not show it.
            canvas.mark(
                scene.s + radius * direction,
                color=_SIGMA,
                marker="o",
                fillstyle="none",
                markersize=9,
            )
    if scene.effects and canvas.solid:
        legend.append(_key("point of contact", _SIGMA, marker="o", fillstyle="none", lw=0))
    if scene.effects:
        legend.append(_key("measurement direction", _EFFECT, marker=">"))
    if canvas.solid:
        canvas.axes_in_corner()
    return legend


def _interior(canvas: Canvas, scene: Scene, view: Numeric | None = None) -> list[Line2D]:
    priors = scene.ensemble.priors
    radius = max(0, scene.t - priors.max())
    return _draw_balls(canvas, scene, priors.max() - priors, radius, "σ, radius $t - p$", view)


def plot_interior_ball(
    ensemble: Ensemble, ax: Target = None, *, view: Numeric | None = None, typeset: bool = False
) -> Axes:
    """The smallest ball that meets each state's ball, of radius max(p) - p_x around r_x.

    The picture is flat if the centres are coplanar, and 3-D otherwise or on 3-D axes.

    Parameters
    ----------
    view : (elevation, azimuth), optional
        In degrees. It asks for 3-D. By default a view is chosen that separates the states.
    typeset : bool
        Whether to typeset what a label has between dollar signs.
    """
    scene = scene_of(ensemble)
    canvas = Canvas(ax, scene.centers if view is None else None, typeset=typeset)
    return canvas.finish(_title(scene, "Interior ball"), _interior(canvas, scene, view))


def plot_enclosing_ball(
    ensemble: Ensemble,
    ax: Target = None,
    *,
    trial: Numeric | None = None,
    view: Numeric | None = None,
    typeset: bool = False,
) -> Axes:
    """The smallest ball around each state's ball, of radius p_x around r_x. Its radius is P_guess.

    `trial` is a 2 by 2 sigma of your own, drawn beside the optimal one. `view` and `typeset` are
    as in `plot_interior_ball`.
    """
    scene, points = scene_of(ensemble), contents_of(ensemble).states.centers
    if trial is not None:
        own = bloch.to_coordinates(np.asarray(read_answer(ensemble, None, trial).sigma))
        points = np.vstack([points, own[1:]])
    canvas = Canvas(ax, points if view is None else None, typeset=typeset)
    legend = _draw_balls(canvas, scene, ensemble.priors, scene.t, "σ, radius $t$", view)
    if trial is not None:
        canvas.ball(own[1:], own[0], _TRIAL, "trial", "-.", width=2.4, material=Material.GLASS)
        canvas.mark(own[1:], color=_TRIAL, marker="*", markersize=9)
        legend.append(_key("your σ", _TRIAL, linestyle="-.", linewidth=2.4))
    return canvas.finish(_title(scene, "Enclosing ball"), legend)


def plot_bloch(
    ensemble: Ensemble, ax: Target = None, *, view: Numeric | None = None, typeset: bool = False
) -> Axes:
    """The states in the Bloch sphere, with an arrow for each effect, as long as its trace.

    `view` and `typeset` are as in `plot_interior_ball`.
    """
    scene = scene_of(ensemble)
    canvas = Canvas(ax, None, typeset=typeset)
    eye = canvas.look_from(scene.view_of_sphere() if view is None else read_view(view))
    origin, vectors = np.zeros(3), scene.bloch_vectors
    canvas.ball(origin, 1, GUIDE, "sphere", material=Material.GLASS)
    legend = _draw_states(canvas, scene, vectors, np.zeros(len(ensemble)), vectors)
    for x in scene.in_full:
        color, foot = _STYLES[scene.roles[x]].color, vectors[x] * [1, 1, 0]
        canvas.line([origin, vectors[x]], color=color, linewidth=1)
        canvas.line([origin, foot, vectors[x]], color=color, lw=0.9, linestyle=":", gid=f"drop-{x}")
    legend.append(_key("drop to the equator's plane", GUIDE, linestyle=":"))
    for x, (trace, direction) in scene.effects.items():
        canvas.arrow(origin, trace * direction, _SIGMA, f"effect-{x}")
        side = np.cross(direction, eye)
        canvas.label(0.7 * trace * direction, f"E({scene.label(x)})", side, _SIGMA)
    if scene.effects:
        legend.append(_key("effect, as long as its trace", _SIGMA, marker=">"))
    canvas.axes_through_origin(_AXES_REACH)
    return canvas.finish(_title(scene, "States and measurement"), legend)


def plot_equidistant_curves(
    ensemble: Ensemble, ax: Target = None, *, typeset: bool = False
) -> Axes:
    """The interior ball, and the points as far from the likeliest state as from each ball."""
    scene = scene_of(ensemble)
    if flat_frame(scene.centers) is None or getattr(ax, "name", "") == "3d":
        raise InputError(
            "the equidistant curves need coplanar centres and flat axes; plot the interior ball"
        )
    canvas, first = Canvas(ax, scene.centers, typeset=typeset), int(ensemble.priors.argmax())
    legend, along = _interior(canvas, scene), np.linspace(-6, 6, 1201)
    for x in list(scene.roles)[:LABELLED]:
        axis = (scene.centers[x] - scene.centers[first]) / 2
        a, c = (ensemble.priors[first] - ensemble.priors[x]) / 2, float(np.linalg.norm(axis))
        if c > a:  # The foci are 2c apart, and the two branches 2a: the radius of the state's ball.
            across = np.cross(np.cross(*canvas.frame), axis) * np.sqrt(c * c - a * a) / c
            for side, name, linestyle in ((-1, "equidistant", "-"), (1, "far-branch", "--")):
                curve = np.outer(1 + side * a / c * np.cosh(along), axis) + np.outer(
                    np.sinh(along), across
                )
                canvas.line(
                    scene.centers[first] + curve,
                    color=_TRIAL,
                    linestyle=linestyle,
                    lw=1.2,
                    gid=f"{name}-{x}",
                )
    legend += [_key("equidistant", _TRIAL), _key("the other branch", _TRIAL, linestyle="--")]
    return canvas.finish(_title(scene, "Equidistant curves"), legend)


def plot_light_cones(ensemble: Ensemble, ax: Target = None, *, typeset: bool = False) -> Axes:
    """For centres on one line: each state's future cone, and sigma, the first point in all."""
    scene = scene_of(ensemble)
    spread = scene.centers - scene.centers.mean(axis=0)
    line = principal_axes(spread)[0]
    if (
        np.abs(np.cross(spread, line)).max() > noise_level(spread)
        or getattr(ax, "name", "") == "3d"
    ):
        raise InputError(
            "the light cones need centres on one line and flat axes; plot the enclosing ball"
        )
    line = line * np.sign(line[np.abs(line).argmax()])
    events = np.column_stack([scene.centers @ line, np.zeros(len(ensemble)), ensemble.priors])
    apex, canvas = np.array([scene.s @ line, 0, scene.t]), Canvas(ax, events, typeset=typeset)
    left, right = np.array([-3, 0, 3]), np.array([3, 0, 3])
    for x, role in scene.roles.items():
        color, _, linestyle = _STYLES[role]
        canvas.line(
            [events[x] + left, events[x], events[x] + right],
            color=color,
            linestyle=linestyle,
            gid=f"cone-{x}",
        )
    legend = _draw_states(canvas, scene, events, np.zeros(len(ensemble)), events - apex)
    feasible = np.array([apex + left, apex, apex + right])
    legend += canvas.ax.fill(
        *feasible.T[::2], color=_SIGMA, alpha=0.15, lw=0, label="feasible σ", gid="feasible"
    )
    canvas.mark(apex, color=_SIGMA, marker="*", markersize=13, gid="sigma-center")
    canvas.label(apex, "σ", np.array([0, 0, 1]), _SIGMA)
    canvas.ax.set(xlabel="position along the line of the centres", ylabel="trace: $p_x$ or $t$")
    return canvas.finish(_title(scene, "Light cones"), legend)
