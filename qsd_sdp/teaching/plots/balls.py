"""Pictures of the qubit problem. Artists carry a gid such as "state-2", "sigma" or "effect-0"."""

import numpy as np
from matplotlib.axes import Axes

from qsd_sdp.core import bloch
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.teaching.drawing import (
    ROLE_STYLES,
    SIGMA_COLOR,
    LegendEntry,
    Material,
    draw_bloch_sphere,
    draw_enclosing_ball,
    draw_interior_ball,
    draw_states,
)
from qsd_sdp.teaching.plots.canvas import Canvas, Target
from qsd_sdp.teaching.scene import MAX_LABELLED, Scene, scene_of
from qsd_sdp.teaching.viewing import View, flat_frame, noise_level, principal_axes, read_view
from qsd_sdp.verification import read_answer

_TRIAL_COLOR = "#CC79A7"


def _title(scene: Scene, what: str) -> str:
    title = f"{what}: $P_\\mathrm{{guess}}$ = {scene.solution.p_guess:.6g}"
    if len(scene.roles) < len(scene.ensemble):
        title += f"\n{len(scene.roles)} of {len(scene.ensemble):,} states drawn"
    return title


def _view(given: Numeric | None) -> View | None:
    return None if given is None else read_view(given)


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
    legend = draw_interior_ball(canvas, scene, _view(view))
    return canvas.finish(_title(scene, "Interior ball"), legend)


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
        trial_ball = bloch.to_coordinates(np.asarray(read_answer(ensemble, None, trial).sigma))
        points = np.vstack([points, trial_ball[1:]])
    canvas = Canvas(ax, points if view is None else None, typeset=typeset)
    legend = draw_enclosing_ball(canvas, scene, _view(view))
    if trial is not None:
        canvas.ball(
            trial_ball[1:],
            trial_ball[0],
            _TRIAL_COLOR,
            "trial",
            "-.",
            width=2.4,
            material=Material.GLASS,
        )
        canvas.mark(trial_ball[1:], color=_TRIAL_COLOR, marker="*", markersize=9)
        legend.append(LegendEntry("your σ", _TRIAL_COLOR, linestyle="-.", linewidth=2.4))
    return canvas.finish(_title(scene, "Enclosing ball"), legend)


def plot_bloch(
    ensemble: Ensemble, ax: Target = None, *, view: Numeric | None = None, typeset: bool = False
) -> Axes:
    """The states in the Bloch sphere, with an arrow for each effect, as long as its trace.

    `view` and `typeset` are as in `plot_interior_ball`.
    """
    scene = scene_of(ensemble)
    canvas = Canvas(ax, None, typeset=typeset)
    legend = draw_bloch_sphere(canvas, scene, _view(view))
    return canvas.finish(_title(scene, "States and measurement"), legend)


def plot_equidistant_curves(
    ensemble: Ensemble, ax: Target = None, *, typeset: bool = False
) -> Axes:
    """The interior ball, with a hyperbola for each state but the likeliest.

    A point on the solid branch is as far from the likeliest state as from the other state's ball.
    """
    scene = scene_of(ensemble)
    if flat_frame(scene.centers) is None or getattr(ax, "name", "") == "3d":
        raise InputError(
            "the equidistant curves need coplanar centres and flat axes; plot the interior ball"
        )
    canvas, first = Canvas(ax, scene.centers, typeset=typeset), int(ensemble.priors.argmax())
    legend, along = draw_interior_ball(canvas, scene), np.linspace(-6, 6, 1201)
    for x in list(scene.roles)[:MAX_LABELLED]:
        axis = (scene.centers[x] - scene.centers[first]) / 2
        a, c = (ensemble.priors[first] - ensemble.priors[x]) / 2, float(np.linalg.norm(axis))
        # The hyperbola's foci are 2c apart. Its branches are 2a apart, which is the radius of the
        # state's ball.
        if c > a:
            across = np.cross(np.cross(*canvas.frame), axis) * np.sqrt(c * c - a * a) / c
            for side, name, linestyle in ((-1, "equidistant", "-"), (1, "far-branch", "--")):
                curve = np.outer(1 + side * a / c * np.cosh(along), axis) + np.outer(
                    np.sinh(along), across
                )
                canvas.line(
                    scene.centers[first] + curve,
                    color=_TRIAL_COLOR,
                    linestyle=linestyle,
                    lw=1.2,
                    gid=f"{name}-{x}",
                )
    legend += [
        LegendEntry("equidistant", _TRIAL_COLOR),
        LegendEntry("the other branch", _TRIAL_COLOR, linestyle="--"),
    ]
    return canvas.finish(_title(scene, "Equidistant curves"), legend)


def plot_light_cones(ensemble: Ensemble, ax: Target = None, *, typeset: bool = False) -> Axes:
    """For centres on one line: each state's future light cone, and sigma as their first meeting."""
    scene = scene_of(ensemble)
    centered = scene.centers - scene.centers.mean(axis=0)
    line = principal_axes(centered)[0]
    if (
        np.abs(np.cross(centered, line)).max() > noise_level(centered)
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
        color, _, linestyle = ROLE_STYLES[role]
        canvas.line(
            [events[x] + left, events[x], events[x] + right],
            color=color,
            linestyle=linestyle,
            gid=f"cone-{x}",
        )
    legend = draw_states(canvas, scene, events, np.zeros(len(ensemble)), events - apex)
    feasible = np.array([apex + left, apex, apex + right])
    region = canvas.ax.fill(
        *feasible.T[::2], color=SIGMA_COLOR, alpha=0.15, lw=0, label="feasible σ", gid="feasible"
    )
    canvas.mark(apex, color=SIGMA_COLOR, marker="*", markersize=13, gid="sigma-center")
    canvas.label(apex, "σ", np.array([0, 0, 1]), SIGMA_COLOR)
    canvas.ax.set(xlabel="position along the line of the centres", ylabel="trace: $p_x$ or $t$")
    return canvas.finish(_title(scene, "Light cones"), [*legend, *region])
