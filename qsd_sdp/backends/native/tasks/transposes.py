"""The interior-point method for effects with positive partial transposes.

X holds the effects E_y and their partial transposes F_y. The dual variables are sigma and the
multipliers Q_y, with the slacks sigma - Q_y^T - C_y and Q_y, where T is the partial transpose.

Let P_y be the map S -> W S W for the scaling matrix of E_y. Let R_y be the same map for F_y, with a
partial transposition before and after. Eliminating each Q_y from the Newton system leaves the Schur
complement sum_y R_y (P_y + R_y)^-1 P_y for sigma.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from qsd_sdp.backends.native.predictor_corrector import (
    Blocks,
    Iterate,
    KktSolver,
    Scaling,
)
from qsd_sdp.backends.native.schur_complement import as_real_matrix, factorise
from qsd_sdp.backends.native.tasks.safeguarded import SafeguardedProgram
from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.costs import require_time_for
from qsd_sdp.core.task_program import PositiveTransposes, TaskAnswer, TaskProgram

# Eliminating one outcome from the Newton system takes this many times n^6 operations.
_SCHUR_OPERATIONS = 5
_QR_OPERATIONS = 25


class WithTransposes(SafeguardedProgram):
    def __init__(self, program: TaskProgram, local: PositiveTransposes) -> None:
        rewards = program.operators(program.rewards)
        self._identity = np.eye(program.dim, dtype=rewards.dtype)
        #: The partial transposition, as a permutation of a matrix's entries.
        self._order = np.arange(program.dim**2).reshape(local.dims * 2).swapaxes(1, 3).ravel()
        self.objective = [rewards, np.zeros_like(rewards)]
        self.right_side = [self._identity, np.zeros_like(rewards)]

    def _transposed(self, stack: Array) -> Array:
        return stack.reshape(len(stack), -1)[:, self._order].reshape(stack.shape)

    def start(self) -> Iterate:
        rewards = self.objective[0]
        identities = np.broadcast_to(self._identity, rewards.shape)
        highest = np.linalg.eigvalsh(rewards).max()
        guessing = identities / len(rewards)
        return Iterate([guessing, guessing], [3 * highest * self._identity, highest * identities])

    def constraint_map(self, primal: Blocks) -> Blocks:
        """A(E, F) = (sum_y E_y, F_y^T - E_y).

        With the constraint in this form, its dual variable is Q_y^T rather than Q_y.
        """
        effects, transposes = primal
        return [effects.sum(axis=0), self._transposed(transposes) - effects]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        sigma, multipliers = dual
        return [sigma - multipliers, self._transposed(multipliers)]

    def _by_outcome(self, blocks: Blocks, cost: int) -> Iterator[tuple[Array, Array]]:
        """Each outcome's two blocks, while there is time for all the outcomes that remain."""
        for done, pair in enumerate(zip(*blocks, strict=True)):
            require_time_for((len(blocks[0]) - done) * cost * self._identity.size**3)
            yield pair

    def schur_solver(self, w: Blocks) -> Callable[[Blocks], Blocks]:
        schur = np.zeros((self._identity.size,) * 2)
        factors, eliminations = [], []
        for of_effect, of_transpose in self._by_outcome(w, _SCHUR_OPERATIONS):
            direct = as_real_matrix(of_effect[None])
            transposed = as_real_matrix(of_transpose[None])[np.ix_(self._order, self._order)]
            factors.append(factorise(direct + transposed))
            eliminations.append(cho_solve(factors[-1], direct, check_finite=False))
            schur += transposed @ eliminations[-1]
        schur_factor = factorise((schur + schur.T) / 2)

        def solve(rhs: Blocks) -> Blocks:
            first, others = (self._coordinates(part) for part in rhs)
            eliminated = sum(
                elimination.T @ other
                for elimination, other in zip(eliminations, others, strict=True)
            )
            sigma = cho_solve(schur_factor, first[0] + eliminated, check_finite=False)
            multipliers = [
                cho_solve(factor, other, check_finite=False) + elimination @ sigma
                for factor, elimination, other in zip(factors, eliminations, others, strict=True)
            ]
            return [self._matrices(sigma)[0], self._matrices(np.array(multipliers))]

        return solve

    def can_afford_qr(self) -> bool:
        """This QR factorisation is by blocks, and costs about five plain steps."""
        return True

    def kkt_solver_by_qr(self, scalings: list[Scaling]) -> KktSolver:
        """Solve the KKT system as least squares, by QR for each Q_y and then for sigma.

        Where the constraints on the transposes do not bind, the multipliers are far from unique,
        and the Schur complement is singular to within rounding.
        """
        size = self._identity.size
        rotations, triangles = [], []
        roots = [scaling.r_adjoint for scaling in scalings]
        for of_effect, of_transpose in self._by_outcome(roots, _QR_OPERATIONS):
            direct = as_real_matrix(of_effect[None])
            transposed = as_real_matrix(of_transpose[None])[:, self._order]
            rotation, triangle = np.linalg.qr(
                np.block([[-direct, direct], [transposed, 0 * transposed]])
            )
            rotations.append(rotation)
            triangles.append(triangle)
        own, coupling = np.split(np.array([each[:size] for each in triangles]), 2, axis=2)
        last_rotation, last = np.linalg.qr(np.vstack([each[size:, size:] for each in triangles]))

        def solve_kkt(target: Blocks, residual: Blocks, _: int) -> tuple[Blocks, Blocks, Blocks]:
            (for_sigma,), for_others = map(self._coordinates, residual)
            stacked = np.hstack([self._coordinates(hermitian(block)) for block in target])
            first, second = np.hsplit(np.array(list(map(np.matmul, stacked, rotations))), 2)
            kept = np.array(list(map(partial(solve_triangular, trans="T"), own, for_others)))
            for_sigma = for_sigma - np.einsum("yij,yi->j", coupling, kept)
            removed = second.ravel() @ last_rotation - solve_triangular(last, for_sigma, trans="T")
            rest = second - (last_rotation @ removed).reshape(second.shape)
            primal = np.array(list(map(np.matmul, rotations, np.hstack([kept, rest]))))

            sigma = solve_triangular(last, removed)
            others = np.array(list(map(solve_triangular, own, first - kept - coupling @ sigma)))
            dual = [self._matrices(sigma)[0], self._matrices(others)]
            slacks = list(map(Scaling.scale, scalings, self.adjoint_map(dual)))
            return [self._matrices(half) for half in np.hsplit(primal, 2)], dual, slacks

        return solve_kkt

    def _coordinates(self, matrices: Array) -> Array:
        return np.asarray((matrices.real + matrices.imag).reshape(-1, self._identity.size))

    def _matrices(self, coordinates: Array) -> Array:
        stack = coordinates.reshape(-1, *self._identity.shape)
        return hermitian((1 + 1j) * stack if np.iscomplexobj(self._identity) else stack)

    def answer(self, iterate: Iterate) -> TaskAnswer:
        sigma, multipliers = iterate.dual
        effects, _ = iterate.primal
        return TaskAnswer(effects=effects, sigma=sigma, multipliers=[self._transposed(multipliers)])
