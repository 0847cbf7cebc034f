"""A primal-dual interior-point method, with Nesterov-Todd scaling and Mehrotra's corrector.

    primal:  maximise <C, X>  such that  A(X) = b  and  X >= 0
    dual:    minimise <b, y>  such that  Z = A*(y) - C >= 0

A is the constraint map, A* is its adjoint, and Z is the slack. X and Z are block diagonal, and are
held as lists of stacks of matrices. Each `ConicProgram` defines its A and solves its own Schur
complement system. The number of steps hardly depends on how degenerate a problem is.

Mehrotra, SIAM J. Optim. 2, 575 (1992); Nesterov and Todd, SIAM J. Optim. 8, 324 (1998); Todd, Toh
and Tütüncü, SIAM J. Optim. 8, 769 (1998).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.costs import EIGENVALUES, SVD, product_operations, require_time_for

Blocks = list[Array]
#: Solves the KKT system dX + dZ = T, A(dX) = b - A(X), dZ = A*(dy). Its arguments are the target T,
#: the primal residual b - A(X) and the number of solves, and it returns dX, dy and dZ. T, dX and dZ
#: are in the scaled space.
KktSolver = Callable[[Blocks, Blocks, int], tuple[Blocks, Blocks, Blocks]]

_MAX_STEPS = 80  # A solve usually takes about twenty steps.
_MIN_CENTRING = 1e-3  # A step never aims at less than this fraction of the duality gap.
_MAX_STEP_CAP = 2.0  # The maximum step is capped here, since no step length exceeds 1.
# The step length is this fraction of the maximum step. The fraction grows by up to the bonus when
# the affine direction allows a long step.
_STEP_FRACTION = 0.9
_STEP_FRACTION_BONUS = 0.08
_SCALING_PRODUCTS = 2 * SVD  # A scaling takes about as long as this many matrix products.


class Iterate(NamedTuple):
    primal: Blocks
    dual: Blocks


class ConicProgram(ABC):
    """A semidefinite program in the form above."""

    #: The objective C and the right side b.
    objective: Blocks
    right_side: Blocks
    #: How often the system is solved for the combined direction. The second solve is a step of
    #: iterative refinement, which keeps A(X) = b to within rounding.
    solves = 2

    @abstractmethod
    def start(self) -> Iterate:
        """The first iterate, whose X and Z must be positive definite."""

    @abstractmethod
    def constraint_map(self, primal: Blocks) -> Blocks:
        """A(X)."""

    @abstractmethod
    def adjoint_map(self, dual: Blocks) -> Blocks:
        """A*(y)."""

    @abstractmethod
    def schur_solver(self, w: Blocks) -> Callable[[Blocks], Blocks]:
        """Factorise the Schur complement y -> A(W A*(y) W), and return its inverse map."""

    def kkt_solver(self, scalings: list["Scaling"]) -> KktSolver:
        """Solve the KKT system through the Schur complement, with iterative refinement."""
        solve = self.schur_solver([scaling.w for scaling in scalings])

        def solve_kkt(
            target: Blocks, residual: Blocks, solves: int
        ) -> tuple[Blocks, Blocks, Blocks]:
            primal, dual = target, [np.zeros_like(part) for part in residual]
            slacks = [np.zeros_like(block) for block in target]
            for _ in range(solves):
                change = solve(
                    _added(self.constraint_map(_unscaled(scalings, primal)), -1, residual)
                )
                scaled = list(map(Scaling.scale, scalings, self.adjoint_map(change)))
                dual = _added(dual, 1, change)
                primal = _added(primal, -1, scaled)
                slacks = _added(slacks, 1, scaled)
            return primal, dual, slacks

        return solve_kkt

    def steps(self) -> Iterator[tuple[Iterate, float]]:
        return iterates(self)

    def slacks(self, dual: Blocks) -> Blocks:
        return _added(self.adjoint_map(dual), -1, self.objective)


def iterates(
    program: ConicProgram, start: Iterate | None = None
) -> Iterator[tuple[Iterate, float]]:
    """Yield each iterate with its duality gap <X, Z>."""
    iterate = start or program.start()
    for _ in range(_MAX_STEPS):
        try:
            iterate = _step(program, iterate)
        except np.linalg.LinAlgError:  # The iterate is on the boundary, to within rounding.
            return
        yield iterate, _inner(iterate.primal, program.slacks(iterate.dual))


def _step(program: ConicProgram, iterate: Iterate) -> Iterate:
    system = _NewtonSystem(program, iterate)
    scalings = system.scalings
    points = [scaling.point for scaling in scalings]

    # Predictor: the affine direction aims at a duality gap of zero.
    affine = system.direction([-point for point in points], solves=1)
    primal_length = min(affine.max_primal_step, 1)
    dual_length = min(affine.max_dual_step, 1)

    # Centring: the less of the gap the affine step closes, the closer to the central path the
    # combined direction aims. The centring parameter is (gap after the affine step / gap)^2.
    gap = _inner(points, points)
    moved_primal = _added(points, primal_length, affine.primal)
    moved_slacks = _added(points, dual_length, affine.slacks)
    centring = max((_inner(moved_primal, moved_slacks) / gap) ** 2, _MIN_CENTRING)

    # Corrector: aim at X Z = mu I, less the second-order term dX dZ of the affine direction.
    mu = centring * gap / sum(scaling.spectrum.size for scaling in scalings)
    changes = zip(scalings, affine.primal, affine.slacks, strict=True)
    target = [scaling.corrector_target(mu, dx @ dz) for scaling, dx, dz in changes]
    combined = system.direction(target, solves=program.solves)

    # Step along the combined direction, and stop short of the boundary of the cone.
    step_fraction = _STEP_FRACTION + _STEP_FRACTION_BONUS * min(primal_length, dual_length)
    primal_change = _unscaled(scalings, combined.primal)
    primal = _added(iterate.primal, min(step_fraction * combined.max_primal_step, 1), primal_change)
    dual = _added(iterate.dual, min(step_fraction * combined.max_dual_step, 1), combined.dual)
    return Iterate([hermitian(block) for block in primal], dual)


class Scaling:
    """The Nesterov-Todd scaling of one stack of blocks of X and Z.

    R is the matrix for which R^-1 X R^-H and R^H Z R are the same diagonal matrix, `point`. The
    scaling matrix W = R R^H satisfies W Z W = X.
    """

    def __init__(self, primal: Array, slacks: Array) -> None:
        require_time_for(_SCALING_PRODUCTS * product_operations(primal))
        self._identity = np.eye(primal.shape[1])
        factor = np.linalg.cholesky(primal)
        _, self.spectrum, right = np.linalg.svd(adjoint(np.linalg.cholesky(slacks)) @ factor)
        self.point = self.spectrum[:, :, None] * self._identity
        self._roots = np.sqrt(self.spectrum)
        self._r = factor @ adjoint(right) / self._roots[:, None, :]
        self.r_adjoint = adjoint(self._r)
        self.w = self._r @ self.r_adjoint

    def unscale(self, primal: Array) -> Array:
        """Map a change of X from the scaled space back to the original one."""
        return np.asarray(self._r @ primal @ self.r_adjoint)

    def scale(self, slacks: Array) -> Array:
        """Map a change of Z into the scaled space."""
        return np.asarray(self.r_adjoint @ slacks @ self._r)

    def corrector_target(self, mu: float, second_order: Array) -> Array:
        """The T that solves (point T + T point)/2 = mu I - point^2 - second_order."""
        rhs = mu * self._identity - self.point**2 - hermitian(second_order)
        return np.asarray(2 * rhs / (self.spectrum[:, :, None] + self.spectrum[:, None, :]))

    def max_step(self, change: Array) -> float:
        """The largest a, up to the cap, for which point + a change is positive semidefinite."""
        require_time_for(EIGENVALUES * product_operations(change))
        relative = change / (self._roots[:, :, None] * self._roots[:, None, :])
        return 1 / max(-float(np.linalg.eigvalsh(relative).min()), 1 / _MAX_STEP_CAP)


class _Direction(NamedTuple):
    dual: Blocks
    #: The changes of X and of Z, in the scaled space.
    primal: Blocks
    slacks: Blocks
    max_primal_step: float
    max_dual_step: float


class _NewtonSystem:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, program: ConicProgram, iterate: Iterate) -> None:
        self.scalings = list(map(Scaling, iterate.primal, program.slacks(iterate.dual)))
        self._solve_kkt = program.kkt_solver(self.scalings)
        self._primal_residual = _added(
            program.right_side, -1, program.constraint_map(iterate.primal)
        )

    def direction(self, target: Blocks, *, solves: int) -> _Direction:
        primal, dual, slacks = self._solve_kkt(target, self._primal_residual, solves)
        return _Direction(
            dual=dual,
            primal=primal,
            slacks=slacks,
            max_primal_step=min(map(Scaling.max_step, self.scalings, primal)),
            max_dual_step=min(map(Scaling.max_step, self.scalings, slacks)),
        )


def _unscaled(scalings: list[Scaling], primal: Blocks) -> Blocks:
    return list(map(Scaling.unscale, scalings, primal))


def _added(blocks: Blocks, factor: float, others: Blocks) -> Blocks:
    return [block + factor * other for block, other in zip(blocks, others, strict=True)]


def _inner(blocks: Blocks, others: Blocks) -> float:
    return sum(float(np.vdot(a, b).real) for a, b in zip(blocks, others, strict=True))
