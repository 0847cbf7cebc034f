"""An answer as the verifier repaired it, and its expansion to full matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly
from qsd_sdp.core.memory import require_memory
from qsd_sdp.verification.algebra import dagger, outer_products
from qsd_sdp.verification.result import Verification

_NOT_NEEDED = "The value and its interval do not need it."


@dataclass(frozen=True, eq=False, kw_only=True)
class Witness(KeepsArraysReadOnly):
    """A true POVM and a feasible sigma, as compact as the `Answer` that they came from.

    Expanding them is the verifier's job, so that a user gets the very operators that were checked.
    """

    #: The number of outcomes, and the dimension of the whole space.
    count: int
    dim: int
    support: Array
    effects: Array
    sigma: Array
    basis: Array | None = None
    #: Which of `effects` also takes the dimensions that no state reaches.
    completing_effect: int = 0
    #: The dual variables of a task's restriction.
    multipliers: Sequence[Array] = ()
    #: Above PPT level 1, the symmetric extensions of the effects.
    extensions: Array | None = None
    #: For channels, the input state.
    probe: Array | None = None

    #: Whether it can be written out on the whole space, if memory allows.
    expandable: ClassVar[bool] = True

    @property
    def spare_dimensions(self) -> int:
        """How many dimensions no state reaches."""
        return self.dim - len(self.sigma)

    def traces(self) -> Array:
        """The (k,) traces of the non-zero effects."""
        if self.effects.ndim == 2:
            traces = np.einsum("xi,xi->x", self.effects.conj(), self.effects).real
        else:
            traces = np.einsum("xii->x", self.effects).real.copy()
        traces[self.completing_effect] += self.spare_dimensions
        return np.asarray(traces)

    def full_effects(self) -> Array:
        """The (k, n, n) non-zero effects."""
        size = 32 * len(self.support) * self.dim**2
        require_memory(size, "expanding the POVM", _NOT_NEEDED)
        compact = outer_products(self.effects) if self.effects.ndim == 2 else self.effects
        effects = self._lift(compact)
        if self.basis is not None:
            effects[self.completing_effect] += np.eye(self.dim) - self.basis @ dagger(self.basis)
        return effects

    def full_povm(self) -> Array:
        """The (m, n, n) effects, zeros included."""
        size = 16 * (self.count + 2 * len(self.support)) * self.dim**2
        require_memory(size, "expanding the POVM", _NOT_NEEDED)
        povm = np.zeros((self.count, self.dim, self.dim), dtype=complex)
        povm[self.support] = self.full_effects()
        return povm

    def full_sigma(self) -> Array:
        require_memory(32 * self.dim**2, "expanding sigma", _NOT_NEEDED)
        return self._lift(self.sigma)

    def _lift(self, operators: Array) -> Array:
        if self.basis is not None:
            operators = self.basis @ operators @ dagger(self.basis)
        return operators.astype(complex)


class Judgement(NamedTuple):
    """What the verifier makes of one answer, to any program."""

    verification: Verification
    #: The repaired answer. It is None if the answer has no POVM, or one that is beyond repair.
    witness: Witness | None
    #: What the repaired POVM achieves.
    value: float
