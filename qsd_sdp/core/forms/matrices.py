"""Any states, as (m, n, n) density matrices."""

import math
from typing import Any

import numpy as np

from qsd_sdp.core import bloch
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms.base import Inspector, Operators, span_basis
from qsd_sdp.core.tolerances import NEAR_A_STATE, TINY, TYPED, clean_tolerance


class Matrices(Operators):
    form = "matrix"
    axes = 2
    described = "a square list of rows"

    @classmethod
    def of(cls, operators: Array) -> "Matrices":
        """Split positive operators into states and weights. Zero is weight 0 times any state."""
        traces = np.einsum("xii->x", operators).real
        zero = traces <= TINY
        states = operators / np.where(zero, 1, traces)[:, None, None]
        states[zero] = np.eye(operators.shape[1]) / operators.shape[1]
        return cls(states, np.where(zero, 0, traces))

    @staticmethod
    def dim_of(shape: tuple[int, ...]) -> int | None:
        return shape[0] if len(shape) == 2 and shape[0] == shape[1] > 0 else None

    @staticmethod
    def make_valid(data: Array, inspector: Inspector) -> None:
        _make_hermitian(data, inspector)
        traces = data.real.trace(axis1=1, axis2=2)
        inspector.rescale(data, traces, "trace", lambda errors, _: np.einsum("xii->x", errors))
        if not _plainly_positive(data):
            _make_positive(data, inspector)

    @staticmethod
    def size_of(state: Array) -> Any:
        return sum(state.diagonal())

    @staticmethod
    def sensitivity(shape: tuple[int, ...]) -> float:
        # The trace norm is at most sqrt(n) times the Frobenius norm, and rescaling can double it.
        return 2 * math.sqrt(2 * shape[0] ** 3)

    @staticmethod
    def expand(data: Array) -> Array:
        return data

    def in_span(self) -> tuple[Operators, Array | None]:
        columns = self.data.reshape(-1, self.dim).conj()
        basis = span_basis(columns, lambda: self.data.sum(axis=0))
        if basis is None:
            return self, None
        return Matrices(adjoint(basis) @ self.data @ basis, self.weights), basis

    def bloch_vectors(self) -> Array:
        return bloch.to_coordinates(self.data)[:, 1:]


def _make_hermitian(data: Array, inspector: Inspector) -> None:
    mirrored = adjoint(data)
    if not (data != mirrored).any():
        return
    skew = np.abs(data - mirrored).max(axis=(1, 2))
    if inspector.normalize:  # The matrices may have any size, so the defect is relative.
        skew /= np.maximum(np.abs(data).max(axis=(1, 2)), TINY)
    inspector.allow_repair(
        skew,
        lambda errors, _: np.zeros(len(errors)),  # Rounding treats mirrored entries alike.
        lambda x: (
            f"it is not Hermitian: an entry and its mirror's conjugate differ by {skew[x]:.3g}"
        ),
        near=skew <= TYPED,
    )
    changed = np.flatnonzero(skew > clean_tolerance(data.shape[1]))
    removed = np.abs(np.linalg.eigvalsh(0.5j * (data - mirrored)[changed])).sum(axis=1)
    traces = np.abs(np.einsum("xii->x", data[changed]))
    data[...] = hermitian(data)
    inspector.record_repair(changed, removed / np.maximum(traces, TINY))


def _plainly_positive(data: Array) -> bool:
    """Settle the usual case, for matrices of trace 1, without the cost of their eigenvalues."""
    dim = data.shape[1]
    clean = clean_tolerance(dim)
    if dim == 2:  # The purity is at most 1 exactly when the determinant is not negative.
        flat = data.reshape(-1, 4).view(float)
        return bool(np.vecdot(flat, flat).max() <= 1 + clean)
    try:
        return bool(np.isfinite(np.linalg.cholesky(data + clean * np.eye(dim))).all())
    except np.linalg.LinAlgError:
        return False


def _make_positive(data: Array, inspector: Inspector) -> None:
    """Set the negative eigenvalues to zero, and rescale. No state is nearer in trace norm."""
    spectra = np.nan_to_num(np.linalg.eigvalsh(data), nan=-np.inf)
    lowest = spectra[:, 0]
    negative = np.flatnonzero(lowest < -clean_tolerance(data.shape[1]))
    if len(negative) == 0:
        return
    # The negative weight is removed, and as much again from the positive part.
    distances = 2 * np.maximum(-spectra, 0).sum(axis=1)
    inspector.allow_repair(
        -lowest,
        lambda errors, _: np.linalg.norm(errors, axis=(1, 2)),
        lambda x: f"it is not positive semidefinite: it has the eigenvalue {lowest[x]:.6g}",
        near=distances <= NEAR_A_STATE,
    )
    values, vectors = np.linalg.eigh(data[negative])
    clipped = hermitian((vectors * np.maximum(values, 0)[:, None]) @ adjoint(vectors))
    # Adding 0.0 turns -0.0 into 0.0, so that a saved file loads back bit for bit.
    data[negative] = clipped / np.einsum("xii->x", clipped).real[:, None, None] + 0.0
    inspector.record_repair(negative, distances[negative])
