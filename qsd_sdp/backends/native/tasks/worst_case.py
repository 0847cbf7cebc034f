"""The interior-point method for the minimax task, which maximises the worst success probability.

    maximise t  such that  Tr[E^x rho_x] = t + s_x  and  sum_x E^x = I,  with E, s, t >= 0

The dual has sigma >= w_x rho_x, with priors w >= 0 and sum_x w_x >= 1. The Schur complement has two
by two blocks, for sigma and for w. Sigma's block is that of minimum error, and is eliminated first.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.predictor_corrector import Blocks, ConicProgram, Iterate
from qsd_sdp.backends.native.schur_complement import SchurComplement, factorise
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram


class ForWorstCase(ConicProgram):
    def __init__(self, program: TaskProgram) -> None:
        self._rho = program.matrices
        self._count = len(self._rho)
        self._identity = np.eye(program.dim, dtype=self._rho.dtype)
        self.objective = [
            np.zeros_like(self._rho),
            np.zeros((self._count, 1, 1)),
            np.ones((1, 1, 1)),
        ]
        self.right_side = [self._identity, np.zeros(self._count)]

    def start(self) -> Iterate:
        """Start from guessing at random, whose success probability 1/m is split between t and s."""
        count = self._count
        effects = np.broadcast_to(self._identity / count, self._rho.shape)
        halves = [np.full((size, 1, 1), 0.5 / count) for size in (count, 1)]
        return Iterate([effects, *halves], [4 / count * self._identity, np.full(count, 2 / count)])

    def constraint_map(self, primal: Blocks) -> Blocks:
        effects, surpluses, worst = primal
        return [
            effects.sum(axis=0),
            (surpluses + worst).ravel() - _traces_of_products(self._rho, effects),
        ]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        sigma, priors = dual[0], dual[1][:, None, None]
        return [sigma - priors * self._rho, priors, priors.sum(keepdims=True)]

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        matrices, numbers, last = scalings
        system = SchurComplement(matrices)
        off_diagonal = matrices @ self._rho @ matrices
        solved = np.array([system.solve(column) for column in off_diagonal])
        flat_off_diagonal = off_diagonal.reshape(self._count, -1).conj()
        priors_block = (
            np.diag(_traces_of_products(self._rho, off_diagonal) + numbers.ravel() ** 2)
            + last.item() ** 2
        )
        factor = factorise(
            priors_block - (flat_off_diagonal @ solved.reshape(self._count, -1).T).real
        )

        def solve(rhs: Blocks) -> Blocks:
            sigma = system.solve(rhs[0])
            reduced = rhs[1] + (flat_off_diagonal @ sigma.ravel()).real
            priors = cho_solve(factor, reduced, check_finite=False)
            return [sigma + np.tensordot(priors, solved, axes=1), priors]

        return solve

    def answer(self, iterate: Iterate) -> TaskAnswer:
        sigma, priors = iterate.dual
        total = priors.sum()
        return TaskAnswer(
            effects=iterate.primal[0], sigma=sigma / total, multipliers=[priors / total]
        )


def _traces_of_products(states: Array, effects: Array) -> Array:
    """Tr[rho_x E^x] for each x."""
    return np.asarray(np.einsum("xij,xji->x", states, effects).real)
