"""The geometry that the plots draw."""

import importlib
import itertools
import re
import runpy
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from qsd_sdp import Ensemble, InputError, ensembles, solve
from qsd_sdp.teaching import plots
from qsd_sdp.teaching.drawing import Material
from qsd_sdp.teaching.plots.labels import Label
from qsd_sdp.teaching.plots.shading import Sphere, shaded
from tests.cases import CASES, ODD_LABEL, QUBITS, ROOT, mirror_boundary

UNEQUAL = Ensemble.load(ROOT / "examples" / "unequal.csv")
ODD = Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [1, 0, 0]], labels=[ODD_LABEL, "B", "B again"])


def drawn(plot, *subject, **options):
    ax = plot(*subject, Figure(figsize=(6.4, 6.4), layout="constrained"), **options)
    ax.figure.draw_without_rendering()
    return ax, {artist.get_gid(): artist for artist in ax.get_children() if artist.get_gid()}


def test_the_interior_ball_touches_the_guessed_balls():
    ax, parts = drawn(plots.plot_interior_ball, UNEQUAL)
    sigma = parts["sigma"]
    assert (ax.name, ax.get_aspect()) == ("rectilinear", 1)
    assert sigma.radius == pytest.approx(solve(UNEQUAL).p_guess - 0.36)
    assert np.linalg.norm(parts["center-0"].get_xydata()[0] - sigma.center) == pytest.approx(
        sigma.radius
    )
    room = [
        sigma.radius + b.radius - np.linalg.norm(np.subtract(b.center, sigma.center))
        for b in (parts[f"state-{x}"] for x in (1, 2, 3))
    ]
    assert room[:2] == pytest.approx([0, 0], abs=1e-12)
    assert room[2] > 0.1
    assert parts["center-1"].get_marker() != parts["center-3"].get_marker()
    assert parts["state-1"].get_linestyle() != parts["state-3"].get_linestyle()


def test_the_enclosing_ball_in_a_tilted_plane():
    ensemble, truth, _ = CASES["three-axes"]
    ax, parts = drawn(plots.plot_enclosing_ball, ensemble)
    assert (ax.name, parts["sigma"].radius) == ("rectilinear", pytest.approx(truth))
    for x in range(3):
        assert np.linalg.norm(
            np.subtract(parts[f"state-{x}"].center, parts["sigma"].center)
        ) + 1 / 3 == pytest.approx(truth)


def test_four_balls_are_round_and_tangent_in_3d():
    ensemble, truth, _ = CASES["tetrahedron-unequal"]
    ax, parts = drawn(plots.plot_enclosing_ball, ensemble)
    assert ax.name == "3d"
    for x in range(4):
        ball, tip = parts[f"state-{x}"], parts[f"effect-{x}"].end
        assert np.linalg.norm(tip - parts["sigma"].middle) == pytest.approx(truth)
        assert np.linalg.norm(tip - ball.middle) == pytest.approx(ball.size)
        assert ball.get_window_extent().width == pytest.approx(
            ball.get_window_extent().height, rel=1e-6
        )
    with pytest.raises(InputError, match="projection='3d'"):
        plots.plot_enclosing_ball(ensemble, Figure().add_subplot())


def test_a_crowd_shows_only_the_balls_that_matter():
    ensemble = ensembles.random_mixed(300, 2)
    balls = {
        name
        for name in drawn(plots.plot_enclosing_ball, ensemble)[1]
        if re.fullmatch(r"state-\d+", name)
    }
    assert balls == {f"state-{x}" for x in solve(ensemble).support}


def test_the_bloch_arrows_are_the_effects():
    _, parts = drawn(plots.plot_bloch, UNEQUAL)
    for x, effect in enumerate(solve(UNEQUAL).povm[:3].real):
        assert parts[f"effect-{x}"].end == pytest.approx(
            [2 * effect[0, 1], 0, effect[0, 0] - effect[1, 1]]
        )
    assert np.ravel(parts["center-3"].get_data_3d()) == pytest.approx([-0.3, 0, 0.5])


def test_the_hyperbola_is_equidistant():
    _, parts = drawn(plots.plot_equidistant_curves, UNEQUAL)
    curve, point, disk = (
        parts["equidistant-1"].get_xydata(),
        parts["center-0"].get_xydata(),
        parts["state-1"],
    )
    assert np.linalg.norm(curve - point, axis=1) == pytest.approx(
        np.linalg.norm(curve - disk.center, axis=1) - disk.radius
    )


def test_sigma_is_where_the_light_cones_meet():
    _, parts = drawn(plots.plot_light_cones, CASES["collinear"].ensemble)
    position, height = parts["sigma-center"].get_xydata()[0]
    cones = [np.interp(position, *parts[f"cone-{x}"].get_xydata().T) for x in range(4)]
    assert [height, cones[0], cones[2]] == pytest.approx([0.385] * 3)
    assert max(cones[1], cones[3]) < 0.384


@pytest.mark.parametrize(
    "ensemble", [UNEQUAL, ensembles.double_trine(), ensembles.random_mixed(4, 20)]
)
def test_the_bounds_close_on_the_optimum(ensemble):
    _, parts = drawn(plots.plot_bounds, ensemble)
    lower, upper, best = parts["lower"].get_ydata(), parts["upper"].get_ydata(), solve(ensemble)
    assert (lower <= best.upper).all()
    assert (upper >= best.lower).all()
    assert upper[-1] - lower[-1] < 1e-9 < 1e-3 < upper[0] - lower[0]


def test_the_maps_boundary_is_smooth_and_finer_than_its_grid():
    domain = {"angle": (0, 1.5), "p": (0, 0.5)}
    _, parts = drawn(plots.plot_guess_map, ensembles.mirror_symmetric, domain, resolution=20)
    (path,) = parts["boundary-0"].get_paths()
    angles, priors = path.vertices[np.argsort(path.vertices[:, 0])].T
    assert (angles[0], angles[-1]) == (0, 1.5)
    cell = 0.5 / 20
    assert priors == pytest.approx([mirror_boundary(angle) for angle in angles], abs=cell / 6)
    assert [parts[f"region-{k}"].get_text() for k in (0, 1)] == ["A, B, C", "A, B"]
    assert parts["area-1"].get_paths()[0].contains_point((0.5, 0.45))
    assert not parts["area-0"].get_paths()[0].contains_point((0.5, 0.45))


def on_screen(ax, mark):
    return ax.transData.transform(mark.get_xydata()[0])


@pytest.mark.parametrize("seed", range(6))
def test_the_view_keeps_each_state_off_the_centre(seed):
    others = ensembles.random_pure(3, seed=seed).states
    ensemble = Ensemble([*Ensemble.from_bloch([[-0.4, 0.8, -0.3]]).states, *others])
    ax, parts = drawn(plots.plot_bloch, ensemble)
    sphere = parts["sphere"].get_window_extent()
    for x in range(4):
        off_centre = np.linalg.norm(
            on_screen(ax, parts[f"center-{x}"]) - sphere.get_points().mean(0)
        )
        assert off_centre > 0.55 * sphere.width / 2


@pytest.mark.parametrize("priors", [None, [0.22, 0.24, 0.26, 0.28]])
def test_the_view_keeps_a_tetrahedrons_corners_apart(priors):
    ax, parts = drawn(plots.plot_enclosing_ball, Ensemble(ensembles.tetrahedron().states, priors))
    corners = [on_screen(ax, parts[f"center-{x}"]) for x in range(4)]
    edges = [np.linalg.norm(one - other) for one, other in itertools.combinations(corners, 2)]
    assert min(edges) > 0.4 * max(edges)


def test_a_view_of_your_own_makes_a_flat_picture_solid():
    ax, parts = drawn(plots.plot_enclosing_ball, UNEQUAL, view=(0, -90))
    assert (ax.name, ax.elev, ax.azim) == ("3d", 0, -90)
    # From -y, x runs to the right and z upwards.
    seen = on_screen(ax, parts["center-2"]) - on_screen(ax, parts["center-0"])
    x, _, z = np.ravel(parts["center-2"].get_data_3d()) - np.ravel(parts["center-0"].get_data_3d())
    assert seen / np.linalg.norm(seen) == pytest.approx([x, z] / np.hypot(x, z))


def test_a_nearer_state_is_drawn_larger():
    pair = Ensemble.from_bloch([[1, 0, 0], [-1, 0, 0]])
    for azimuth, near, far in ((20, 0, 1), (200, 1, 0)):
        _, parts = drawn(plots.plot_bloch, pair, view=(10, azimuth))
        sizes = [parts[f"center-{x}"].get_markersize() for x in (near, far)]
        assert sizes[0] > 1.5 * sizes[1]


def test_a_nearer_ball_hides_a_farther_one():
    for red_depth, strongest in ((0.3, 0), (-0.3, 2)):
        red = Sphere(np.array([0.1, 0, red_depth]), 0.5, "red", Material.SOLID)
        blue = Sphere(np.array([-0.1, 0, 0]), 0.5, "blue", Material.SOLID)
        image = shaded([red, blue], half_width=1)
        assert image[len(image) // 2, len(image) // 2, :3].argmax() == strongest
        assert image[0, 0, 3] == 0


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--view 30", "two angles"),
        ("--view 100,0", "from -90 to 90"),
        ("--view up,left", "two angles"),
        ("--kind cones --view 30,30", "always flat"),
        ("--resolution 10", "is for a map"),
        ("--vary p=0:1/2 --vary angle=0:1 --resolution 501", "from 2 to 500"),
    ],
)
def test_bad_plot_options_are_refused(qsd, tmp_path, options, complaint):
    result = qsd("plot", "mirror-symmetric", *options.split(), "-o", tmp_path / "p.png")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert complaint in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["interior", "enclosing", "bloch", "equidistant", "cones"])
def test_a_label_is_typeset_on_request(qsd, tmp_path, kind):
    Ensemble([[1, 0], [0, 1]], labels=[r"$|\psi_1\rangle$", "5$"]).save(tmp_path / "e.json")
    options = ("--kind", kind, "--typeset", "-o", tmp_path / "p.svg")
    assert qsd("plot", tmp_path / "e.json", *options).exit_code == 0
    shown = "".join(re.findall(r">([^<>]+)</t", (tmp_path / "p.svg").read_text(encoding="utf-8")))
    assert "ψ" in shown
    assert "5$" in shown
    assert "psi" not in shown


def test_a_label_that_cannot_be_typeset_is_named():
    with pytest.raises(InputError, match=r"<b>.*cannot be typeset"):
        plots.plot_bloch(ODD, Figure(), typeset=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "plot", [plots.plot_interior_ball, plots.plot_enclosing_ball, plots.plot_bloch]
)
def test_labels_never_overlap(plot):
    for ensemble in (
        ODD,
        ensembles.random_mixed(500, 2),
        *(CASES[name].ensemble for name in QUBITS),
    ):
        boxes = [
            artist.box
            for artist in drawn(plot, ensemble)[0].get_children()
            if isinstance(artist, Label)
        ]
        assert boxes
        assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("kind", ["interior", "enclosing", "bloch", "equidistant", "cones"])
def test_a_label_is_plotted_as_typed(qsd, tmp_path, kind):
    ODD.save(tmp_path / "e.json")
    assert qsd("plot", tmp_path / "e.json", "--kind", kind, "-o", tmp_path / "p.svg").exit_code == 0
    assert r">&lt;b&gt;$\x{$[/red]<" in (tmp_path / "p.svg").read_text(encoding="utf-8")


def test_plot_writes_a_map(qsd, tmp_path):
    result = qsd(
        "plot",
        "mirror-symmetric",
        "--vary",
        "p=0:1/2",
        "--vary",
        "angle=0:pi/2",
        "--resolution=8",
        "-o",
        tmp_path / "m.svg",
    )
    assert result.exit_code == 0
    assert ">A, B, C<" in (tmp_path / "m.svg").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_gallery_script_makes_the_pictures_that_the_docs_show(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["gallery.py", str(tmp_path)])
    runpy.run_path(str(ROOT / "docs" / "gallery.py"), run_name="__main__")
    assert {path.name for path in tmp_path.iterdir()} == {
        path.name for path in (ROOT / "docs" / "images").iterdir()
    }


def test_the_plots_without_matplotlib_raise_an_import_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "qsd_sdp.teaching.plots")
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]") as caught:
        importlib.import_module("qsd_sdp.teaching.plots")
    assert isinstance(caught.value, InputError)


def test_a_maps_axes_show_names_as_text_and_take_the_callers_maths():
    def family(**values):
        return ensembles.mirror_symmetric(*values.values())

    # Read as maths, this name would be an error.
    ax, _ = drawn(plots.plot_guess_map, family, {r"$\no$": (0, 0.5), "a": (0, 1)}, resolution=4)
    ax.set_xlabel(r"$\no$")
    with pytest.raises(ValueError, match="Unknown symbol"):
        ax.figure.draw_without_rendering()
