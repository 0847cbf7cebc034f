"""The interior-point method for effects that must lie within given kernels.

With an orthonormal basis V_y of its kernel, each effect is E^y = V_y X_y V_y^H for a part X_y >= 0.
The earnings are divided by the program's scale, so the duality gap is relative to that scale.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.predictor_corrector import Blocks, ConicProgram, Iterate
from qsd_sdp.backends.native.schur_complement import SchurComplement, factorise
from qsd_sdp.backends.native.tasks.safeguarded import SafeguardedProgram
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Supports, TaskAnswer, TaskProgram

_START_FACTOR = 2.0  # The first iterate is this factor away from the boundary of each cone.
_LEAST_LEVEL = 1e-6  # The first sigma is no smaller, even if the earnings all but vanish.


class InKernels(SafeguardedProgram):
    """The primal blocks are the parts X_y, grouped by size. The dual variable is sigma.

    The Schur complement is that of minimum error, with V_y W_y V_y^H in place of W_y.
    """

    def __init__(self, program: TaskProgram, supports: Supports) -> None:
        self._identity = np.eye(program.dim, dtype=complex if supports.is_complex else float)
        self._spare, self._scale = supports.spare, program.scale
        bases = {**supports.bases, supports.spare: self._identity}
        earnings = {**supports.earnings, supports.spare: np.zeros_like(self._identity)}
        by_rank = defaultdict(list)
        for y, basis in bases.items():
            by_rank[basis.shape[1]].append(y)
        self._outcomes = list(by_rank.values())
        self._bases = [np.array([bases[y] for y in group]) for group in self._outcomes]
        self.objective = [
            np.array([earnings[y] for y in group], dtype=self._identity.dtype) / self._scale
            for group in self._outcomes
        ]
        self.right_side = [self._identity]

    def start(self) -> Iterate:
        count = sum(map(len, self._outcomes))
        parts = [np.zeros_like(each) + np.eye(each.shape[1]) / count for each in self.objective]
        highest = max(float(np.linalg.eigvalsh(reward).max()) for reward in self.objective)
        return Iterate(parts, [_START_FACTOR * max(highest, _LEAST_LEVEL) * self._identity])

    def _expanded(self, parts: Blocks) -> Array:
        pairs = zip(self._bases, parts, strict=True)
        return np.concatenate([basis @ part @ adjoint(basis) for basis, part in pairs])

    def constraint_map(self, primal: Blocks) -> Blocks:
        return [self._expanded(primal).sum(axis=0)]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        return [adjoint(basis) @ dual[0] @ basis for basis in self._bases]

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        system = SchurComplement(self._expanded(scalings))
        return lambda rhs: [system.solve(rhs[0])]

    def answer(self, iterate: Iterate) -> TaskAnswer:
        parts = {
            y: part
            for group, stack in zip(self._outcomes, iterate.primal, strict=True)
            for y, part in zip(group, stack, strict=True)
            if y != self._spare
        }
        return TaskAnswer(parts=parts, sigma=self._scale * iterate.dual[0])


class OnRays(ConicProgram):
    """The case in which each of the k kernels is spanned by one ket v_y.

    Each effect is q_y v_y v_y^H, so the POVM has only k unknowns. Primal and dual swap roles here,
    which makes the Schur complement k by k. The dual variable holds the weights q, with the slack
    Z = (I - sum_y q_y v_y v_y^H, q). X holds sigma and the surpluses v_y^H sigma v_y - c_y, where
    c_y is the reward for a unit of q_y. The spare outcome earns nothing.

    This is the program of Eldar, IEEE Trans. Inf. Theory 49, 446 (2003).
    """

    solves = 1  # The POVM is the dual variable, which stays feasible without refinement.

    def __init__(self, program: TaskProgram, supports: Supports) -> None:
        self._outcomes = list(supports.bases)
        self._rays = np.hstack(list(supports.bases.values()))
        self._scale = program.scale
        earnings = np.array([supports.earnings[y].item().real for y in self._outcomes])
        self._rewards = earnings / self._scale
        self._identity = np.eye(program.dim, dtype=self._rays.dtype)
        self.objective = [-self._identity[None], np.zeros((len(self._outcomes), 1, 1))]
        self.right_side = [-self._rewards]

    def start(self) -> Iterate:
        level = _START_FACTOR * max(self._rewards.max(), _LEAST_LEVEL)
        surpluses = (level - self._rewards)[:, None, None]
        weights = np.full(len(surpluses), 1 / (_START_FACTOR * np.linalg.norm(self._rays, 2) ** 2))
        return Iterate([level * self._identity[None], surpluses], [weights])

    def constraint_map(self, primal: Blocks) -> Blocks:
        (sigma,), surpluses = primal
        return [surpluses.ravel() - np.vecdot(self._rays.T, (sigma @ self._rays).T).real]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        (weights,) = dual
        return [-((self._rays * weights) @ adjoint(self._rays))[None], weights[:, None, None]]

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        (matrix,), numbers = scalings
        coupling = np.abs(adjoint(self._rays) @ matrix @ self._rays) ** 2
        factor = factorise(coupling + np.diag(numbers.ravel() ** 2))
        return lambda rhs: [cho_solve(factor, rhs[0], check_finite=False)]

    def answer(self, iterate: Iterate) -> TaskAnswer:
        parts = dict(zip(self._outcomes, iterate.dual[0][:, None, None], strict=True))
        return TaskAnswer(parts=parts, sigma=self._scale * iterate.primal[0][0])
