"""The Schur complement system of the interior-point method: sum_x W_x S W_x = B.

The W_x are the scaling matrices. The unknown S and the right side B are Hermitian.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.costs import require_time_for

# Near the optimum the system is singular to within rounding. Its diagonal is raised by the first of
# these fractions that lets the Cholesky factorisation succeed.
_REGULARISATIONS = (1e-15, 1e-13, 1e-11)
_REARRANGING = 100  # Rearranging an entry in memory takes as long as this many multiplications.


class SchurComplement:
    """The map S -> sum_x W_x S W_x, factorised as a real symmetric matrix.

    A Hermitian S has the n^2 real coordinates Re S + Im S. A real S needs only its upper
    triangle, which makes the factorisation eight times cheaper.
    """

    def __init__(self, scalings: Array) -> None:
        n = scalings.shape[1]
        self._is_complex = np.iscomplexobj(scalings)
        unknowns = n * n if self._is_complex else n * (n + 1) // 2
        require_time_for(_assembly_operations(scalings) + cholesky_operations(unknowns))
        if self._is_complex:
            i, j = np.indices((n, n)).reshape(2, -1)
            system = as_real_matrix(scalings)
        else:
            i, j = np.triu_indices(n)
            rows = _products(scalings)[i, :, j, :]
            system = (rows[:, i, j] + rows[:, j, i]) / 2
        self._coordinates = i, j
        self._factor = factorise(system)

    def solve(self, rhs: Array) -> Array:
        """`rhs` is one matrix B, or a stack of them."""
        i, j = self._coordinates
        coordinates = (rhs.real + rhs.imag)[..., i, j]
        solution = np.zeros(rhs.shape)
        solution[..., i, j] = cho_solve(self._factor, coordinates.T, check_finite=False).T
        return hermitian((1 + 1j) * solution if self._is_complex else solution)


def as_real_matrix(scalings: Array) -> Array:
    """The matrix of S -> sum_x W_x S W_x, in the n^2 real coordinates Re S + Im S."""
    products, n = _products(scalings), scalings.shape[1]
    system = products.real.transpose(0, 2, 1, 3) + products.imag.transpose(0, 2, 3, 1)
    return np.asarray(system.reshape(n * n, n * n))


def _products(scalings: Array) -> Array:
    """The array whose entry [i, k, j, l] is sum_x (W_x)_ik conj((W_x)_jl)."""
    count, n, _ = scalings.shape
    flat = scalings.reshape(count, -1)
    return np.asarray((flat.T @ flat.conj()).reshape(n, n, n, n))


def _assembly_operations(scalings: Array) -> float:
    """`_products` multiplies an n^2 by m matrix with its adjoint, and the result is rearranged."""
    count, n, _ = scalings.shape
    return float(n**4 * (8 if np.iscomplexobj(scalings) else 2) * (count + _REARRANGING))


def cholesky_operations(size: int) -> float:
    """The factorisation has size^3/3 operations, which run at half the speed of a product's."""
    return 2 * size**3 / 3


def factorise(system: Array) -> tuple[Array, bool]:
    """The Cholesky factor for `cho_solve`. The diagonal of `system` is regularised in place."""
    diagonal = system.diagonal().copy()
    for regularisation in _REGULARISATIONS:
        require_time_for(cholesky_operations(len(system)))
        np.fill_diagonal(system, diagonal * (1 + regularisation))
        try:
            factor: tuple[Array, bool] = cho_factor(system, check_finite=False)
        except np.linalg.LinAlgError:
            continue
        return factor
    raise np.linalg.LinAlgError("the Newton system is singular")
