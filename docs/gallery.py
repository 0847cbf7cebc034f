"""Draw the manual's pictures: ``python docs/gallery.py [FOLDER]``."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qsd_sdp import Ensemble, ensembles
from qsd_sdp.cli import app
from qsd_sdp.teaching import plots


def in_plane(degrees, lengths=1.0, priors=None):
    """States in the x-z plane, at these angles from the x axis."""
    angles = np.radians(degrees)
    vectors = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]) * np.reshape(
        lengths, (-1, 1)
    )
    return Ensemble.from_bloch(vectors, priors, labels=list("ABCD")[: len(degrees)])


def triangles(figure):
    figure.set_size_inches(13.5, 5.2)
    cases = {
        "Acute: all three are guessable": in_plane([90, 0, 200]),
        "Right-angled: B is nearly-guessable": in_plane([45, 0, 225]),
        "Obtuse: B is unguessable": in_plane([45, 0, 225], [1, 0.7, 1]),
    }
    for ax, (title, ensemble) in zip(figure.subplots(1, 3), cases.items(), strict=True):
        plots.plot_interior_ball(ensemble, ax).set_title(title)


def mirror_map(figure):
    domain = {"angle": (0, np.pi / 2), "p": (0, 0.5)}
    ax = plots.plot_guess_map(ensembles.mirror_symmetric, domain, figure, resolution=60)
    angle = np.linspace(0, np.pi / 2, 200)
    boundary = 1 / (2 + np.cos(angle) * (np.cos(angle) + np.sin(angle)))
    ax.plot(angle, boundary, "k--", label=r"analytic: $p = 1/(2 + \cos a\,(\cos a + \sin a))$")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False)
    ax.set(ylim=(0, 0.5), xlabel="angle $a$ (radians)", ylabel="prior $p$ of A and of B")


UNEQUAL = Ensemble.load(Path(__file__).parents[1] / "examples" / "unequal.csv")
THREE_DISKS = in_plane([90, 205, 315], [0.6, 1, 1], [0.42, 0.27, 0.31])
TETRAHEDRON = Ensemble(
    ensembles.tetrahedron().states, [0.22, 0.24, 0.26, 0.28], labels=list("ABCD")
)
PICTURES = {
    "triangles": triangles,
    "two-disks": lambda f: plots.plot_interior_ball(
        in_plane([100, 200, 280], [0.7, 0.9, 1], [0.4, 0.26, 0.34]), f
    ),
    "hyperbola": lambda f: plots.plot_equidistant_curves(
        in_plane([270, 90], [0.3, 1], [0.66, 0.34]), f
    ),
    "three-disks": lambda f: plots.plot_equidistant_curves(THREE_DISKS, f),
    "light-cones": lambda f: plots.plot_light_cones(
        in_plane([90, 90, 270], [0.9, 0.3, 0.7], [0.3, 0.25, 0.45]), f
    ),
    "enclosing": lambda f: plots.plot_enclosing_ball(UNEQUAL, f),
    "four-balls": lambda f: plots.plot_interior_ball(TETRAHEDRON, f),
    "four-enclosed": lambda f: plots.plot_enclosing_ball(TETRAHEDRON, f),
    "bloch": lambda f: plots.plot_bloch(UNEQUAL, f),
    "bounds": lambda f: plots.plot_bounds(UNEQUAL, f),
    "mirror-map": mirror_map,
}
MIRROR = str(Path(__file__).parents[1] / "examples" / "mirror.json")
#: Pictures that the manual's own commands draw.
COMMANDS = {
    "error-curves": ["sweep", "qam", "--vary=photons=0:20", "--vary=m=4,9", "--points=11"],
    "claim": ["formula", MIRROR, "--claim=p*(1 + sin(2a))"],
}

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images"
    folder.mkdir(exist_ok=True)
    for name, draw in PICTURES.items():
        figure = Figure(figsize=(6.4, 6.4), layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{name}.png", dpi=90)
    for name, words in COMMANDS.items():
        app([*words, "-o", str(folder / f"{name}.png")], standalone_mode=False)
