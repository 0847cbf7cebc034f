"""The states of a task as a direct sum of pieces, which a method can treat one by one.

A POVM and sigma lose nothing by being block diagonal too. The pieces are then coupled only through
the probabilities, each of which is a sum over the pieces.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qsd_sdp import reductions
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced
from qsd_sdp.core.task_program import Budget, TaskAnswer, TaskProgram, WorstCase

_NEGLECTED = 0.01  # What the pieces leave out of the states may cost this share of the tolerance.


class Pieces(NamedTuple):
    #: For each piece, the (m, d, d) parts of the states. For copies of commuting states there
    #: may be one piece of shape (m, J, 1, 1), which holds all J one-dimensional blocks.
    states: list[Array]
    #: From each piece's effects and sigma, it builds the answer to the program.
    joined: Callable[[Sequence[Array], Sequence[Array]], TaskAnswer]

    def operators(self, weights: Array) -> list[Array]:
        """For each piece, sum_x weights[y, x] rho_x for each y."""
        return [np.tensordot(weights, states, axes=1) for states in self.states]


def whole(program: TaskProgram) -> Pieces:
    """One piece."""
    return Pieces(
        [program.matrices], lambda effects, sigmas: TaskAnswer(effects=effects[0], sigma=sigmas[0])
    )


def of_common_blocks(program: TaskProgram, tol: float) -> Pieces | None:
    """The blocks that the states turn out to share, if there are any."""
    reduction = reductions.common_blocks(program.inside, largest_error=_NEGLECTED * tol)
    if reduction is None:
        return None

    def joined(effects: Sequence[Array], sigmas: Sequence[Array]) -> TaskAnswer:
        return TaskAnswer(
            effects=reduction.invert_effects(effects), sigma=reduction.invert_sigma(sigmas)
        )

    return Pieces([block.operators().matrices() for block in reduction.blocks], joined)


def of_stated_blocks(program: TaskProgram, tol: float) -> Pieces:
    """The program's own blocks, each cut down to the directions in which the states have weight.

    The spectrum of many copies falls off geometrically, so those are far fewer than all.
    """
    if program.dim == 1 and not isinstance(program.restriction, WorstCase):
        return whole(program)
    negligible = _NEGLECTED * tol / sum(block.dim for block in program.blocks)
    bases, states = {}, []
    for index, block in enumerate(paced(program.blocks)):
        matrices = block.matrices()
        if np.abs(matrices.imag).max() <= negligible / block.dim:
            matrices = matrices.real
        left, singular, _ = np.linalg.svd(np.hstack(list(matrices)), full_matrices=False)
        if singular[0] > negligible:
            bases[index] = left[:, singular > negligible]
            states.append(adjoint(bases[index]) @ matrices @ bases[index])
    return Pieces(states, partial(_padded, program, bases))


def _padded(
    program: TaskProgram, bases: dict[int, Array], effects: Sequence[Array], sigmas: Sequence[Array]
) -> TaskAnswer:
    """The directions that were cut go to an outcome that uses none of a budget."""
    shape = (len(program.blocks), program.dim, program.dim)
    povm = np.zeros((len(program.rewards), *shape), dtype=complex)
    sigma = np.zeros(shape, dtype=complex)
    for (index, basis), part, own_sigma in zip(bases.items(), effects, sigmas, strict=True):
        rows = slice(len(basis))
        povm[:, index, rows, rows] = basis @ part @ adjoint(basis)
        sigma[index, rows, rows] = basis @ own_sigma @ adjoint(basis)
    spare = program.restriction.spare if isinstance(program.restriction, Budget) else 0
    povm[spare] = 0
    povm[spare] = np.eye(program.dim) - povm.sum(axis=0)
    return TaskAnswer(effects=povm, sigma=sigma)
