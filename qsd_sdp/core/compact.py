"""States and answers in the compact forms that back ends and the verifier work on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qsd_sdp.core import bloch
from qsd_sdp.core.memory import require_memory

Array = NDArray[Any]
Form = Literal["bloch", "ket", "matrix"]

_BLOCK = 2**20  # Matrix entries in one block of states.


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def projectors(kets: Array) -> Array:
    """|v><v| for each row v."""
    matrices: Array = kets[:, :, None] * kets[:, None, :].conj()
    return matrices


def density_matrices(form: Form, data: Array) -> Array:
    if form == "bloch":
        return bloch.density_matrices(data)
    return projectors(data) if form == "ket" else data


@dataclass(frozen=True, eq=False)
class States:
    """Valid states: (m, 3) Bloch vectors, (m, n) kets or (m, n, n) matrices."""

    form: Form
    data: Array
    priors: Array

    def __len__(self) -> int:
        return len(self.priors)

    @property
    def dim(self) -> int:
        return 2 if self.form == "bloch" else int(self.data.shape[1])

    def weighted(self, rows: Array | slice = slice(None)) -> Array:
        """The paper's operators rho_x, priors included."""
        matrices: Array = (
            density_matrices(self.form, self.data[rows]) * self.priors[rows, None, None]
        )
        return matrices

    def weighted_blocks(self) -> Iterator[Array]:
        """The same operators a block at a time, so that no full copy is made."""
        step = max(1, _BLOCK // self.dim**2)
        return (self.weighted(slice(start, start + step)) for start in range(0, len(self), step))

    @cached_property
    def centers(self) -> Array:
        """For qubits, the paper's r_x: each Bloch vector times its prior."""
        vectors = self.data
        if self.form != "bloch":
            blocks = (
                density_matrices(self.form, self.data[k : k + 16384])
                for k in range(0, len(self), 16384)
            )
            parts = [bloch.to_coordinates(block)[:, 1:] for block in blocks]
            vectors = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return read_only(vectors * self.priors[:, None])


@dataclass(frozen=True, eq=False)
class Answer:
    """A POVM and a sigma, either of which may be missing.

    Only the states in `support` have an effect: (k, r, r) matrices, or (k, r) rows v that stand for
    |v><v|. If `basis` (n, r) is given, they and `sigma` act on its span, and the first effect also
    takes the rest of the space, which no state reaches.
    """

    support: Array
    effects: Array | None
    sigma: Array | None
    basis: Array | None = None

    def full_effects(self) -> Array:
        """The (k, n, n) non-zero effects."""
        assert self.effects is not None
        effects = self._lift(
            projectors(self.effects) if self.effects.ndim == 2 else self.effects, "the POVM"
        )
        if self.basis is not None:
            effects[0] += np.eye(len(self.basis)) - self.basis @ self.basis.conj().T
        return effects

    def full_sigma(self) -> Array:
        assert self.sigma is not None
        sigma: Array = self._lift(self.sigma[None], "sigma")[0]
        return sigma

    def _lift(self, operators: Array, name: str) -> Array:
        if self.basis is not None:
            size = 32 * len(operators) * len(self.basis) ** 2
            require_memory(size, f"expanding {name}", "The value and its interval do not need it.")
            operators = self.basis @ operators @ self.basis.conj().T
        return operators.astype(complex)
