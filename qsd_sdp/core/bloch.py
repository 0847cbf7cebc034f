"""Bloch coordinates: the qubit operator (p I + r.pauli)/2 is the pair (p, r)."""

import numpy as np
from numpy.typing import ArrayLike

from qsd_sdp.core.arrays import Array

_BASIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]]) / 2
_DUAL_BASIS = np.ascontiguousarray(2 * _BASIS.conj().T)


def to_matrices(coordinates: ArrayLike) -> Array:
    """Turn (..., 4) rows (p, x, y, z) into (..., 2, 2) operators."""
    flat: Array = np.asarray(coordinates, dtype=complex).dot(_BASIS)
    return flat.reshape(*flat.shape[:-1], 2, 2)


def to_coordinates(matrices: Array) -> Array:
    """Turn (..., 2, 2) operators into the (..., 4) rows (p, x, y, z) of their Hermitian parts."""
    rows: Array = matrices.reshape(*matrices.shape[:-2], 4).dot(_DUAL_BASIS).real
    return rows


def density_matrices(vectors: Array) -> Array:
    """The (m, 2, 2) states with these (m, 3) Bloch vectors."""
    return to_matrices(np.column_stack([np.ones(len(vectors)), vectors]))
