"""The interior point for the worst case.

    maximise t  such that  Tr[E^x rho_x] = t + s_x,  with E, s and t positive

Its dual has sigma >= w_x rho_x, w >= 0 and sum w >= 1. The usual Newton system is bordered by w.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.predictor_corrector import Blocks, Conic, Iterate
from qsd_sdp.backends.native.schur_complement import NewtonSystem, factorise
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram


class ForWorstCase(Conic):
    def __init__(self, program: TaskProgram) -> None:
        self._rho = program.matrices
        self._count = len(self._rho)
        self._identity = np.eye(program.dim, dtype=self._rho.dtype)
        self.costs = [np.zeros_like(self._rho), np.zeros((self._count, 1, 1)), np.ones((1, 1, 1))]
        self.bounds = [self._identity, np.zeros(self._count)]

    def start(self) -> Iterate:
        """Guessing at random scores 1/m, which t and s share."""
        count = self._count
        effects = np.broadcast_to(self._identity / count, self._rho.shape)
        halves = [np.full((size, 1, 1), 0.5 / count) for size in (count, 1)]
        return Iterate([effects, *halves], [4 / count * self._identity, np.full(count, 2 / count)])

    def gather(self, primal: Blocks) -> Blocks:
        effects, surpluses, worst = primal
        return [effects.sum(axis=0), (surpluses + worst).ravel() - _each(self._rho, effects)]

    def spread(self, dual: Blocks) -> Blocks:
        sigma, priors = dual[0], dual[1][:, None, None]
        return [sigma - priors * self._rho, priors, priors.sum(keepdims=True)]

    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        matrices, numbers, last = scalings
        system = NewtonSystem(matrices)
        border = matrices @ self._rho @ matrices
        solved = np.array([system.solve(column) for column in border])
        flat_border = border.reshape(self._count, -1).conj()
        corner = np.diag(_each(self._rho, border) + numbers.ravel() ** 2) + last.item() ** 2
        factor = factorise(corner - (flat_border @ solved.reshape(self._count, -1).T).real)

        def solve(right_side: Blocks) -> Blocks:
            sigma = system.solve(right_side[0])
            reduced = right_side[1] + (flat_border @ sigma.ravel()).real
            priors = cho_solve(factor, reduced, check_finite=False)
            return [sigma + np.tensordot(priors, solved, axes=1), priors]

        return solve

    def answer(self, iterate: Iterate) -> TaskAnswer:
        sigma, priors = iterate.dual
        total = priors.sum()
        return TaskAnswer(
            effects=iterate.primal[0], sigma=sigma / total, multipliers=[priors / total]
        )


def _each(states: Array, effects: Array) -> Array:
    return np.asarray(np.einsum("xij,xji->x", states, effects).real)
