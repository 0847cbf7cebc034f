"""The interior point for effects with positive partial transposes.

X is the effects E and their transposes F. y is sigma and the multipliers Q, with the slacks
sigma - Q^T - C and Q. Let P_y and R_y be the maps S -> W S W for E_y and F_y, the second between
two partial transpositions. Eliminating each Q_y leaves sum_y R_y (P_y + R_y)^-1 P_y for sigma.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from qsd_sdp.backends.native.predictor_corrector import (
    Blocks,
    Conic,
    Iterate,
    Projection,
    ScaledSpace,
    iterates,
)
from qsd_sdp.backends.native.schur_complement import as_real_matrix, factorise
from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import PositiveTransposes, TaskAnswer, TaskProgram

_SLIP = 0.05  # Against the gap: the most that the constraints may be missed by.


class WithTransposes(Conic):
    _careful = False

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

    def steps(self) -> Iterator[tuple[Iterate, float]]:
        """When the Newton system starts to lose feasibility, go back a step and do without it."""
        sound = self.start()
        for iterate, gap in iterates(self):
            pairs = zip(self.gather(iterate.primal), self.bounds, strict=True)
            if max(np.abs(reached - wanted).max() for reached, wanted in pairs) > _SLIP * gap:
                break
            sound = iterate
            yield iterate, gap
        self._careful = True
        yield from iterates(self, sound)

    def projection(self, spaces: list[ScaledSpace]) -> Projection:
        return self._by_rotations(spaces) if self._careful else super().projection(spaces)

    def _by_rotations(self, spaces: list[ScaledSpace]) -> Projection:
        """Least squares by QR, first for each Q_y and then for sigma. It costs five times as much.

        Where the transposes do not bind, the multipliers are far from unique. The Newton system is
        then singular to rounding, while rotations keep dX feasible whatever becomes of dy.
        """
        size = self._identity.size
        rotations, triangles = [], []
        for of_effect, of_transpose in zip(*(space.r_adjoint for space in spaces), strict=True):
            direct = as_real_matrix(of_effect[None])
            turned = as_real_matrix(of_transpose[None])[:, self._order]
            rotation, triangle = np.linalg.qr(np.block([[-direct, direct], [turned, 0 * turned]]))
            rotations.append(rotation)
            triangles.append(triangle)
        own, coupling = np.split(np.array([each[:size] for each in triangles]), 2, axis=2)
        last_rotation, last = np.linalg.qr(np.vstack([each[size:, size:] for each in triangles]))

        def project(target: Blocks, missing: Blocks, _: int) -> tuple[Blocks, Blocks, Blocks]:
            (for_sigma,), for_others = map(self._coordinates, missing)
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
            slacks = list(map(ScaledSpace.scale, spaces, self.spread(dual)))
            return [self._matrices(half) for half in np.hsplit(primal, 2)], dual, slacks

        return project

    def _coordinates(self, matrices: Array) -> Array:
        return np.asarray((matrices.real + matrices.imag).reshape(-1, self._identity.size))

    def _matrices(self, coordinates: Array) -> Array:
        stack = coordinates.reshape(-1, *self._identity.shape)
        return hermitian((1 + 1j) * stack if np.iscomplexobj(self._identity) else stack)

    def answer(self, iterate: Iterate) -> TaskAnswer:
        sigma, multipliers = iterate.dual
        effects, _ = iterate.primal
        return TaskAnswer(effects=effects, sigma=sigma, multipliers=[self._transposed(multipliers)])
