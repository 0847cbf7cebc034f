"""Witnesses to many digits: a primal-dual interior point in multiple precision.

Its iterates are strictly inside both cones, so they stay a POVM and a feasible sigma when rounded
to decimals. Nothing here is trusted: the checker derives the bounds from the rounded witnesses.
"""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from qsd_sdp.errors import InputError
from qsd_sdp.proof import checker

MAX_SPAN = 20
_GUARD = 15  # Decimals of the witnesses beyond the digits asked for.

Matrix = Any  # acb_mat, used as floating point: the radii are dropped after every step.


def witnesses(states: list[dict[str, Any]], digits: int, deadline: float | None) -> dict[str, Any]:
    """A proof's "povm" and "sigma", with a gap below 10^-digits unless time runs out."""
    bits = math.ceil(3.33 * (3 * digits + 60))  # The Newton system's condition number is 1/gap^2.
    with ctx.workprec(bits):
        rho = [
            acb_mat(
                [[acb(arb((d.re, -d.bits)), arb((d.im, -d.bits))) for d in row] for row in matrix]
            )
            for matrix in checker.operators(states, bits + 1024)
        ]
        basis = _span(rho, arb(10) ** -(digits + 2 * _GUARD))
        inside = [_hermitian(_adjoint(basis) * state * basis) for state in rho]
        effects, sigma = _solve(inside, digits, deadline)
        rest = _identity(basis.nrows()) - basis * _adjoint(basis)
        effects = [basis * effect * _adjoint(basis) + rest / len(rho) for effect in effects]
        sigma = basis * sigma * _adjoint(basis) + rest * arb(10) ** -(digits + 4)

        places = digits + _GUARD
        rounded = np.array([_to_integers(effect, places) for effect in effects])
        rounded[0] -= rounded.sum(axis=0)
        rounded[0, 0] += np.eye(basis.nrows(), dtype=object) * 10**places
        return {
            "povm": [_to_decimals(effect, places) for effect in rounded],
            "sigma": _to_decimals(_to_integers(sigma, places), places),
        }


def _identity(n: int) -> Matrix:
    return acb_mat(n, n, [int(j == k) for j in range(n) for k in range(n)])


def _adjoint(matrix: Matrix) -> Matrix:
    return matrix.conjugate().transpose()


def _hermitian(matrix: Matrix) -> Matrix:
    return ((matrix + _adjoint(matrix)) / 2).mid()


def _total(matrices: Iterable[Matrix]) -> Matrix:
    first, *rest = matrices
    return sum(rest, first)


def _inverse(matrix: Matrix) -> Matrix:
    return matrix.solve(_identity(matrix.nrows()), algorithm="approx").mid()


def _span(rho: list[Matrix], negligible: Any) -> Matrix:
    """An orthonormal basis for the columns of all states, by Gram-Schmidt."""
    n = rho[0].nrows()
    columns: list[Any] = []
    outside = _identity(n)
    for state in rho:
        while len(columns) < n:
            left = [
                acb_mat(n, 1, column) for column in (outside * state).mid().transpose().tolist()
            ]
            longest = max(left, key=lambda column: (_adjoint(column) * column)[0, 0].real.mid())
            if not (_adjoint(longest) * longest)[0, 0].real.mid() > negligible**2:
                break
            if len(columns) == MAX_SPAN:
                raise InputError(
                    f"a proof takes states that span at most {MAX_SPAN} dimensions, and these "
                    "span more. Rounding gives a matrix of doubles full rank, so give pure "
                    "states as kets; or use `solve`."
                )
            longest = (outside * longest).mid()
            unit = (longest / (_adjoint(longest) * longest)[0, 0].real.sqrt()).mid()
            columns.append(unit.entries())
            outside = (outside - unit * _adjoint(unit)).mid()
    return acb_mat(columns).transpose()


def _solve(rho: list[Matrix], digits: int, deadline: float | None) -> tuple[list[Matrix], Matrix]:
    identity = _identity(rho[0].nrows())
    effects = [(identity / len(rho)).mid()] * len(rho)
    sigma = identity * (2 * max(state.trace().real.mid() for state in rho))
    for _ in range(100 + 3 * digits):
        slacks = [(sigma - state).mid() for state in rho]
        gap = _product(effects, slacks)
        if gap < sigma.trace().real * arb(10) ** -digits / 4 or (
            deadline and time.perf_counter() > deadline
        ):
            break
        try:
            effects, sigma = _step(effects, sigma, slacks, gap)
        except (ZeroDivisionError, np.linalg.LinAlgError):
            break
    return effects, sigma


def _product(first: list[Matrix], second: list[Matrix]) -> Any:
    return _total((a * b).trace() for a, b in zip(first, second, strict=True)).real.mid()


def _step(
    effects: list[Matrix], sigma: Matrix, slacks: list[Matrix], gap: Any
) -> tuple[list[Matrix], Matrix]:
    """Mehrotra's predictor and corrector along the HKM direction, which needs no eigenvectors."""
    n = sigma.nrows()
    inverses = [_hermitian(_inverse(slack)) for slack in slacks]
    system = _newton_matrix(effects, inverses)
    whiteners = [[_inverse(_cholesky(matrix)) for matrix in side] for side in (effects, slacks)]

    def direction(targets: list[Matrix]) -> tuple[list[Matrix], Matrix, float, float]:
        """E + dE = target - Herm(E dS Z^-1), summing to I. Also return how far each side can go."""
        right = arb_mat(
            n * n, 1, [z.real + z.imag for z in (_total(targets) - _identity(n)).entries()]
        )
        d_sigma = _hermitian(
            acb_mat(n, n, system.solve(right.mid(), algorithm="approx").entries()) * acb(1, 1)
        )
        changes = [
            _hermitian(t - e - e * d_sigma * z)
            for t, e, z in zip(targets, effects, inverses, strict=True)
        ]
        return (
            changes,
            d_sigma,
            _reach(whiteners[0], changes),
            _reach(whiteners[1], [d_sigma] * len(effects)),
        )

    changes, d_sigma, primal, dual = direction([acb_mat(n, n)] * len(effects))
    moved = [
        effect + change * min(primal, 1) for effect, change in zip(effects, changes, strict=True)
    ]
    ratio = float(_product(moved, [slack + d_sigma * min(dual, 1) for slack in slacks]) / gap)
    mu = gap * max(ratio**2, 0.01) / (n * len(effects))
    targets = [
        _hermitian(z * mu - change * d_sigma * z)
        for change, z in zip(changes, inverses, strict=True)
    ]
    share = 0.85 + 0.1 * min(primal, dual, 1)
    changes, d_sigma, primal, dual = direction(targets)
    effects = [
        (e + change * min(share * primal, 1)).mid()
        for e, change in zip(effects, changes, strict=True)
    ]
    return effects, (sigma + d_sigma * min(share * dual, 1)).mid()


def _newton_matrix(effects: list[Matrix], inverses: list[Matrix]) -> Any:
    """S -> sum_x Herm(E^x S Z_x^-1), in the real coordinates Re S + Im S."""
    n = effects[0].nrows()
    left, right = (
        acb_mat([m.entries() for m in side]) for side in (effects + inverses, inverses + effects)
    )
    product = left.transpose() * right / 2  # [i, k, l, j]
    real, imaginary = (
        np.array(part.entries(), dtype=object).reshape((n,) * 4)
        for part in (product.real, product.imag)
    )
    parts = real.transpose(0, 3, 1, 2), imaginary.transpose(0, 3, 2, 1)
    return _total(arb_mat(n * n, n * n, part.reshape(-1).tolist()) for part in parts).mid()


def _cholesky(matrix: Matrix) -> Matrix:
    rows = matrix.tolist()
    n = len(rows)
    for j in range(n):
        for k in range(j + 1):
            rest = rows[j][k] - sum(rows[j][c] * rows[k][c].conjugate() for c in range(k))
            if j == k and not rest.real > 0:
                raise ZeroDivisionError
            rows[j][k] = (acb(rest.real.sqrt()) if j == k else rest / rows[k][k]).mid()
        rows[j][j + 1 :] = [0] * (n - j - 1)
    return acb_mat(rows)


def _reach(whiteners: list[Matrix], changes: list[Matrix]) -> float:
    """The step to the cone's boundary, up to 2.

    Seen from the iterate, doubles are enough for that.
    """
    seen = [
        (w * change * _adjoint(w)).tolist() for w, change in zip(whiteners, changes, strict=True)
    ]
    return 1 / max(0.5, -float(np.linalg.eigvalsh(np.array(seen, dtype=complex)).min()))


def _to_integers(matrix: Matrix, places: int) -> Any:
    """The (2, n, n) real and imaginary parts in units of 10^-places, exactly Hermitian."""
    scaled = matrix * 10**places
    real, imaginary = (
        np.array(
            [
                [int((entry + 0.5).mid().floor().unique_fmpz()) for entry in row]
                for row in part.tolist()
            ],
            object,
        )
        for part in (scaled.real, scaled.imag)
    )
    above = np.triu(np.ones(real.shape, dtype=bool))
    strictly = np.where(above.T, 0, imaginary)
    return np.array([np.where(above, real, real.T), strictly - strictly.T], dtype=object)


def _to_decimals(parts: Any, places: int) -> dict[str, list[list[str]]]:
    def text(units: int) -> str:
        whole, rest = divmod(abs(units), 10**places)
        return f"{'-' * (units < 0)}{whole}.{rest:0{places}d}"

    return {
        key: [[text(int(u)) for u in row] for row in part]
        for key, part in zip(("re", "im"), parts, strict=True)
    }
