"""Ensembles whose answers are known from closed forms. Roles are written by their first letters."""

from math import cos, pi, radians, sin, sqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qsd_sdp import Ensemble, ensembles
from qsd_sdp.backends import BACKENDS
from qsd_sdp.core.program import Kind
from qsd_sdp.ensemble import contents_of

ROOT = Path(__file__).parents[1]
X, Y, Z = np.eye(3)
THREE_AXES = (1 + sqrt(2 / 3)) / 3
THREE_KETS = np.array([[1, 0], [0.6, 0.8], [0.6, 0.8j]])
THREE_KETS_VALUE = 0.627817
ODD_LABEL = r"<b>$\x{$[/red]"
RUNS = [(name, solver) for name, backend in BACKENDS.items() for solver in backend.solvers]


class Case(NamedTuple):
    ensemble: Ensemble
    p_guess: float
    roles: str | None = None


def bloch(vectors, priors=None):
    return Ensemble.from_bloch(np.array(vectors, dtype=float), priors)


def at(degrees, length=1):
    return length * (cos(radians(degrees)) * X + sin(radians(degrees)) * Z)


def letters(roles):
    return "".join("?" if role == "undecided" else role[0] for role in roles)


def score(ensemble, povm):
    return np.einsum("x,xij,xji->", ensemble.priors, povm, ensemble.states).real


def unitary(n, seed):
    rng = np.random.default_rng(seed)
    return np.linalg.qr(rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)))[0]


def mirror_first_branch(p, angle):
    return p * (1 + sin(2 * angle))


def mirror_boundary(angle):
    return 1 / (2 + cos(angle) * (cos(angle) + sin(angle)))


def mirror_formula(p, angle):
    if p >= mirror_boundary(angle):
        return mirror_first_branch(p, angle)
    rest = 1 - 2 * p - p * cos(angle) ** 2
    return (1 - 2 * p) * (p * sin(angle) ** 2 + rest) / rest


def equiangular_formula(m, overlap):
    return (sqrt(1 + (m - 1) * overlap) + (m - 1) * sqrt(1 - overlap)) ** 2 / m**2


def vanishing_quadratic():
    vectors = [(0, "-17/26", 0), ("-5/21", "14/21", 0), ("1/27", "8/27", 0)]
    return Ensemble.from_bloch(vectors, ["26/74", "21/74", "27/74"])


HELSTROM = (1 + sqrt(0.5)) / 2
CASES = {
    "one-state": Case(bloch([X]), 1, "g"),
    "zero-plus": Case(bloch([Z, X]), HELSTROM, "gg"),
    "zero-plus-skewed": Case(bloch([Z, X], [0.9, 0.1]), (1 + sqrt(0.82)) / 2, "gg"),
    "imaginary-pair": Case(bloch([Y, -Y]), 1, "gg"),
    "three-axes": Case(bloch([Z, X, Y]), THREE_AXES, "ggg"),
    "trine": Case(ensembles.trine(), 2 / 3, "ggg"),
    "bb84": Case(ensembles.bb84(), 1 / 2, "gggg"),
    "six-state": Case(ensembles.six_state(), 1 / 3, "gggggg"),
    "tetrahedron": Case(ensembles.tetrahedron(), 1 / 2, "gggg"),
    "tetrahedron-unequal": Case(
        Ensemble(ensembles.tetrahedron().states, [0.22, 0.24, 0.26, 0.28]),
        0.50837017155370370876,
        "gggg",
    ),
    "acute": Case(bloch([at(0), at(90), at(250)]), 2 / 3, "ggg"),
    "right-angled": Case(bloch([at(45), at(90), at(225)]), 2 / 3, "gng"),
    "obtuse": Case(bloch([at(45), at(90, 0.7), at(225)]), 2 / 3, "gug"),
    "trine-and-pole": Case(bloch([at(0), at(120), at(240), Y]), 1 / 2, "gggn"),
    "cross-and-quadrant": Case(bloch([Z, -Z, X, -X, Y]), 2 / 5, "ggggn"),
    "just-guess": Case(bloch([0.1 * Z, X, Y], [0.8, 0.1, 0.1]), 0.8, "guu"),
    "just-guess-touching": Case(bloch([0 * Z, Z], [2 / 3, 1 / 3]), 2 / 3, "gg"),
    "duplicates": Case(bloch([Z, Z, X]), 2 * HELSTROM / 3, "ggg"),
    "identical": Case(bloch([X, X, X]), 1 / 3, "ggg"),
    "collinear": Case(
        bloch(np.outer([0.9, 0.2, -0.3, -0.8], Z), [0.2, 0.3, 0.3, 0.2]), 0.385, "gugu"
    ),
    "zero-prior": Case(bloch([Z, X, Y], [0.5, 0.5, 0]), HELSTROM, "ggu"),
    "tiny-prior": Case(
        bloch([Z, X, Y], [0.5, 0.4999999, 1e-7]), (0.9999999 + np.hypot(0.5, 0.4999999)) / 2
    ),
    "barely-distinct": Case(bloch([1e-6 * Z, -1e-6 * Z]), 0.5000005, "gg"),
    "vanishing-quadratic": Case(vanishing_quadratic(), 1579993 / 2982200, "ggg"),
    "mirror-two": Case(ensembles.mirror_symmetric(0.4, pi / 6), mirror_formula(0.4, pi / 6), "ggu"),
    "mirror-three": Case(ensembles.mirror_symmetric(0.3, pi / 3), 44 / 65, "ggg"),
    "one-dimension": Case(Ensemble([[1], [1j]], [0.3, 0.7]), 0.7, "ug"),
    "double-trine": Case(ensembles.double_trine(), 1 / 2 + sqrt(2) / 3, "ggg"),
    "qutrit-basis": Case(Ensemble(unitary(3, 1)), 1, "ggg"),
    "equiangular-4-in-64": Case(
        Ensemble(contents_of(ensembles.equiangular(4, 0.5)).states.data @ unitary(64, 2)[:4]),
        equiangular_formula(4, 0.5),
        "gggg",
    ),
    "psk-4": Case(ensembles.phase_shift_keying(4, 0.5), 0.73825805045791160866, "gggg"),
}
QUBITS = [name for name, case in CASES.items() if case.ensemble.dim == 2]


def default_tol(backend):
    return BACKENDS[backend].methods[Kind.COMPACT].tol
