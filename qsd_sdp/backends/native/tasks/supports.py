"""The interior point for effects within kernels, E^y = V_y X_y V_y^H."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.predictor_corrector import Blocks, Conic, Iterate
from qsd_sdp.backends.native.schur_complement import NewtonSystem, factorise
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Supports, TaskAnswer, TaskProgram

_START = 2.0  # The first iterate is this factor inside each cone.


class InKernels(Conic):
    """X is the parts, y is sigma. The Newton system has V_y W_y V_y^H in place of W_y."""

    def __init__(self, program: TaskProgram, supports: Supports) -> None:
        rewards = program.operators(program.rewards)
        self._identity = np.eye(program.dim, dtype=rewards.dtype)
        self._spare = supports.spare
        bases = {**supports.bases, supports.spare: self._identity}
        by_rank = defaultdict(list)
        for y, basis in bases.items():
            by_rank[basis.shape[1]].append(y)
        self._outcomes = list(by_rank.values())
        self._bases = [np.array([bases[y] for y in group]) for group in self._outcomes]
        groups = zip(self._bases, self._outcomes, strict=True)
        self.costs = [adjoint(basis) @ rewards[group] @ basis for basis, group in groups]
        self.bounds = [self._identity]

    def start(self) -> Iterate:
        count = sum(map(len, self._outcomes))
        parts = [np.zeros_like(cost) + np.eye(cost.shape[1]) / count for cost in self.costs]
        highest = max(float(np.linalg.eigvalsh(cost).max()) for cost in self.costs)
        return Iterate(parts, [_START * (highest or 1.0) * self._identity])

    def _expanded(self, parts: Blocks) -> Array:
        pairs = zip(self._bases, parts, strict=True)
        return np.concatenate([basis @ part @ adjoint(basis) for basis, part in pairs])

    def gather(self, primal: Blocks) -> Blocks:
        return [self._expanded(primal).sum(axis=0)]

    def spread(self, dual: Blocks) -> Blocks:
        return [adjoint(basis) @ dual[0] @ basis for basis in self._bases]

    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        system = NewtonSystem(self._expanded(scalings))
        return lambda right_side: [system.solve(right_side[0])]

    def answer(self, iterate: Iterate) -> TaskAnswer:
        parts = {
            y: part
            for group, stack in zip(self._outcomes, iterate.primal, strict=True)
            for y, part in zip(group, stack, strict=True)
            if y != self._spare
        }
        return TaskAnswer(parts=parts, sigma=iterate.dual[0])


class OnRays(Conic):
    """Each kernel is one ket v_y, so there are only k unknowns, and the two sides swap.

    y is the weights q, with Z = (I - sum_y q_y v_y v_y^H, q). X is sigma, and the surpluses
    v_y^H sigma v_y - c_y. The spare outcome earns nothing.
    """

    solves = 1  # The POVM is on the side that stays feasible by construction.

    def __init__(self, program: TaskProgram, supports: Supports) -> None:
        self._outcomes = list(supports.bases)
        self._rays = np.hstack(list(supports.bases.values()))
        chances = np.sum(np.abs(program.inside.factors() @ self._rays) ** 2, axis=1)
        self._earnings = np.einsum("yx,xy->y", program.rewards[self._outcomes], chances)
        self._identity = np.eye(program.dim, dtype=self._rays.dtype)
        self.costs = [-self._identity[None], np.zeros((len(self._outcomes), 1, 1))]
        self.bounds = [-self._earnings]

    def start(self) -> Iterate:
        level = _START * (self._earnings.max() or 1.0)
        surpluses = (level - self._earnings)[:, None, None]
        weights = np.full(len(surpluses), 1 / (_START * np.linalg.norm(self._rays, 2) ** 2))
        return Iterate([level * self._identity[None], surpluses], [weights])

    def gather(self, primal: Blocks) -> Blocks:
        (sigma,), surpluses = primal
        return [surpluses.ravel() - np.vecdot(self._rays.T, (sigma @ self._rays).T).real]

    def spread(self, dual: Blocks) -> Blocks:
        (weights,) = dual
        return [-((self._rays * weights) @ adjoint(self._rays))[None], weights[:, None, None]]

    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        (matrix,), numbers = scalings
        coupling = np.abs(adjoint(self._rays) @ matrix @ self._rays) ** 2
        factor = factorise(coupling + np.diag(numbers.ravel() ** 2))
        return lambda right_side: [cho_solve(factor, right_side[0], check_finite=False)]

    def answer(self, iterate: Iterate) -> TaskAnswer:
        parts = dict(zip(self._outcomes, iterate.dual[0][:, None, None], strict=True))
        return TaskAnswer(parts=parts, sigma=iterate.primal[0][0])
