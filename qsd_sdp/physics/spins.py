"""Copies of a qubit state, decomposed by total spin.

By Schur-Weyl duality, k copies of any qubit state are a direct sum over the spins j = k/2,
k/2 - 1, ..., in a basis that does not depend on the state (Cirac, Ekert and Macchiavello, Phys.
Rev. Lett. 82, 4344, 1999). Block j has the basis |j, mu>, mu = j, ..., -j, with the Condon-Shortley
phases. In this module the argument `spin` is the integer 2j.
"""

import math
from functools import lru_cache

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import TINY


def spins(copies: int) -> range:
    return range(copies, -1, -2)


def multiplicity(copies: int, spin: int) -> int:
    """How often block j occurs: C(k, k/2 - j) - C(k, k/2 - j - 1)."""
    pairs = (copies - spin) // 2
    return math.comb(copies, pairs) - (math.comb(copies, pairs - 1) if pairs else 0)


def spectra(vectors: Array, copies: int, spin: int) -> Array:
    """(m, 2j + 1): each state's eigenvalues in this block, times the block's multiplicity.

    For Bloch length r they are ((1 + r)/2)^(k/2 + mu) ((1 - r)/2)^(k/2 - mu).
    """
    lengths = np.minimum(np.linalg.norm(vectors, axis=1), 1)[:, None]
    downs = (copies - spin) // 2 + np.arange(spin + 1)
    logs = (copies - downs) * np.log((1 + lengths) / 2)
    logs += downs * np.log(np.maximum((1 - lengths) / 2, TINY))
    return np.asarray(np.exp(logs + math.log(multiplicity(copies, spin))))


def block(vectors: Array, copies: int, spin: int) -> Array:
    """(m, 2j + 1, 2j + 1): the states in this block, times its multiplicity."""
    j = spin / 2
    mu = j - np.arange(spin + 1)
    raising = np.diag(np.sqrt(j * (j + 1) - mu[1:] * (mu[1:] + 1)), 1)
    # J_y has the eigenvalues mu too. Its exponential tilts the z axis to each state's direction.
    _, axes = np.linalg.eigh((raising - raising.T) / 2j)
    x, y, z = vectors.T
    tilts = np.exp(-1j * np.outer(np.arctan2(np.hypot(x, y), z), mu[::-1]))
    turns = np.exp(-1j * np.outer(np.arctan2(y, x), mu))
    rotations = turns[:, :, None] * ((axes * tilts[:, None, :]) @ adjoint(axes)).real
    factors = rotations * np.sqrt(spectra(vectors, copies, spin))[:, None, :]
    return np.asarray(factors @ adjoint(factors))


def isometries(copies: int, spin: int) -> Array:
    """(multiplicity, 2^k, 2j + 1): each occurrence of a block, in the product basis."""
    return _coupled(copies)[spin]


@lru_cache(maxsize=1)
def _coupled(copies: int) -> dict[int, Array]:
    """The isometries of every spin, by adding one qubit at a time with Clebsch-Gordan weights."""
    bases: dict[int, Array] = {0: np.ones((1, 1, 1))}
    for _ in range(copies):
        grown: dict[int, list[Array]] = {}
        for spin, basis in bases.items():
            # Column c of the new basis joins old column c with the qubit up, and c - 1 with it
            # down.
            up = np.kron(np.pad(basis, ((0, 0), (0, 0), (0, 1))), [[1], [0]])
            down = np.kron(np.pad(basis, ((0, 0), (0, 0), (1, 0))), [[0], [1]])
            share = np.arange(spin + 2) / (spin + 1)
            grown.setdefault(spin + 1, []).append(np.sqrt(1 - share) * up + np.sqrt(share) * down)
            if spin:
                lower = np.sqrt(1 - share) * down - np.sqrt(share) * up
                grown.setdefault(spin - 1, []).append(lower[:, :, 1:-1])
        bases = {spin: np.concatenate(parts) for spin, parts in grown.items()}
    return bases
