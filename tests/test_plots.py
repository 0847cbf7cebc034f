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
from qsd_sdp.teaching.plots.labels import Label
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


def test_the_map_changes_at_the_analytic_boundary():
    _, parts = drawn(
        plots.plot_guess_map,
        ensembles.mirror_symmetric,
        {"angle": (0, 1.5), "p": (0, 0.5)},
        resolution=20,
    )
    centres = (np.arange(20) + 0.5) / 20
    expected = [[p / 2 > mirror_boundary(1.5 * angle) for angle in centres] for p in centres]
    assert parts["regions"].get_array().tolist() == expected
    assert [parts[f"region-{k}"].get_text() for k in (0, 1)] == ["A, B, C", "A, B"]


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
        "-o",
        tmp_path / "m.svg",
    )
    assert result.exit_code == 0
    assert ">A, B, C<" in (tmp_path / "m.svg").read_text(encoding="utf-8")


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
