"""A primal-dual interior point in multiple precision.

It takes Mehrotra's predictor and corrector along the HKM direction, which needs no eigenvectors.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import Enclosure, Matrix, adjoint, identity

_STEPS = 100  # The most steps are these,
_STEPS_PER_DIGIT = 3  # and these for each digit.
_MARGIN = 4  # The gap is brought this far below what was asked for, to leave room for rounding.
_LEAST_CENTRING = 0.01  # A step never aims to lower the gap by more than this factor.
_FURTHEST = 2.0  # A boundary beyond this many full steps is as good as none.
_SHARE = 0.85  # A step goes this share of the way to the boundary,
_BONUS = 0.1  # and up to this much more when the predictor could go far.


class Iterate(NamedTuple):
    effects: list[Matrix]
    sigma: Matrix


class _Direction(NamedTuple):
    effects: list[Matrix]
    sigma: Matrix
    #: How many such steps lead to the boundary of each cone.
    primal_reach: float
    dual_reach: float


class _Stop(Exception):
    """No further step can be made: time is up, or the iterate has met the boundary."""


def solve(rho: list[Matrix], digits: int, clock: Clock) -> Iterate:
    """The last iterate that was reached, whether or not its gap is below 10^-digits."""
    unit = identity(rho[0].nrows())
    largest = max(state.trace().real.mid() for state in rho)
    iterate = Iterate(effects=[(unit / len(rho)).mid()] * len(rho), sigma=unit * (2 * largest))
    with suppress(_Stop, ZeroDivisionError, np.linalg.LinAlgError):
        for _ in range(_STEPS + _STEPS_PER_DIGIT * digits):
            slacks = [(iterate.sigma - state).mid() for state in rho]
            gap = _product(iterate.effects, slacks)
            if gap < iterate.sigma.trace().real * arb(10) ** -digits / _MARGIN:
                break
            iterate = _step(iterate, slacks, gap, clock)
    return iterate


def hermitian(matrix: Matrix) -> Matrix:
    return ((matrix + adjoint(matrix)) / 2).mid()


def is_positive_definite(matrix: Matrix) -> bool:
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


def _product(first: list[Matrix], second: list[Matrix]) -> Enclosure:
    return _total((a * b).trace() for a, b in zip(first, second, strict=True)).real.mid()


def _step(iterate: Iterate, slacks: list[Matrix], gap: Enclosure, clock: Clock) -> Iterate:
    effects, sigma = iterate
    n = sigma.nrows()

    def in_time(value: Any) -> Any:
        if clock.expired():
            raise _Stop
        return value

    inverses = [hermitian(_inverse(in_time(slack))) for slack in slacks]
    effect_whiteners = [_inverse(_cholesky(in_time(effect))) for effect in effects]
    slack_whiteners = [_inverse(_cholesky(in_time(slack))) for slack in slacks]
    system = _newton_matrix(effects, inverses)

    def direction(targets: list[Matrix]) -> _Direction:
        """E + dE = target - Herm(E dS Z^-1), summing to I."""
        surplus = (_total(targets) - identity(n)).entries()
        right_side = arb_mat(n * n, 1, [z.real + z.imag for z in surplus]).mid()
        coordinates = in_time(system).solve(right_side, algorithm="approx").entries()
        d_sigma = hermitian(acb_mat(n, n, in_time(coordinates)) * acb(1, 1))
        parts = zip(targets, effects, inverses, strict=True)
        changes = [hermitian(target - e - e * d_sigma * z) for target, e, z in parts]
        return _Direction(
            effects=changes,
            sigma=d_sigma,
            primal_reach=_reach(effect_whiteners, changes),
            dual_reach=_reach(slack_whiteners, [d_sigma] * len(effects)),
        )

    def moved(along: _Direction, share: float) -> Iterate:
        primal_length = min(share * along.primal_reach, 1)
        dual_length = min(share * along.dual_reach, 1)
        pairs = zip(effects, along.effects, strict=True)
        return Iterate(
            effects=[(effect + change * primal_length).mid() for effect, change in pairs],
            sigma=(sigma + along.sigma * dual_length).mid(),
        )

    # Predictor: aim straight at a gap of zero, and see how far that can go.
    predictor = direction([acb_mat(n, n)] * len(effects))
    reached = moved(predictor, share=1)
    gap_left = _product(reached.effects, [slack + reached.sigma - sigma for slack in slacks])

    # Corrector: aim at E Z = mu I, less the second-order term that the predictor left out.
    mu = gap * max(float(gap_left / gap) ** 2, _LEAST_CENTRING) / (n * len(effects))
    pairs = zip(predictor.effects, inverses, strict=True)
    corrector = direction([hermitian(z * mu - change * predictor.sigma * z) for change, z in pairs])
    return moved(corrector, _SHARE + _BONUS * min(predictor.primal_reach, predictor.dual_reach, 1))


def _newton_matrix(effects: list[Matrix], inverses: list[Matrix]) -> Any:
    """S -> sum_x Herm(E^x S Z_x^-1), in the real coordinates Re S + Im S."""
    n = effects[0].nrows()
    left = acb_mat([matrix.entries() for matrix in effects + inverses])
    right = acb_mat([matrix.entries() for matrix in inverses + effects])
    product = left.transpose() * right / 2  # Its indices are [i, k, l, j].

    def arranged(part: Any, order: tuple[int, ...]) -> Any:
        entries = np.array(part.entries(), dtype=object).reshape(n, n, n, n).transpose(order)
        return arb_mat(n * n, n * n, entries.reshape(-1).tolist())

    return (arranged(product.real, (0, 3, 1, 2)) + arranged(product.imag, (0, 3, 2, 1))).mid()


def _cholesky(matrix: Matrix) -> Matrix:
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


def _reach(whiteners: list[Matrix], changes: list[Matrix]) -> float:
    """The step to the cone's boundary. Seen from the iterate, doubles are enough for that."""
    pairs = zip(whiteners, changes, strict=True)
    seen = np.array([(w * change * adjoint(w)).tolist() for w, change in pairs], dtype=complex)
    return 1 / max(1 / _FURTHEST, -float(np.linalg.eigvalsh(seen).min()))
