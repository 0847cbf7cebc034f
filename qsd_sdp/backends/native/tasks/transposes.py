"""The interior point for effects with positive partial transposes.

X is the effects E and their transposes F. y is sigma and the multipliers Q, with the slacks
sigma - Q^T - C and Q. Let P_y and R_y be the maps S -> W S W for E_y and F_y, the second between
two partial transpositions. Eliminating each Q_y leaves sum_y R_y (P_y + R_y)^-1 P_y for sigma.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.newton_system import as_real_matrix, factorise
from qsd_sdp.backends.native.predictor_corrector import Blocks, Conic, Iterate
from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import PositiveTransposes, TaskAnswer, TaskProgram


class WithTransposes(Conic):
    def __init__(self, program: TaskProgram, local: PositiveTransposes) -> None:
        rewards = program.operators(program.rewards)
        self._identity = np.eye(program.dim, dtype=rewards.dtype)
        #: The partial transposition, as a permutation of a matrix's entries.
        self._order = np.arange(program.dim**2).reshape(local.dims * 2).swapaxes(1, 3).ravel()
        self.costs = [rewards, np.zeros_like(rewards)]
        self.bounds = [self._identity, np.zeros_like(rewards)]

    def _transposed(self, stack: Array) -> Array:
        return stack.reshape(len(stack), -1)[:, self._order].reshape(stack.shape)

    def start(self) -> Iterate:
        rewards = self.costs[0]
        identities = np.broadcast_to(self._identity, rewards.shape)
        highest = np.linalg.eigvalsh(rewards).max()
        guessing = identities / len(rewards)
        return Iterate([guessing, guessing], [3 * highest * self._identity, highest * identities])

    def gather(self, primal: Blocks) -> Blocks:
        """Here the multipliers are held transposed, as they stand in the first slack."""
        effects, transposes = primal
        return [effects.sum(axis=0), self._transposed(transposes) - effects]

    def spread(self, dual: Blocks) -> Blocks:
        sigma, multipliers = dual
        return [sigma - multipliers, self._transposed(multipliers)]

    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        reduced = np.zeros((self._identity.size,) * 2)
        factors, shares = [], []
        for of_effect, of_transpose in zip(*scalings, strict=True):
            direct = as_real_matrix(of_effect[None])
            turned = as_real_matrix(of_transpose[None])[np.ix_(self._order, self._order)]
            factors.append(factorise(direct + turned))
            shares.append(cho_solve(factors[-1], direct, check_finite=False))
            reduced += turned @ shares[-1]
        outer = factorise((reduced + reduced.T) / 2)

        def solve(right_side: Blocks) -> Blocks:
            first, others = (self._coordinates(part) for part in right_side)
            pushed = sum(share.T @ other for share, other in zip(shares, others, strict=True))
            sigma = cho_solve(outer, first[0] + pushed, check_finite=False)
            multipliers = [
                cho_solve(factor, other, check_finite=False) + share @ sigma
                for factor, share, other in zip(factors, shares, others, strict=True)
            ]
            return [self._matrices(sigma)[0], self._matrices(np.array(multipliers))]

        return solve

    def _coordinates(self, matrices: Array) -> Array:
        return np.asarray((matrices.real + matrices.imag).reshape(-1, self._identity.size))

    def _matrices(self, coordinates: Array) -> Array:
        stack = coordinates.reshape(-1, *self._identity.shape)
        return hermitian((1 + 1j) * stack if np.iscomplexobj(self._identity) else stack)

    def answer(self, iterate: Iterate) -> TaskAnswer:
        sigma, multipliers = iterate.dual
        effects, _ = iterate.primal
        return TaskAnswer(effects=effects, sigma=sigma, multipliers=[self._transposed(multipliers)])
