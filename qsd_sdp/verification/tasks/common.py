"""The program as the verifier reads it, and the repairs that most restrictions share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.core.tolerances import rounding_allowance
from qsd_sdp.verification.algebra import (
    dagger,
    distance_from_identity,
    hermitian_part,
    inverse_root,
)
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.reading import ReadRewards

Residuals = dict[str, Residual]


class ReadProgram:
    """A program's states and rewards, rebuilt from the validated numbers by the verifier."""

    def __init__(self, program: TaskProgram) -> None:
        reading, lost = ReadRewards.of(program.states), 0.0
        if program.basis is not None:
            reading, lost = reading.inside(program.basis)
        self.weights = program.rewards
        #: The (m, n, n) states. With J blocks, they and all operators have one more axis.
        self.states = reading.matrices(slice(None)).astype(complex, copy=False)
        if program.blocks:
            self.states = _padded(list(map(ReadRewards.of, program.blocks)), reading.dim)
        self.dim = reading.dim
        self.candidates = program.candidates
        #: How far a computed probability T[y, x] may be from its value for the states as stated.
        self.probability_error = (
            rounding_allowance(self.dim, len(self.weights)) + lost + program.representation_error
        )

    @cached_property
    def rewards(self) -> Array:
        return self.combined(self.weights)

    def combined(self, weights: Array) -> Array:
        """The operators sum_x weights[y, x] rho_x, one for each y."""
        return (
            np.asarray(weights @ _as_reals(self.states))
            .view(complex)
            .reshape(-1, *self.states.shape[1:])
        )

    def probabilities(self, effects: Array) -> Array:
        """T[y, x] = Tr[E^y rho_x]."""
        return np.asarray(_as_reals(effects) @ _as_reals(self.states).T)

    def score(self, effects: Array) -> float:
        return float(np.sum(self.weights * self.probabilities(effects)))


def _padded(blocks: Sequence[ReadRewards], dim: int) -> Array:
    """The verifier's own padding. No state reaches the added dimensions, so they change nothing."""
    states = np.zeros((len(blocks[0]), len(blocks), dim, dim), dtype=complex)
    for index, block in enumerate(blocks):
        states[:, index, : block.dim, : block.dim] = block.matrices(slice(None))
    return states


def _as_reals(matrices: Array) -> Array:
    """One row for each matrix. The dot product of two rows is Re Tr[A^H B]."""
    return np.ascontiguousarray(matrices, dtype=complex).reshape(len(matrices), -1).view(float)


@dataclass(kw_only=True)
class Lower:
    """The primal side of a verdict: the POVM, and the lower bound that it gives."""

    #: The score of the effects as they were given.
    score: float
    residuals: Residuals = field(default_factory=dict)
    #: The repaired effects and their score. Both are None if the effects are beyond repair.
    effects: Array | None = None
    achieved: float | None = None
    probe: Array | None = None
    extensions: Array | None = None
    #: How much these effects magnify an error in a probability, beyond the program's scale.
    sensitivity: float = 0.0
    #: How much of `achieved` may come from exceeding a budget by less than rounding can show.
    unearned: float = 0.0


@dataclass(kw_only=True)
class Upper:
    """The dual side of a verdict: the dual variables, and the upper bound that they give."""

    #: The given sigma plus the least multiple d I that makes it feasible, and the dual objective.
    sigma: Array
    bound: float
    #: That number d, with the outcome whose constraint needed it.
    shortfall: Residual
    multipliers: Sequence[Array] = ()
    #: How much the rewards and the multipliers magnify an error in a probability.
    sensitivity: float = 0.0


def largest(sizes: Array, outcomes: Sequence[int] | None = None) -> Residual:
    """The largest residual, with its outcome."""
    if len(sizes) == 0:
        return Residual(0.0)
    sizes = sizes.reshape(len(sizes), -1).max(axis=1)  # With blocks, each outcome has several.
    index = int(np.argmax(sizes))
    return Residual(max(0.0, float(sizes[index])), index if outcomes is None else outcomes[index])


def povm_residuals(effects: Array) -> Residuals:
    hermitian = hermitian_part(effects)
    return {
        "effects_hermitian": largest(np.linalg.norm(effects - hermitian, axis=(-2, -1))),
        "effects_positive": largest(-np.linalg.eigvalsh(hermitian)[..., 0]),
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


def with_feasible_slacks(sigma: Array, slacks: Array) -> Upper:
    """Add to sigma the least d I that makes each slack positive. Each block has its own d."""
    deficits = np.maximum(-np.linalg.eigvalsh(hermitian_part(slacks))[..., 0], 0)
    by_block = deficits.max(axis=0)
    feasible = sigma + by_block[..., None, None] * np.eye(sigma.shape[-1])
    return Upper(
        sigma=feasible,
        bound=float(np.trace(feasible, axis1=-2, axis2=-1).sum().real),
        shortfall=Residual(float(by_block.sum()), largest(deficits).state),
    )


def made_feasible(sigma: Array, shortfall: Residual) -> Upper:
    """Add d I to sigma, for a shortfall d that is known already."""
    feasible = sigma + shortfall.size * np.eye(len(sigma))
    return Upper(sigma=feasible, bound=float(np.trace(feasible).real), shortfall=shortfall)
