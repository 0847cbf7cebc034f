"""Qubit states (I + v.pauli)/2, as (m, 3) Bloch vectors v."""

import math
from typing import Any

import numpy as np

from qsd_sdp.core import bloch
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms.base import Inspector, Operators, norm_error
from qsd_sdp.core.forms.matrices import Matrices
from qsd_sdp.core.tolerances import EPS

_LONGEST_SQUARE = 1 + 8 * EPS  # A unit vector's squared length may round to this.


class BlochVectors(Operators):
    form = "bloch"
    axes = 1
    described = "a list of three numbers"

    @staticmethod
    def dim_of(shape: tuple[int, ...]) -> int | None:
        return 2 if shape == (3,) else None

    @staticmethod
    def make_valid(data: Array, inspector: Inspector) -> None:
        if data.dtype.kind == "c":
            inspector.refuse(int(data.imag.any(axis=1).argmax()), "a Bloch vector must be real")
        squares = np.einsum("xi,xi->x", data, data)
        if squares.max() > _LONGEST_SQUARE:
            # A short vector is a mixed state, and keeps its length.
            lengths = np.sqrt(np.maximum(squares, 1, out=squares), out=squares)
            inspector.rescale(data, lengths, "Bloch vector's length", norm_error(data), "at most 1")

    @staticmethod
    def size_of(state: Array) -> Any:
        return max(1, sum(abs(entry) ** 2 for entry in state) ** 0.5)

    @staticmethod
    def sensitivity(shape: tuple[int, ...]) -> float:
        return math.sqrt(3)  # The length of the error.

    @staticmethod
    def expand(data: Array) -> Array:
        return bloch.density_matrices(data)

    def in_span(self) -> tuple[Operators, Array | None]:
        return Matrices(self.expand(self.data), self.weights), None

    def bloch_vectors(self) -> Array:
        return self.data
