"""Seeded ensembles that are hard in known ways. The tests use them too."""

from collections.abc import Callable

import numpy as np

from qsd_geometric.arrays import Array
from qsd_sdp import ensembles
from qsd_sdp.ensemble import Ensemble, contents_of

SHAPES = (
    "mixed",
    "pure",
    "duplicate",
    "collinear",
    "coplanar",
    "cocircular",
    "polygon",
    "nested",
    "zero-prior",
    "alike",
)
HARD = (
    "overlap-0.999",
    "skewed-mixed",
    "skewed-pure",
    "rank-deficient",
    "commuting",
    "duplicated",
    "twin-kets",
    "alike",
)


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


def qubit_geometry(shape: str, m: int, noise: float, seed: int) -> Ensemble:
    """m qubit states within about `noise` of a degenerate configuration, turned at random."""
    rng = np.random.default_rng(seed)
    priors = np.ones(m) if rng.random() < 0.5 else rng.dirichlet(np.full(m, 8.0))
    vectors = _unit(rng.normal(size=(m, 3)))
    lengths = rng.random((m, 1)) ** (1 / 3)
    if shape == "mixed":
        vectors *= lengths
    elif shape == "duplicate":
        picks = rng.integers(max(1, m // 2), size=m)
        vectors, priors = vectors[picks], priors[picks]
    elif shape == "collinear":
        vectors = np.outer(rng.uniform(-1, 1, m), [0, 0, 1])
    elif shape == "coplanar":
        vectors[:, 2] = 0
    elif shape in ("cocircular", "polygon"):
        angles = (
            rng.uniform(0, 2 * np.pi, m) if shape == "cocircular" else 2 * np.pi * np.arange(m) / m
        )
        height, priors = rng.choice([0, 0.6]), np.ones(m)
        vectors = _unit(np.column_stack([np.cos(angles), np.sin(angles), np.full(m, height)]))
    # Every second ball lies inside the ball before it, and touches that ball from within.
    elif shape == "nested":
        centers = priors[:, None] * vectors * lengths / 2
        for x in range(1, m, 2):
            priors[x] = priors[x - 1] * rng.uniform(0.8, 1)
            centers[x] = centers[x - 1] + (priors[x - 1] - priors[x]) * vectors[x - rng.integers(2)]
        vectors = centers / priors[:, None]
    elif shape == "zero-prior":
        priors[1 + rng.integers(m) :] = 0
    elif shape == "alike":
        vectors, priors = np.tile(vectors[0] * rng.choice([0, 0.5, 1]), (m, 1)), np.ones(m)
    if rng.random() < 0.7:
        vectors = vectors @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    priors = priors + noise * rng.random(m) * rng.integers(2)
    return Ensemble.from_bloch(vectors + noise * rng.normal(size=(m, 3)), priors, normalize=True)


def awkward_qubits(seed: int, most: int = 8) -> Ensemble:
    """From 1 to `most` qubit states in one of the SHAPES, with no noise or with 1e-16 to 1e-4."""
    rng = np.random.default_rng([seed, 1])
    noise = 0.0 if rng.random() < 0.2 else 10 ** rng.uniform(-16, -4)
    return qubit_geometry(SHAPES[seed % len(SHAPES)], int(rng.integers(1, most + 1)), noise, seed)


def twin_kets(pairs: int, distance: float, seed: int) -> Ensemble:
    """Random kets in as many dimensions, each with a twin at about this distance."""
    kets = contents_of(ensembles.random_pure(2 * pairs, pairs, seed=seed)).states.data
    return Ensemble(
        np.vstack([kets[:pairs], kets[:pairs] + distance * kets[pairs:]]), normalize=True
    )


def hard(kind: str, m: int, dim: int, seed: int) -> Ensemble:
    """Ensembles that slow first-order methods down, or make sigma ill conditioned."""
    rng = np.random.default_rng(seed)
    kets = _unit(rng.normal(size=(m, dim)) + 1j * rng.normal(size=(m, dim)))
    mixed = ensembles.random_mixed(m, dim, seed=seed).states
    skewed = np.logspace(0, -8, m)
    if kind == "overlap-0.999":
        return Ensemble(np.sqrt(0.001) * kets + np.eye(dim)[0], normalize=True)
    if kind in ("skewed-mixed", "skewed-pure"):
        return Ensemble(mixed if kind == "skewed-mixed" else kets, skewed, normalize=True)
    if kind == "rank-deficient":
        return ensembles.random_mixed(
            m, dim, rank=max(1, dim // 4), seed=seed, priors=rng.dirichlet(np.ones(m))
        )
    if kind == "commuting":
        unitary = np.linalg.qr(mixed[0])[0]
        return Ensemble((unitary * rng.dirichlet(np.ones(dim), m)[:, None]) @ unitary.conj().T)
    twins = np.arange(m) // 2
    states = {
        "duplicated": mixed[twins],
        "twin-kets": kets[twins] + 1e-5 * kets,
        "alike": mixed[0] + 1e-3 * mixed,
    }
    return Ensemble(states[kind], normalize=True)


def thermal(family: Callable[..., Ensemble], m: int) -> Ensemble:
    """A constellation with one signal photon and 0.1 thermal photons, cut off at 30 Fock states."""
    return Ensemble(family(m, 1, thermal="1/10").states[:, :30, :30], normalize=True)


def multiplied_out(m: int, copies: int, seed: int) -> Ensemble:
    """Copies of random mixed qubit states, as full matrices."""
    return Ensemble(ensembles.random_mixed(m, 2, seed=seed).copies(copies).states)
