"""Pure states, as (m, n) unit vectors."""

import math
from typing import Any

import numpy as np

from qsd_sdp.core.algebra import projectors
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms.base import Inspector, Operators, norm_error, span_basis


class Kets(Operators):
    form = "ket"
    axes = 1
    described = "a list of numbers"

    @staticmethod
    def dim_of(shape: tuple[int, ...]) -> int | None:
        return shape[0] if len(shape) == 1 and shape[0] else None

    @staticmethod
    def make_valid(data: Array, inspector: Inspector) -> None:
        norms = np.sqrt(np.add.reduce(np.square(data.view(float)), axis=1))
        inspector.rescale(data, norms, "norm", norm_error(data))

    @staticmethod
    def size_of(state: Array) -> Any:
        return sum(abs(entry) ** 2 for entry in state) ** 0.5

    @staticmethod
    def sensitivity(shape: tuple[int, ...]) -> float:
        return 2 * math.sqrt(2 * shape[0])  # Twice the length of the error.

    @staticmethod
    def expand(data: Array) -> Array:
        return projectors(data)

    @property
    def largest_span(self) -> int:
        return min(len(self), self.dim)

    def in_span(self) -> tuple[Operators, Array | None]:
        basis = span_basis(self.data, lambda: self.data.T @ self.data.conj())
        if basis is None:
            return self, None
        return Kets(self.data @ basis.conj(), self.weights), basis

    def bloch_vectors(self) -> Array:
        up, down = self.data.T
        coherence = 2 * up.conj() * down
        vectors = np.empty((len(self), 3))
        vectors[:, 0] = coherence.real
        vectors[:, 1] = coherence.imag
        vectors[:, 2] = (up.conj() * up - down.conj() * down).real
        return vectors

    def factors(self) -> Array:
        rows: Array = np.sqrt(self.weights)[:, None] * self.data.conj()
        return rows[:, None, :]
