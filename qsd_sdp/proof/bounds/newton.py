"""Refine a double-precision optimum to any number of digits, by Newton's method.

Write each effect as E^x = V_x X_x V_x^H, where the columns of V_x span its support and X_x holds
its weights. With the slack Z_x = sigma - rho_x, an optimum satisfies the KKT conditions

    Z_x V_x = 0  (complementary slackness),    sum_x V_x X_x V_x^H = I  (completeness),

together with X_x >= 0 and Z_x >= 0, which are tested at the end.

As in mixed-precision iterative refinement (Moler, J. ACM 14, 1967), only the residuals need many
digits. Each correction is computed in doubles, and gains about ten digits. If doubles cannot tell
the ranks of the effects, the method gives up.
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

# The start is a solve in doubles, to the first of these tolerances that it can reach.
_START_TOLS = (1e-12, 1e-9)
# A problem that is small enough for Newton's method is solved in doubles within this time.
_START_SECONDS = 10
# An eigenvalue of an effect below this value counts as zero.
_LEAST_WEIGHT = 1e-7
# Doubles show that an eigenvalue of a slack is positive if it exceeds this fraction of Tr sigma.
_CLEARLY_POSITIVE = 1e-11
# An eigenvalue of the KKT matrix below this fraction of the largest counts as zero.
_SINGULAR = 1e-11
# The KKT matrix is reused while each step shrinks the residual by at least this factor. Otherwise
# it is built again, up to _MAX_LINEARISATIONS times in all.
_SLOW = 1e-5
_MAX_LINEARISATIONS = 6
# The KKT matrix is dense, and may have at most this many rows.
_MAX_UNKNOWNS = 5000
# Up to this dimension, a failure is followed by a second try from an interior-point solution.
_CENTRAL_DIM = 32


class _Point(NamedTuple):
    """The unknowns, or a correction to them. A state whose effect is zero has no V_x and no X_x."""

    sigma: Matrix
    #: V_x, by the index x of the state.
    supports: dict[int, Matrix]
    #: X_x, by the index x of the state.
    weights: dict[int, Matrix]

    def effect(self, x: int) -> Matrix:
        if x not in self.supports:
            return 0 * self.sigma
        return hermitian(self.supports[x] * self.weights[x] * adjoint(self.supports[x]))


def optimum(rho: list[Matrix], digits: int, clock: Clock) -> Iterate | None:
    """Return an optimum with residuals below 10^-digits, or None if the method gives up.

    The states must span the whole space.
    """
    # If the optimal POVM is not unique, a start on the boundary of the optimal set can leave a
    # slack singular outside its effect's support, and then the linearisation fails. An
    # interior-point method ends in the middle of that set, but takes longer, so it is tried second.
    is_small = rho[0].nrows() <= _CENTRAL_DIM
    for central in (False, True) if is_small else (False,):
        with suppress(np.linalg.LinAlgError):
            start = _start(rho, clock, central=central)
            if start is None:
                continue
            point = _converged(rho, start, arb(10) ** -digits, clock)
            if point is not None and _is_feasible(rho, point, arb(10) ** (4 - digits)):
                return Iterate([point.effect(x) for x in range(len(rho))], point.sigma)
    return None


def _start(rho: list[Matrix], clock: Clock, *, central: bool) -> _Point | None:
    """Solve in doubles, and read the supports and the weights from the effects' eigenvectors."""
    states = np.array([midpoints(state) for state in rho])
    for tol in _START_TOLS:
        try:
            seconds = min(clock.seconds_left() or _START_SECONDS, _START_SECONDS)
            found = solve_rewards(Matrices.of(states), tol=tol, time_limit=seconds, central=central)
        except SolveError:
            continue
        supports, weights = {}, {}
        for x in found.support.tolist():
            # Along each eigenvector, either the effect or the slack vanishes at the optimum. The
            # eigenvector belongs to the support if the effect is the larger of the two.
            values, vectors = np.linalg.eigh(found.povm[x])
            slacks = np.vecdot(vectors.T, ((found.sigma - states[x]) @ vectors).T).real
            used = values > np.maximum(slacks / found.upper, _LEAST_WEIGHT)
            if used.any():
                supports[x] = _precise(vectors[:, used])
                weights[x] = _precise(np.diag(values[used]))
        unknowns = states[0].size + sum(weight.nrows() ** 2 for weight in weights.values())
        if unknowns > _MAX_UNKNOWNS:
            return None
        return _Point(_precise(found.sigma), supports, weights)
    return None


def _converged(rho: list[Matrix], point: _Point, target: Enclosure, clock: Clock) -> _Point | None:
    """Correct the point until its residuals are below `target`. Return None if they stall."""
    system, linearisations, previous = None, 0, arb(1)
    while not clock.expired():
        sigma, supports, weights = point
        slackness = {x: (sigma - rho[x]) * support for x, support in supports.items()}
        completeness = sum((-point.effect(x) for x in supports), identity(sigma.nrows()))
        size = max(_frobenius_norm(residual) for residual in (completeness, *slackness.values()))
        if size < target:
            return point
        if not size < 1:
            return None
        if system is None or size > _SLOW * previous:
            if linearisations == _MAX_LINEARISATIONS:
                return None
            system, linearisations = _KktSystem(rho, point), linearisations + 1
        previous = size
        # Dividing by their size keeps the residuals within the range of doubles.
        change = system.solve(
            {x: midpoints(d / size) for x, d in slackness.items()}, midpoints(completeness / size)
        )
        point = _Point(
            sigma=(sigma + change.sigma * size).mid(),
            supports={x: (supports[x] + change.supports[x] * size).mid() for x in supports},
            weights={x: hermitian(weights[x] + change.weights[x] * size) for x in supports},
        )
    return None


class _KktSystem:
    """The KKT conditions, linearised at a point and factorised in doubles.

    Write R_x = Z_x V_x and R = I - sum_x E^x for the residuals, and Z_x^+ for the inverse of the
    slack on the orthogonal complement of V_x. Slackness gives dV_x = -Z_x^+ (R_x + dS V_x) for the
    change dS of sigma. Eliminating the dV_x leaves a symmetric system in dS and the dX_x:

        [ -H   A ] [ dS ]   [ R + 2 sum_x Herm(Z_x^+ R_x X_x V_x^H) ]
        [ A^T  0 ] [ dX ] = [ -Herm(V_x^H R_x), for each x          ]

    In this KKT matrix, H(dS) = 2 sum_x Herm(Z_x^+ dS E^x) is the Hessian block, and
    A(dX) = sum_x V_x dX_x V_x^H is the constraint block. The coordinates of a Hermitian matrix S
    are the entries of Re S + Im S. If the optimal POVM is not unique, the KKT matrix is singular,
    and its pseudoinverse gives the solution of least norm.
    """

    def __init__(self, rho: list[Matrix], point: _Point) -> None:
        self._supports = {x: midpoints(support) for x, support in point.supports.items()}
        self._weights = {x: midpoints(weight) for x, weight in point.weights.items()}
        n = point.sigma.nrows()
        # Measuring dS in units of sigma's mean eigenvalue gives the blocks similar sizes.
        self._unit = float(point.sigma.trace().real) / n
        self._inverses = {}
        for x, support in self._supports.items():
            complement = np.linalg.svd(support).U[:, support.shape[1] :]
            slack = algebra.adjoint(complement) @ midpoints(point.sigma - rho[x]) @ complement
            self._inverses[x] = complement @ np.linalg.solve(slack, algebra.adjoint(complement))
        inverses = np.array(list(self._inverses.values()))
        effects = np.array([midpoints(point.effect(x)) for x in self._supports])
        hessian = 2 * self._unit * _as_real_matrix(inverses, effects)
        constraint = np.hstack([_as_real_matrix(v[None], v[None]) for v in self._supports.values()])
        zero = np.zeros((constraint.shape[1], constraint.shape[1]))
        kkt = np.block([[-hessian, constraint], [constraint.T, zero]])
        values, vectors = np.linalg.eigh(kkt)
        kept = np.abs(values) > _SINGULAR * np.abs(values).max()
        self._values, self._vectors = values[kept], vectors[:, kept]

    def solve(self, slackness: dict[int, Array], completeness: Array) -> _Point:
        """Return Newton's correction for the residuals R_x of slackness and R of completeness."""
        sides = []
        for x, support in self._supports.items():
            eliminated = (
                self._inverses[x] @ slackness[x] @ self._weights[x] @ algebra.adjoint(support)
            )
            completeness = completeness + 2 * algebra.hermitian(eliminated)
            sides.append(-algebra.hermitian(algebra.adjoint(support) @ slackness[x]) / self._unit)
        sides.insert(0, completeness)
        right_side = np.concatenate([(side.real + side.imag).ravel() for side in sides])
        solution = self._vectors @ (right_side @ self._vectors / self._values)
        parts = np.split(solution, np.cumsum([side.size for side in sides])[:-1])
        # A Hermitian S with the coordinates C = Re S + Im S is Herm((1 + i) C).
        sigma, *weights = (
            algebra.hermitian((1 + 1j) * part.reshape(side.shape))
            for part, side in zip(parts, sides, strict=True)
        )
        sigma = self._unit * sigma
        return _Point(
            sigma=_precise(sigma),
            supports={
                x: _precise(-self._inverses[x] @ (slackness[x] + sigma @ support))
                for x, support in self._supports.items()
            },
            weights=dict(zip(self._supports, map(_precise, weights), strict=True)),
        )


def _as_real_matrix(lefts: Array, rights: Array) -> Array:
    """Return the matrix of the map S -> sum_x Herm(L_x S R_x^H), in the coordinates Re S + Im S.

    `lefts` and `rights` have the shape (count, n, r), and the result has the shape (n^2, r^2).
    """
    count, n, r = lefts.shape
    left, right = (
        np.concatenate(pair).reshape(2 * count, -1) for pair in ((lefts, rights), (rights, lefts))
    )
    products = (left.T @ right.conj()).reshape(n, r, n, r) / 2
    matrix = products.real.transpose(0, 2, 1, 3) + products.imag.transpose(0, 2, 3, 1)
    return np.asarray(matrix.reshape(n * n, r * r))


def _is_feasible(rho: list[Matrix], point: _Point, allowed: Enclosure) -> bool:
    """Test X_x > 0, and Z_x >= -allowed I for every state, even one whose effect is zero.

    The equations that Newton's method solves imply neither of these inequalities.
    """
    threshold = _CLEARLY_POSITIVE * float(point.sigma.trace().real)
    shift = identity(point.sigma.nrows()) * allowed
    for x, state in enumerate(rho):
        rank = point.weights[x].nrows() if x in point.weights else 0
        if rank and not is_positive_definite(point.weights[x]):
            return False
        # The slack vanishes on the support, which accounts for `rank` eigenvalues. If doubles show
        # that the other eigenvalues are positive, no test in multiple precision is needed.
        values = np.linalg.eigvalsh(midpoints(point.sigma - state))
        is_clear = values[0] > -threshold and (values[rank:] > threshold).all()
        if not is_clear and not is_positive_definite(point.sigma - state + shift):
            return False
    return True


def _precise(values: Array) -> Matrix:
    return acb_mat(values.tolist())


def _frobenius_norm(matrix: Matrix) -> Enclosure:
    return (adjoint(matrix.mid()) * matrix.mid()).trace().real.mid().sqrt().mid()
