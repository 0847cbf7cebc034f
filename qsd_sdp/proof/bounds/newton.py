"""Refine a double-precision answer to any number of digits.

With E^x = V_x X_x V_x^H on the effects' supports, an optimum solves

    (sigma - rho_x) V_x = 0,    sum_x V_x X_x V_x^H = I.

Only the residuals need many digits. Newton's correction comes from doubles, and gains about ten
digits a step. Where the supports are unclear in doubles, this gives up.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb

from qsd_sdp.core import algebra
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, identity, midpoints
from qsd_sdp.errors import SolveError
from qsd_sdp.proof.bounds.interior import Iterate, hermitian, is_positive_definite
from qsd_sdp.solving.rewards import solve_rewards

_START_TOLS = (1e-12, 1e-9)  # For the solve in doubles: the first that is reached.
_START_SECONDS = 10  # It takes no longer where Newton's method can finish.
_LEAST_WEIGHT = 1e-7  # A smaller eigenvalue of an effect is taken for zero.
_CLEAR = 1e-11  # Against Tr sigma: a slack's eigenvalue that doubles show to be positive.
_SINGULAR = 1e-11  # Against the largest: an eigenvalue of the system that stands for freedom.
_SLOW = 1e-5  # A step that gains less than this factor has the equations linearised anew,
_LINEARISATIONS = 6  # but only this often.
_MAX_UNKNOWNS = 5000
_CENTRAL_DIM = 32


class _Point(NamedTuple):
    sigma: Matrix
    #: By state, for those that are guessed: V_x and X_x.
    supports: dict[int, Matrix]
    weights: dict[int, Matrix]

    def effect(self, x: int) -> Matrix:
        if x not in self.supports:
            return 0 * self.sigma
        return hermitian(self.supports[x] * self.weights[x] * adjoint(self.supports[x]))


def optimum(rho: list[Matrix], digits: int, clock: Clock) -> Iterate | None:
    """An optimum with residuals below 10^-digits. The states must span their space."""
    # Where the optimal POVM is not unique, one at the edge of that set leaves a slack singular
    # off its support. The interior point ends in the middle of the set, but takes longer.
    for central in (False, True) if rho[0].nrows() <= _CENTRAL_DIM else (False,):
        with suppress(np.linalg.LinAlgError):
            point = _start(rho, clock, central=central)
            point = point and _converged(rho, point, arb(10) ** -digits, clock)
            if point and _is_feasible(rho, point, arb(10) ** (4 - digits)):
                return Iterate([point.effect(x) for x in range(len(rho))], point.sigma)
    return None


def _start(rho: list[Matrix], clock: Clock, *, central: bool) -> _Point | None:
    states = np.array([midpoints(state) for state in rho])
    for tol in _START_TOLS:
        try:
            seconds = min(clock.seconds_left() or _START_SECONDS, _START_SECONDS)
            found = solve_rewards(Matrices.of(states), tol=tol, time_limit=seconds, central=central)
        except SolveError:
            continue
        supports, weights = {}, {}
        for x in found.support.tolist():
            values, vectors = np.linalg.eigh(found.povm[x])
            slacks = np.vecdot(vectors.T, ((found.sigma - states[x]) @ vectors).T).real
            if (used := values > np.maximum(slacks / found.upper, _LEAST_WEIGHT)).any():
                supports[x], weights[x] = (
                    _precise(vectors[:, used]),
                    _precise(np.diag(values[used])),
                )
        unknowns = states[0].size + sum(weight.nrows() ** 2 for weight in weights.values())
        return (
            _Point(_precise(found.sigma), supports, weights) if unknowns <= _MAX_UNKNOWNS else None
        )
    return None


def _converged(rho: list[Matrix], point: _Point, target: Enclosure, clock: Clock) -> _Point | None:
    system, linearisations, previous = None, 0, arb(1)
    while not clock.expired():
        sigma, supports, weights = point
        defects = {x: (sigma - rho[x]) * support for x, support in supports.items()}
        missing = sum((-point.effect(x) for x in supports), identity(sigma.nrows()))
        size = max(_norm(residual) for residual in (missing, *defects.values()))
        if size < target:
            return point
        if not size < 1:
            return None
        if system is None or size > _SLOW * previous:
            if linearisations == _LINEARISATIONS:
                return None
            system, linearisations = _Linearised(rho, point), linearisations + 1
        previous = size
        # Dividing by their size keeps the residuals within the range of doubles.
        change = system.solve(
            {x: midpoints(d / size) for x, d in defects.items()}, midpoints(missing / size)
        )
        point = _Point(
            sigma=(sigma + change.sigma * size).mid(),
            supports={x: (supports[x] + change.supports[x] * size).mid() for x in supports},
            weights={x: hermitian(weights[x] + change.weights[x] * size) for x in supports},
        )
    return None


class _Linearised:
    """In doubles. With Z^+ the slack's inverse off the support, dV = -Z^+ (defect + dS V).

    That leaves dS and the dX, in the real coordinates Re + Im. Where the optimal POVM is not
    unique the system is singular, and the shortest solution is taken.
    """

    def __init__(self, rho: list[Matrix], point: _Point) -> None:
        self._supports = {x: midpoints(support) for x, support in point.supports.items()}
        self._weights = {x: midpoints(weight) for x, weight in point.weights.items()}
        n = point.sigma.nrows()
        self._unit = float(point.sigma.trace().real) / n  # dS is measured in this.
        self._inverses = {}
        for x, support in self._supports.items():
            rest = np.linalg.svd(support).U[:, support.shape[1] :]
            slack = algebra.adjoint(rest) @ midpoints(point.sigma - rho[x]) @ rest
            self._inverses[x] = rest @ np.linalg.solve(slack, algebra.adjoint(rest))
        inverses = np.array(list(self._inverses.values()))
        effects = np.array([midpoints(point.effect(x)) for x in self._supports])
        bending = 2 * self._unit * _as_real_matrix(inverses, effects)
        placing = np.hstack([_as_real_matrix(v[None], v[None]) for v in self._supports.values()])
        corner = np.zeros((placing.shape[1],) * 2)
        values, vectors = np.linalg.eigh(np.block([[-bending, placing], [placing.T, corner]]))
        kept = np.abs(values) > _SINGULAR * np.abs(values).max()
        self._values, self._vectors = values[kept], vectors[:, kept]

    def solve(self, defects: dict[int, Array], missing: Array) -> _Point:
        sides = []
        for x, support in self._supports.items():
            turned = self._inverses[x] @ defects[x] @ self._weights[x] @ algebra.adjoint(support)
            missing = missing + 2 * algebra.hermitian(turned)
            sides.append(-algebra.hermitian(algebra.adjoint(support) @ defects[x]) / self._unit)
        sides.insert(0, missing)
        right_side = np.concatenate([(side.real + side.imag).ravel() for side in sides])
        solution = self._vectors @ (right_side @ self._vectors / self._values)
        parts = np.split(solution, np.cumsum([side.size for side in sides])[:-1])
        sigma, *weights = (
            algebra.hermitian((1 + 1j) * part.reshape(side.shape))
            for part, side in zip(parts, sides, strict=True)
        )
        sigma = self._unit * sigma
        return _Point(
            sigma=_precise(sigma),
            supports={
                x: _precise(-self._inverses[x] @ (defects[x] + sigma @ support))
                for x, support in self._supports.items()
            },
            weights=dict(zip(self._supports, map(_precise, weights), strict=True)),
        )


def _as_real_matrix(lefts: Array, rights: Array) -> Array:
    """S -> sum_x Herm(L_x S R_x^H), in the coordinates Re + Im."""
    count, n, r = lefts.shape
    left, right = (
        np.concatenate(pair).reshape(2 * count, -1) for pair in ((lefts, rights), (rights, lefts))
    )
    products = (left.T @ right.conj()).reshape(n, r, n, r) / 2
    matrix = products.real.transpose(0, 2, 1, 3) + products.imag.transpose(0, 2, 3, 1)
    return np.asarray(matrix.reshape(n * n, r * r))


def _is_feasible(rho: list[Matrix], point: _Point, allowed: Enclosure) -> bool:
    """The equations say nothing of signs, nor of the states that are not guessed."""
    scale, lift = float(point.sigma.trace().real), identity(point.sigma.nrows()) * allowed
    for x, state in enumerate(rho):
        rank = point.weights[x].nrows() if x in point.weights else 0
        if rank and not is_positive_definite(point.weights[x]):
            return False
        others = np.linalg.eigvalsh(midpoints(point.sigma - state))
        is_clear = others[0] > -_CLEAR * scale and (others[rank:] > _CLEAR * scale).all()
        if not is_clear and not is_positive_definite(point.sigma - state + lift):
            return False
    return True


def _precise(values: Array) -> Matrix:
    return acb_mat(values.tolist())


def _norm(matrix: Matrix) -> Enclosure:
    return (adjoint(matrix.mid()) * matrix.mid()).trace().real.mid().sqrt().mid()
