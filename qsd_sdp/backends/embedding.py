"""The real embedding of Hermitian matrices, for cvxpy.

A Hermitian matrix is positive exactly when the real matrix [[Re, -Im], [Im, Re]] is. cvxpy's own
embedding is not used, because it reads only half of each dual variable and takes only one matrix in
each constraint.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from qsd_sdp.core.arrays import Array

#: cvxpy's expressions and constraints, for which it has no usable types.
Expression = Any
Constraint = Any

# cvxpy passes a batched constraint correctly only to these solvers.
_BATCHING_SOLVERS = ("CLARABEL", "SCS")


@dataclass(frozen=True, kw_only=True)
class Embedding:
    dim: int
    #: Real data has a real optimum, so its matrices are left as they are.
    is_complex: bool
    batched: bool

    @classmethod
    def suited_to(cls, matrices: Array, solver: str | None) -> "Embedding":
        dim = matrices.shape[-1]
        is_complex = dim > 1 and bool(matrices.imag.any())
        return cls(dim=dim, is_complex=is_complex, batched=solver in _BATCHING_SOLVERS)

    def of(self, matrices: Array) -> Array:
        """Embed constant matrices, which may have any size."""
        real, imaginary = matrices.real, matrices.imag
        return np.block([[real, -imaginary], [imaginary, real]]) if self.is_complex else real

    def hermitian_variable(self) -> Expression:
        real = cp.Variable((self.dim, self.dim), symmetric=True)
        if not self.is_complex:
            return real
        upper = cp.vec_to_upper_tri(cp.Variable(self.dim * (self.dim - 1) // 2), strict=True)
        imaginary = upper - upper.T
        return cp.bmat([[real, -imaginary], [imaginary, real]])

    def trace(self, variable: Expression) -> Expression:
        return cp.trace(variable[: self.dim, : self.dim] if self.is_complex else variable)

    def above_each(self, variable: Expression, matrices: Array) -> list[Constraint]:
        """The constraints variable >= M, for each M of the (m, n, n) matrices."""
        embedded = self.of(matrices)
        if self.batched:
            return [cp.PSD(cp.broadcast_to(variable, embedded.shape) - embedded)]
        return [cp.PSD(variable - matrix) for matrix in embedded]

    def value(self, variable: Expression) -> Array:
        value: Array = _adjoint_map(variable.value) / 2 if self.is_complex else variable.value
        return value

    def duals(self, constraints: list[Constraint]) -> Array:
        """The (m, n, n) dual variables of the constraints from `above_each`."""
        size = 2 * self.dim if self.is_complex else self.dim
        duals = np.reshape([constraint.dual_value for constraint in constraints], (-1, size, size))
        return _adjoint_map(duals) if self.is_complex else duals

    def dual(self, constraint: Constraint) -> Array:
        """The dual variable of one semidefinite constraint, which may have any size."""
        dual = np.atleast_2d(constraint.dual_value)
        return _adjoint_map(dual) if self.is_complex else dual


def _adjoint_map(blocks: Array) -> Array:
    """The adjoint of the embedding: [[A, B], [C, D]] gives (A + D) + i (C - B)."""
    n = blocks.shape[-1] // 2
    real = blocks[..., :n, :n] + blocks[..., n:, n:]
    matrices: Array = real + 1j * (blocks[..., n:, :n] - blocks[..., :n, n:])
    return matrices
