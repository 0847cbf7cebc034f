"""A primal-dual interior-point method in multiple precision.

The unknowns are the effects E^x and sigma. With the slacks Z_x = sigma - rho_x, the central path is

    E^x Z_x = mu I,    sum_x E^x = I,

and the duality gap is sum_x Tr[E^x Z_x]. Each step is Mehrotra's predictor and corrector (SIAM J.
Optim. 2, 1992) along the HKM direction, which needs no eigenvectors (Helmberg, Rendl, Vanderbei and
Wolkowicz, SIAM J. Optim. 6, 1996; Kojima, Shindoh and Hara, and Monteiro, both SIAM J. Optim. 7,
1997).

Enclosures serve here only as floating-point numbers, so `mid` drops their radii as they arise.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, identity

# The method takes at most _BASE_STEPS + _STEPS_PER_DIGIT * digits steps.
_BASE_STEPS = 100
_STEPS_PER_DIGIT = 3
# The duality gap is brought this factor below the target, to leave room for rounding the witnesses.
_MARGIN = 4
# The centring parameter is at least this, so one step never aims below this fraction of the gap.
_LEAST_CENTRING = 0.01
# No step is longer than 1, so a maximum step above this value need not be known.
_MAX_STEP_CAP = 2.0
# The step length is a fraction of the maximum step. The step fraction grows from _STEP_FRACTION,
# by up to _STEP_FRACTION_GAIN, with the step length that the predictor could take.
_STEP_FRACTION = 0.85
_STEP_FRACTION_GAIN = 0.1


class Iterate(NamedTuple):
    """A primal point, the effects, with a dual point, sigma."""

    effects: list[Matrix]
    sigma: Matrix


class _Direction(NamedTuple):
    """The changes dE^x and dS of the effects and of sigma."""

    effects: list[Matrix]
    sigma: Matrix
    #: The largest a with E^x + a dE^x >= 0 for every x.
    max_primal_step: float
    #: The largest a with Z_x + a dS >= 0 for every x.
    max_dual_step: float


class _Stop(Exception):
    """No further step can be made: time is up, or the iterate has met the boundary."""


def solve(rho: list[Matrix], digits: int, clock: Clock) -> Iterate:
    """Iterate until the duality gap is below 10^-digits of Tr sigma, or no step can be made.

    The last iterate is returned in either case, and the checker finds out how good it is.
    """
    unit = identity(rho[0].nrows())
    largest = max(state.trace().real.mid() for state in rho)
    iterate = Iterate(effects=[(unit / len(rho)).mid()] * len(rho), sigma=unit * (2 * largest))
    with suppress(_Stop, ZeroDivisionError, np.linalg.LinAlgError):
        for _ in range(_BASE_STEPS + _STEPS_PER_DIGIT * digits):
            slacks = [(iterate.sigma - state).mid() for state in rho]
            gap = _inner_product(iterate.effects, slacks)
            if gap < iterate.sigma.trace().real * arb(10) ** -digits / _MARGIN:
                break
            iterate = _step(iterate, slacks, gap, clock)
    return iterate


def hermitian(matrix: Matrix) -> Matrix:
    """Return the Hermitian part, Herm(A) = (A + A^H) / 2."""
    return ((matrix + adjoint(matrix)) / 2).mid()


def is_positive_definite(matrix: Matrix) -> bool:
    """Test the midpoints by a Cholesky factorisation. The answer is not rigorous."""
    try:
        _cholesky(matrix.mid())
    except _Stop:
        return False
    return True


def _total(matrices: Iterable[Matrix]) -> Matrix:
    first, *rest = matrices
    return sum(rest, first)


def _inverse(matrix: Matrix) -> Matrix:
    return matrix.solve(identity(matrix.nrows()), algorithm="approx").mid()


def _inner_product(first: list[Matrix], second: list[Matrix]) -> Enclosure:
    """Return sum_x Tr[A_x B_x]. For the effects and the slacks, this is the duality gap."""
    return _total((a * b).trace() for a, b in zip(first, second, strict=True)).real.mid()


def _step(iterate: Iterate, slacks: list[Matrix], gap: Enclosure, clock: Clock) -> Iterate:
    """Take one predictor-corrector step."""
    effects, sigma = iterate
    n = sigma.nrows()

    def in_time(value: Any) -> Any:
        """Pass the value on, unless time is up. Every long operation is preceded by this check."""
        if clock.expired():
            raise _Stop
        return value

    inverses = [hermitian(_inverse(in_time(slack))) for slack in slacks]
    effect_inverse_factors = [_inverse(_cholesky(in_time(effect))) for effect in effects]
    slack_inverse_factors = [_inverse(_cholesky(in_time(slack))) for slack in slacks]
    schur = _schur_complement(effects, inverses)

    def direction(targets: list[Matrix]) -> _Direction:
        """Solve E^x + dE^x = T_x - Herm(E^x dS Z_x^-1) and sum_x (E^x + dE^x) = I, for targets T_x.

        Eliminating the dE^x leaves M(dS) = sum_x T_x - I, where M is the Schur complement.
        """
        residual = (_total(targets) - identity(n)).entries()
        right_side = arb_mat(n * n, 1, [z.real + z.imag for z in residual]).mid()
        coordinates = in_time(schur).solve(right_side, algorithm="approx").entries()
        # A Hermitian S with the coordinates C = Re S + Im S is Herm((1 + i) C).
        d_sigma = hermitian(acb_mat(n, n, in_time(coordinates)) * acb(1, 1))
        parts = zip(targets, effects, inverses, strict=True)
        changes = [hermitian(target - e - e * d_sigma * z) for target, e, z in parts]
        return _Direction(
            effects=changes,
            sigma=d_sigma,
            max_primal_step=_max_step(effect_inverse_factors, changes),
            max_dual_step=_max_step(slack_inverse_factors, [d_sigma] * len(effects)),
        )

    def moved(along: _Direction, step_fraction: float) -> Iterate:
        primal_length = min(step_fraction * along.max_primal_step, 1)
        dual_length = min(step_fraction * along.max_dual_step, 1)
        pairs = zip(effects, along.effects, strict=True)
        return Iterate(
            effects=[(effect + change * primal_length).mid() for effect, change in pairs],
            sigma=(sigma + along.sigma * dual_length).mid(),
        )

    # The predictor is the affine direction, which aims at mu = 0. The gap that it would leave
    # decides how much centring the corrector needs.
    predictor = direction([acb_mat(n, n)] * len(effects))
    affine = moved(predictor, step_fraction=1)
    affine_gap = _inner_product(affine.effects, [slack + affine.sigma - sigma for slack in slacks])

    # The corrector aims at E^x Z_x = mu I, and allows for the second-order term dE^x dS of the
    # predictor. Its targets are T_x = Herm((mu I - dE^x dS) Z_x^-1).
    centring = max(float(affine_gap / gap) ** 2, _LEAST_CENTRING)
    mu = gap * centring / (n * len(effects))
    pairs = zip(predictor.effects, inverses, strict=True)
    corrector = direction([hermitian(z * mu - change * predictor.sigma * z) for change, z in pairs])
    affine_step = min(predictor.max_primal_step, predictor.max_dual_step, 1)
    return moved(corrector, _STEP_FRACTION + _STEP_FRACTION_GAIN * affine_step)


def _schur_complement(effects: list[Matrix], inverses: list[Matrix]) -> Any:
    """Return the real n^2 by n^2 matrix of the map M(S) = sum_x Herm(E^x S Z_x^-1).

    The coordinates of a Hermitian S are the entries of Re S + Im S. One matrix product gives every
    coefficient of M(S)[i, j] = sum_kl product[i, k, l, j] S[k, l].
    """
    n = effects[0].nrows()
    left = acb_mat([matrix.entries() for matrix in effects + inverses])
    right = acb_mat([matrix.entries() for matrix in inverses + effects])
    product = left.transpose() * right / 2

    def arranged(part: Any, order: tuple[int, ...]) -> Any:
        entries = np.array(part.entries(), dtype=object).reshape(n, n, n, n).transpose(order)
        return arb_mat(n * n, n * n, entries.reshape(-1).tolist())

    return (arranged(product.real, (0, 3, 1, 2)) + arranged(product.imag, (0, 3, 2, 1))).mid()


def _cholesky(matrix: Matrix) -> Matrix:
    """Return the lower triangular L with L L^H = matrix. A pivot <= 0 raises `_Stop`."""
    rows = matrix.tolist()
    n = len(rows)
    for j in range(n):
        for k in range(j + 1):
            rest = rows[j][k] - sum(rows[j][c] * rows[k][c].conjugate() for c in range(k))
            if j == k and not rest.real > 0:
                raise _Stop
            rows[j][k] = (acb(rest.real.sqrt()) if j == k else rest / rows[k][k]).mid()
        rows[j][j + 1 :] = [0] * (n - j - 1)
    return acb_mat(rows)


def _max_step(inverse_factors: list[Matrix], changes: list[Matrix]) -> float:
    """Return the largest a, up to the cap, with A_x + a dA_x >= 0 for every x.

    With A = L L^H, the maximum step is -1 over the least eigenvalue of L^-1 dA L^-H. That matrix is
    well scaled however close A is to singular, so doubles are enough for its eigenvalues.
    """
    pairs = zip(inverse_factors, changes, strict=True)
    scaled = np.array([(w * change * adjoint(w)).tolist() for w, change in pairs], dtype=complex)
    least_eigenvalue = float(np.linalg.eigvalsh(scaled).min())
    return 1 / max(1 / _MAX_STEP_CAP, -least_eigenvalue)
