"""The verifier's own reading of the rewards, from the validated numbers and nothing else."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.verification.algebra import dagger, from_pauli, outer_products, pauli_traces

_CHUNK_ENTRIES = 2**16  # Matrix entries that are expanded at once. They stay in the cache.


class Validated(Protocol):
    """All that the verifier may take from the rewards."""

    @property
    def form(self) -> str: ...

    @property
    def data(self) -> Array: ...

    @property
    def weights(self) -> Array: ...


class _Meaning(NamedTuple):
    """What a stack of numbers in one form stands for."""

    dim: Callable[[Array], int]
    density_matrices: Callable[[Array], Array]
    bloch_vectors: Callable[[Array], Array]
    #: Whether each row is a ket, for which the conditions have a cheaper form.
    pure: bool = False


_MEANINGS = {
    "bloch": _Meaning(
        dim=lambda data: 2,
        density_matrices=lambda data: (np.eye(2) + from_pauli(np.pad(data, ((0, 0), (1, 0))))) / 2,
        bloch_vectors=lambda data: data,
    ),
    "ket": _Meaning(
        dim=lambda data: data.shape[1],
        density_matrices=outer_products,
        bloch_vectors=lambda data: pauli_traces(outer_products(data)),
        pure=True,
    ),
    "matrix": _Meaning(
        dim=lambda data: data.shape[1],
        density_matrices=lambda data: data,
        bloch_vectors=pauli_traces,
    ),
}


class ReadRewards:
    """The rewards C_y = weight_y state_y, in the shapes that the conditions need."""

    def __init__(self, form: str, data: Array, weights: Array) -> None:
        self._meaning = _MEANINGS[form]
        self._data = data
        self.weights = weights
        self.dim = self._meaning.dim(data)
        #: The (m, n) kets, if the states are held so.
        self.kets = data if self._meaning.pure else None

    @classmethod
    def of(cls, rewards: Validated) -> "ReadRewards":
        return cls(rewards.form, rewards.data, rewards.weights)

    def __len__(self) -> int:
        return len(self.weights)

    def chunks(self) -> Iterator[slice]:
        step = max(1, _CHUNK_ENTRIES // self.dim**2)
        return (slice(start, start + step) for start in range(0, len(self), step))

    def matrices(self, rows: Array | slice) -> Array:
        """The (k, n, n) rewards."""
        states = self._meaning.density_matrices(self._data[rows])
        rewards: Array = states * self.weights[rows, None, None]
        return rewards

    def bloch_vectors(self, rows: Array | slice) -> Array:
        """For qubits, the (k, 3) Bloch vectors of the states, without their weights."""
        return self._meaning.bloch_vectors(self._data[rows])

    def inside(self, basis: Array) -> tuple["ReadRewards", float]:
        """Express the rewards in `basis`, and bound how much that can change any POVM's score.

        The bound is the sum of the trace norms of what the rewards lose, plus the basis's defect.
        It goes into the interval, so nothing is gained by naming a basis that misses a part.
        """
        defect = float(np.linalg.norm(dagger(basis) @ basis - np.eye(basis.shape[1])))
        defect_cost = 2 * defect * float(self.weights.sum())
        if self.kets is not None:
            kets = self.kets @ basis.conj()
            lost = np.linalg.norm(self.kets - kets @ basis.T, axis=1)
            error = float(self.weights @ (lost * (2 + lost)))
            return ReadRewards("ket", kets, self.weights), error + defect_cost
        rewards = self.matrices(slice(None))
        restricted = dagger(basis) @ rewards @ basis
        lost = np.linalg.norm(rewards - basis @ restricted @ dagger(basis), axis=(1, 2))
        error = math.sqrt(self.dim) * float(lost.sum())
        return ReadRewards("matrix", restricted, np.ones(len(self))), error + defect_cost
