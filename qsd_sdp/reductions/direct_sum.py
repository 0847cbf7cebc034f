"""States that are a direct sum of blocks, and the way from the blocks back to the whole space.

Block j has dimension d_j and occurs n_j times, its multiplicity. Isometry V_jr places its r-th
occurrence in the whole space, so that

    rho_x = sum over j and r of  V_jr rho_xj V_jr^H.

A measurement loses nothing by having the same form. Its probabilities are then
Tr[E rho_x] = sum_j Tr[E_j n_j rho_xj], so a task can be solved for the smaller operators
n_j rho_xj.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices, Operators


@dataclass(frozen=True, kw_only=True)
class Block:
    """One block that all the states share. Its arrays are built only when they are asked for."""

    name: str
    #: For the span of copies this is an upper bound, since finding the rank takes work.
    dim: int
    multiplicity: int
    #: The sum of the traces of `operators`.
    weight: float
    #: Builds the operators n_j rho_xj.
    operators: Callable[[], Operators]
    #: Builds the (multiplicity, n, d) isometries V_jr. None if they are too large to write out.
    isometries: Callable[[], Array] | None


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """The blocks of a direct sum. They may leave out dimensions that no state reaches."""

    #: What the blocks are, in words that a result can print.
    description: str
    blocks: Sequence[Block]
    #: How far the blocks' doubles may be from the states that they stand for, in trace norm.
    representation_error: float = 0.0

    @property
    def is_invertible(self) -> bool:
        """Whether an answer on the blocks can be written out on the whole space."""
        return all(block.isometries is not None for block in self.blocks)

    @property
    def basis(self) -> Array:
        """For a reduction to one subspace, its (n, r) orthonormal basis."""
        (block,) = self.blocks
        assert block.isometries is not None
        (isometry,) = block.isometries()
        return np.asarray(isometry)

    def heaviest_blocks(self, *, leaving_out: float) -> list[int]:
        """The blocks' indices, heaviest first, without the lightest up to this total weight."""
        weights = np.array([block.weight for block in self.blocks])
        lightest_first = np.argsort(weights)
        kept = lightest_first[np.cumsum(weights[lightest_first]) > leaving_out]
        return [int(index) for index in kept[::-1]]

    def apply(self) -> Operators:
        """The reduced states: each block once, along the diagonal."""
        if len(self.blocks) == 1:
            return self.blocks[0].operators()
        parts = [block.operators().matrices() for block in self.blocks]
        dim = sum(block.dim for block in self.blocks)
        reduced = np.zeros((len(parts[0]), dim, dim), dtype=np.result_type(*parts))
        for rows, part in zip(self._ranges(), parts, strict=True):
            reduced[:, rows, rows] = part
        return Matrices.of(reduced)

    def invert_effects(self, parts: Sequence[Array]) -> Array:
        """The (k, n, n) POVM on the whole space, from the (k, d, d) POVM on each block.

        The dimensions that no block covers go to the first effect.
        """
        effects = self.embed(parts)
        dim = effects.shape[-1]
        if sum(block.multiplicity * block.dim for block in self.blocks) < dim:
            effects[0] += np.eye(dim) - self.embed([np.eye(block.dim) for block in self.blocks])
        return effects

    def invert_sigma(self, parts: Sequence[Array]) -> Array:
        """Sigma on the whole space. Each block's sigma is shared out among its occurrences."""
        pairs = zip(self.blocks, parts, strict=True)
        return self.embed([part / block.multiplicity for block, part in pairs])

    def embed(self, parts: Sequence[Array]) -> Array:
        """The sum over j and r of V_jr X_j V_jr^H. Each X_j is one matrix or a stack."""
        total: Array = np.zeros(())
        for block, part in zip(self.blocks, parts, strict=True):
            assert block.isometries is not None
            isometries = block.isometries()
            images = np.concatenate([isometry @ part for isometry in isometries], axis=-1)
            total = total + images @ adjoint(np.hstack(list(isometries)))
        return total

    def _ranges(self) -> list[slice]:
        ends = np.cumsum([block.dim for block in self.blocks]).tolist()
        return [slice(end - block.dim, end) for block, end in zip(self.blocks, ends, strict=True)]


def span(states: Operators) -> Reduction | None:
    """One block: the subspace that the states span. None if they span the whole space."""
    inside, basis = states.in_span()
    if basis is None:
        return None
    block = Block(  # It holds no lambda, because a task is pickled together with its span.
        name="span",
        dim=inside.dim,
        multiplicity=1,
        weight=float(states.weights.sum()),
        operators=partial(copy, inside),
        isometries=partial(np.expand_dims, basis, axis=0),
    )
    return Reduction(description="the span of the states", blocks=[block])
