"""The program as the verifier reads it, and the repairs that most restrictions share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.verification.algebra import (
    dagger,
    distance_from_identity,
    hermitian_part,
    inverse_root,
)
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.reading import Reading

Residuals = dict[str, Residual]


class Problem:
    """The states come from the validated numbers, by the verifier's own code."""

    def __init__(self, program: TaskProgram) -> None:
        reading, lost = Reading.of(program.states), 0.0
        if program.basis is not None:
            reading, lost = reading.inside(program.basis)
        self.weights = program.rewards
        self.states = reading.matrices(slice(None)).astype(complex, copy=False)
        self.dim = reading.dim
        #: How far any chance may be from that for the states as stated.
        self.leak = lost + program.representation_error

    @cached_property
    def rewards(self) -> Array:
        return self.combined(self.weights)

    def combined(self, weights: Array) -> Array:
        return (
            np.asarray(weights @ _as_reals(self.states))
            .view(complex)
            .reshape(-1, self.dim, self.dim)
        )

    def chances(self, effects: Array) -> Array:
        """T[y, x] = Tr[E^y rho_x]."""
        return np.asarray(_as_reals(effects) @ _as_reals(self.states).T)

    def score(self, effects: Array) -> float:
        return float(np.sum(self.weights * self.chances(effects)))


def _as_reals(matrices: Array) -> Array:
    """One row for each matrix. The dot product of two rows is Re Tr[A^H B]."""
    return np.ascontiguousarray(matrices, dtype=complex).reshape(len(matrices), -1).view(float)


@dataclass(kw_only=True)
class Lower:
    """The measurement's side."""

    #: Of the effects as given.
    score: float
    residuals: Residuals = field(default_factory=dict)
    #: Repaired until they are allowed, and what they then score. None if they are beyond repair.
    effects: Array | None = None
    achieved: float | None = None
    probe: Array | None = None


@dataclass(kw_only=True)
class Upper:
    """The certificate's side."""

    #: Raised until it is feasible, and the bound that it then gives.
    sigma: Array
    bound: float
    #: By how much it had to be raised.
    shortfall: Residual
    multipliers: Sequence[Array] = ()
    #: How much the multipliers magnify an error in a chance.
    gain: float = 0.0


def largest(sizes: Array, outcomes: Sequence[int] | None = None) -> Residual:
    """The largest residual, with its outcome."""
    if len(sizes) == 0:
        return Residual(0.0)
    index = int(np.argmax(sizes))
    return Residual(max(0.0, float(sizes[index])), index if outcomes is None else outcomes[index])


def povm_residuals(effects: Array) -> Residuals:
    hermitian = hermitian_part(effects)
    return {
        "effects_hermitian": largest(np.linalg.norm(effects - hermitian, axis=(1, 2))),
        "effects_positive": largest(-np.linalg.eigvalsh(hermitian)[:, 0]),
        "effects_complete": Residual(distance_from_identity(hermitian.sum(axis=0))),
    }


def clipped(matrices: Array) -> Array:
    """The positive parts."""
    values, vectors = np.linalg.eigh(hermitian_part(matrices))
    return hermitian_part((vectors * np.maximum(values, 0)[..., None, :]) @ dagger(vectors))


def as_povm(effects: Array) -> Array | None:
    """Clip the effects, and conjugate them by the inverse root of their sum."""
    positive = clipped(effects)
    root = inverse_root(positive.sum(axis=0))
    return None if root is None else hermitian_part(root @ positive @ root)


def shortfall_of(slacks: Array) -> Residual:
    """The least d with slack + d I >= 0 for every outcome."""
    return largest(-np.linalg.eigvalsh(hermitian_part(slacks))[:, 0])


def raised(sigma: Array, shortfall: Residual) -> Upper:
    feasible = sigma + shortfall.size * np.eye(len(sigma))
    return Upper(sigma=feasible, bound=float(np.trace(feasible).real), shortfall=shortfall)
