"""The verifier's own linear algebra.

Some of it stands in `qsd_sdp.core` too. That is meant: a fault in a helper that both a back end
and the verifier used would cancel, and go unseen.
"""

import numpy as np

from qsd_sdp.core.arrays import Array

#: The largest condition number of a sum of effects that is still repaired. Beyond it, the inverse
#: root would magnify rounding errors past the allowance made for them.
REPAIRABLE = 8
#: Squares and products of numbers between these two neither overflow nor vanish.
SMALLEST = 1e-100
LARGEST = 1e100

# Row k holds the entries of I, X, Y and Z.
_PAULI = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])
_PAULI_TRACES = np.ascontiguousarray(_PAULI[1:].conj().T)


def dagger(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def hermitian_part(matrices: Array) -> Array:
    part: Array = (matrices + dagger(matrices)) / 2
    return part


def outer_products(rows: Array) -> Array:
    """|v><v| for each row v."""
    products: Array = rows[:, :, None] * rows.conj()[:, None, :]
    return products


def from_pauli(coefficients: Array) -> Array:
    """w I + e.pauli for each row (w, e)."""
    return np.reshape(coefficients.dot(_PAULI), (-1, 2, 2))


def pauli_traces(matrices: Array) -> Array:
    """Tr[A X], Tr[A Y] and Tr[A Z] for each Hermitian 2 by 2 matrix A."""
    traces: Array = matrices.reshape(-1, 4).dot(_PAULI_TRACES).real
    return traces


def distance_from_identity(total: Array) -> float:
    return float(np.abs(np.linalg.eigvalsh(total) - 1).max())


def inverse_root(total: Array) -> Array | None:
    """total^(-1/2), also for a stack. None where the effects with this sum are beyond repair."""
    values, vectors = np.linalg.eigh(total)
    if not values.min() > max(values.max() / REPAIRABLE, SMALLEST):
        return None
    root: Array = (vectors / np.sqrt(values)[..., None, :]) @ dagger(vectors)
    return root
