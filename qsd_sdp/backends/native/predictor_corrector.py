"""A primal-dual interior point with Nesterov-Todd scaling and Mehrotra's corrector.

    maximise <C, X> over X >= 0 with A(X) = b;   minimise <b, y> over Z = A*(y) - C >= 0

X and Z are lists of stacks of matrices. A `Conic` says what A is, and solves its own Newton system.
The number of steps hardly depends on how degenerate a problem is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array

Blocks = list[Array]
#: From a target T, what A(X) lacks of b, and a number of solves, to dX, dy and dZ with dX + dZ = T
#: and A(X + dX) = b. T, dX and dZ are in the scaled space.
Projection = Callable[[Blocks, Blocks, int], tuple[Blocks, Blocks, Blocks]]

_MAX_STEPS = 80  # Twenty are usual.
_LEAST_CENTRING = 1e-3  # A step never aims to lower the gap by more than this factor.
_FURTHEST = 2.0  # A boundary beyond this many full steps is as good as none.
_SHARE = 0.9  # A step goes this share of the way to the boundary,
_BONUS = 0.08  # and up to this much more when the predictor could go far.


class Iterate(NamedTuple):
    primal: Blocks
    dual: Blocks


class Conic(ABC):
    #: C and b.
    costs: Blocks
    bounds: Blocks
    #: Solves for the direction that is taken. A second one keeps A(X) = b to rounding.
    solves = 2

    @abstractmethod
    def start(self) -> Iterate:
        """X and Z must be positive definite."""

    @abstractmethod
    def gather(self, primal: Blocks) -> Blocks:
        """A(X)."""

    @abstractmethod
    def spread(self, dual: Blocks) -> Blocks:
        """A*(y)."""

    @abstractmethod
    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        """The inverse of y -> A(W A*(y) W)."""

    def projection(self, spaces: list["ScaledSpace"]) -> Projection:
        """By the Newton system, and then again on what rounding has left."""
        solve = self.newton([space.scaling for space in spaces])

        def project(target: Blocks, missing: Blocks, solves: int) -> tuple[Blocks, Blocks, Blocks]:
            primal, dual = target, [np.zeros_like(part) for part in missing]
            slacks = [np.zeros_like(block) for block in target]
            for _ in range(solves):
                change = solve(_added(self.gather(_unscaled(spaces, primal)), -1, missing))
                scaled = list(map(ScaledSpace.scale, spaces, self.spread(change)))
                dual = _added(dual, 1, change)
                primal = _added(primal, -1, scaled)
                slacks = _added(slacks, 1, scaled)
            return primal, dual, slacks

        return project

    def steps(self) -> Iterator[tuple[Iterate, float]]:
        return iterates(self)

    def slacks(self, dual: Blocks) -> Blocks:
        return _added(self.spread(dual), -1, self.costs)


def iterates(conic: Conic, start: Iterate | None = None) -> Iterator[tuple[Iterate, float]]:
    """Each iterate, with its gap <X, Z>."""
    iterate = start or conic.start()
    for _ in range(_MAX_STEPS):
        try:
            iterate = _step(conic, iterate)
        except np.linalg.LinAlgError:  # It is as close to the boundary as doubles can tell.
            return
        yield iterate, _inner(iterate.primal, conic.slacks(iterate.dual))


def _step(conic: Conic, iterate: Iterate) -> Iterate:
    system = _Linearised(conic, iterate)
    spaces = system.spaces
    points = [space.point for space in spaces]

    # Predictor: aim straight at a gap of zero, and see how far that can go.
    predictor = system.direction([-point for point in points], solves=1)
    primal_length = min(predictor.primal_reach, 1)
    dual_length = min(predictor.dual_reach, 1)

    # Centring: the less of the gap that step would close, the nearer to the central path to aim.
    gap = _inner(points, points)
    moved_primal = _added(points, primal_length, predictor.primal)
    moved_slacks = _added(points, dual_length, predictor.slacks)
    centring = max((_inner(moved_primal, moved_slacks) / gap) ** 2, _LEAST_CENTRING)

    # Corrector: aim at X Z = mu I, less the second-order term that the predictor left out.
    mu = centring * gap / sum(space.spectrum.size for space in spaces)
    changes = zip(spaces, predictor.primal, predictor.slacks, strict=True)
    target = [space.centred(mu, dx @ dz) for space, dx, dz in changes]
    corrector = system.direction(target, solves=conic.solves)

    # Move, and stop short of the boundary.
    share = _SHARE + _BONUS * min(primal_length, dual_length)
    primal_change = _unscaled(spaces, corrector.primal)
    primal = _added(iterate.primal, min(share * corrector.primal_reach, 1), primal_change)
    dual = _added(iterate.dual, min(share * corrector.dual_reach, 1), corrector.dual)
    return Iterate([hermitian(block) for block in primal], dual)


class ScaledSpace:
    """Nesterov and Todd's R, in which R^-1 X R^-H and R^H Z R are the same diagonal `point`."""

    def __init__(self, primal: Array, slacks: Array) -> None:
        self._identity = np.eye(primal.shape[1])
        factor = np.linalg.cholesky(primal)
        _, self.spectrum, right = np.linalg.svd(adjoint(np.linalg.cholesky(slacks)) @ factor)
        self.point = self.spectrum[:, :, None] * self._identity
        self._roots = np.sqrt(self.spectrum)
        self._r = factor @ adjoint(right) / self._roots[:, None, :]
        self.r_adjoint = adjoint(self._r)
        self.scaling = self._r @ self.r_adjoint

    def unscale(self, primal: Array) -> Array:
        return np.asarray(self._r @ primal @ self.r_adjoint)

    def scale(self, slacks: Array) -> Array:
        return np.asarray(self.r_adjoint @ slacks @ self._r)

    def centred(self, mu: float, second_order: Array) -> Array:
        """Solve (point T + T point)/2 = mu I - point^2 - second_order."""
        wanted = mu * self._identity - self.point**2 - hermitian(second_order)
        return np.asarray(2 * wanted / (self.spectrum[:, :, None] + self.spectrum[:, None, :]))

    def reach(self, change: Array) -> float:
        """How many such steps lead to the boundary of the cone."""
        relative = change / (self._roots[:, :, None] * self._roots[:, None, :])
        return 1 / max(-float(np.linalg.eigvalsh(relative).min()), 1 / _FURTHEST)


class _Direction(NamedTuple):
    dual: Blocks
    #: The changes of X and of Z, in the scaled space.
    primal: Blocks
    slacks: Blocks
    primal_reach: float
    dual_reach: float


class _Linearised:
    """The optimality conditions near one iterate."""

    def __init__(self, conic: Conic, iterate: Iterate) -> None:
        self.spaces = list(map(ScaledSpace, iterate.primal, conic.slacks(iterate.dual)))
        self._project = conic.projection(self.spaces)
        self._missing = _added(conic.bounds, -1, conic.gather(iterate.primal))

    def direction(self, target: Blocks, *, solves: int) -> _Direction:
        primal, dual, slacks = self._project(target, self._missing, solves)
        return _Direction(
            dual=dual,
            primal=primal,
            slacks=slacks,
            primal_reach=min(map(ScaledSpace.reach, self.spaces, primal)),
            dual_reach=min(map(ScaledSpace.reach, self.spaces, slacks)),
        )


def _unscaled(spaces: list[ScaledSpace], primal: Blocks) -> Blocks:
    return list(map(ScaledSpace.unscale, spaces, primal))


def _added(blocks: Blocks, factor: float, others: Blocks) -> Blocks:
    return [block + factor * other for block, other in zip(blocks, others, strict=True)]


def _inner(blocks: Blocks, others: Blocks) -> float:
    return sum(float(np.vdot(a, b).real) for a, b in zip(blocks, others, strict=True))
