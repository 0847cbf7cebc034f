"""The interior-point method for the minimax task, which maximises the worst success probability.

    maximise t  such that  Tr[E^x rho_x] = t + s_x  and  sum_x E^x = I,  with E, s, t >= 0

The dual has sigma >= w_x rho_x, with priors w >= 0 and sum_x w_x >= 1. The Schur complement has two
by two blocks, for sigma and for w. Sigma's block is that of minimum error, and is eliminated first.
For a direct sum, each piece has its own sigma.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.predictor_corrector import Blocks, Iterate
from qsd_sdp.backends.native.schur_complement import SchurComplement, factorise
from qsd_sdp.backends.native.tasks.pieces import Pieces
from qsd_sdp.backends.native.tasks.safeguarded import SafeguardedProgram
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer


class ForWorstCase(SafeguardedProgram):
    """The primal blocks are the pieces' effects, s and t. The dual ones are their sigmas and w."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces, self._count = pieces, len(pieces.states[0])
        identities = [np.eye(states.shape[1], dtype=states.dtype) for states in pieces.states]
        numbers = [np.zeros((self._count, 1, 1)), np.ones((1, 1, 1))]
        self.objective = [*map(np.zeros_like, pieces.states), *numbers]
        self.right_side = [*identities, np.zeros(self._count)]

    def start(self) -> Iterate:
        """Start from guessing at random, whose success probability 1/m is split between t and s."""
        count, identities = self._count, self.right_side[:-1]
        effects = [np.array([identity / count] * count) for identity in identities]
        halves = [np.full((size, 1, 1), 0.5 / count) for size in (count, 1)]
        sigmas = [4 / count * identity for identity in identities]
        return Iterate([*effects, *halves], [*sigmas, np.full(count, 2 / count)])

    def constraint_map(self, primal: Blocks) -> Blocks:
        *effects, surpluses, worst = primal
        right = sum(map(_traces_of_products, self._pieces.states, effects))
        return [*(povm.sum(axis=0) for povm in effects), (surpluses + worst).ravel() - right]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        priors = dual[-1][:, None, None]
        pairs = zip(dual[:-1], self._pieces.states, strict=True)
        return [*(sigma - priors * rho for sigma, rho in pairs), priors, priors.sum(keepdims=True)]

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        *matrices, numbers, last = scalings
        systems = list(map(SchurComplement, matrices))
        priors_block = np.diag(numbers.ravel() ** 2) + last.item() ** 2
        borders, solved = [], []
        for system, w, rho in zip(systems, matrices, self._pieces.states, strict=True):
            border = w @ rho @ w
            borders.append(border.reshape(self._count, -1).conj())
            solved.append(system.solve(border))
            priors_block += np.diag(_traces_of_products(rho, border))
            priors_block -= (borders[-1] @ solved[-1].reshape(self._count, -1).T).real
        factor = factorise(priors_block)

        def solve(rhs: Blocks) -> Blocks:
            sigmas = list(map(SchurComplement.solve, systems, rhs))
            pairs = zip(borders, sigmas, strict=True)
            reduced = rhs[-1] + sum((border @ sigma.ravel()).real for border, sigma in pairs)
            priors = cho_solve(factor, reduced, check_finite=False)
            changes = (np.tensordot(priors, columns, axes=1) for columns in solved)
            return [*map(np.add, sigmas, changes), priors]

        return solve

    def answer(self, iterate: Iterate) -> TaskAnswer:
        *sigmas, priors = iterate.dual
        total = priors.sum()
        joined = self._pieces.joined(iterate.primal[:-2], [sigma / total for sigma in sigmas])
        return replace(joined, multipliers=[priors / total])


def _traces_of_products(states: Array, effects: Array) -> Array:
    """Tr[rho_x E^x] for each x."""
    return np.asarray(np.einsum("xij,xji->x", states, effects).real)
