"""The qubit problem in exact arithmetic.

Floating point suggests a support; exact signs decide everything.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import sympy

from qsd_geometric.tangent import tangent_ball, weighted_center
from qsd_sdp.analysis.roles import Role
from qsd_sdp.core.clock import Clock
from qsd_sdp.proof.algebraic.surds import Field, Number, OutOfReach, sign
from qsd_sdp.proof.qubit.geometry import StateBall, Vector, exact_balls


class ClosedForm(NamedTuple):
    p_guess: Any
    sigma: Any
    povm: tuple[Any, ...]
    roles: list[Role]


class _Ball(NamedTuple):
    """Sigma as (t, s), with s = sum_x weight_x r_x over states that touch it."""

    t: Number
    s: Vector
    weights: dict[int, Number]


def closed_form(ensemble: dict[str, Any], hint: Sequence[int], clock: Clock) -> ClosedForm | None:
    """For the "ensemble" of a proof's file. None if it is out of reach, or time is up."""
    try:
        field, balls = exact_balls(ensemble, clock)
        best = _optimum(field, balls, hint)
        if sign(best.t - 1) > 0:  # Rounding has put a state outside the Bloch ball.
            return None
        return ClosedForm(
            p_guess=field.to_sympy(best.t),
            sigma=_operator(field, [value / 2 for value in (best.t, *best.s)]),
            povm=_povm(field, balls, best),
            roles=_roles(balls, best),
        )
    except OutOfReach:
        return None


def _optimum(field: Field, balls: list[StateBall], hint: Sequence[int]) -> _Ball:
    working = list(hint)
    while True:  # Each round raises t strictly, so no support comes twice.
        best = next(
            candidate
            for candidate in _candidates(field, balls, working)
            if all(_room(candidate, balls[x]) >= 0 for x in working)
        )
        violator = next((x for x, ball in enumerate(balls) if _room(best, ball) < 0), None)
        if violator is None:
            return best
        working = [violator, *best.weights]


def _dot(a: Vector, b: Vector) -> Number:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _cross(a: Vector, b: Vector) -> Vector:
    return [a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)]


def _arrow(best: _Ball, ball: StateBall) -> Vector:
    return [ball[k] - best.s[k] for k in range(3)]


def _room(best: _Ball, ball: StateBall) -> int:
    """The sign of t - p_x - |r_x - s|, and so of the least eigenvalue of sigma - rho_x."""
    height, arrow = best.t - ball.p, _arrow(best, ball)
    return -1 if sign(height) < 0 else sign(height * height - _dot(arrow, arrow))


def _candidates(field: Field, balls: list[StateBall], working: list[int]) -> Iterator[_Ball]:
    """Every sigma that satisfies the optimality conditions for a subset of `working`."""
    yield from (_Ball(balls[x].p, balls[x][:3], {x: Fraction(1)}) for x in working)
    for size in (2, 3, 4):
        for subset in combinations(working, size):
            chosen = [balls[x] for x in subset]
            try:
                u, weights = tangent_ball(chosen, lambda value: field.sqrt(value, keep=False))
            except (ZeroDivisionError, ValueError):
                continue
            if all(sign(weight) > 0 for weight in weights):
                found = _Ball(
                    u + chosen[0].p,
                    weighted_center(chosen, weights),
                    dict(zip(subset, weights, strict=True)),
                )
                if all(_room(found, ball) == 0 and sign(found.t - ball.p) > 0 for ball in chosen):
                    yield found


def _operator(field: Field, coordinates: Vector) -> Any:
    """w I + e.pauli."""
    w, x, y, z = coordinates
    real, imaginary = field.to_sympy(x), sympy.I * field.to_sympy(y)
    return sympy.ImmutableMatrix(
        [[field.to_sympy(w + z), real - imaginary], [real + imaginary, field.to_sympy(w - z)]]
    )


def _povm(field: Field, balls: list[StateBall], best: _Ball) -> tuple[Any, ...]:
    effects = [sympy.ImmutableMatrix.zeros(2)] * len(balls)
    total = sum(weight * (best.t - balls[x].p) for x, weight in best.weights.items())
    for x, weight in best.weights.items():
        row = (best.t - balls[x].p, *_arrow(best, balls[x]))
        alone = len(best.weights) == 1
        effects[x] = (
            sympy.ImmutableMatrix.eye(2)
            if alone
            else _operator(field, [weight / total * v for v in row])
        )
    return tuple(effects)


def _roles(balls: list[StateBall], best: _Ball) -> list[Role]:
    """A touching state is nearly-guessable if a plane through s leaves it nothing to cancel."""
    arrows = {x: _arrow(best, ball) for x, ball in enumerate(balls) if _room(best, ball) == 0}
    held = [arrows[x] for x in best.weights]
    normals: list[Vector] = []  # Such a plane holds the support, whose arrows cancel.
    if len(held) == 3:
        normals = [_cross(held[0], held[1])]
    elif len(held) == 2:
        normals = [_cross(held[0], arrow) for arrow in arrows.values()]
        normals += [_cross(normal, held[0]) for normal in normals]
    stuck: set[int] = set()
    for normal in normals:
        sides: dict[int, int] = {}
        for x, arrow in arrows.items():
            if side := sign(_dot(normal, arrow)):
                if sides and side != next(iter(sides.values())):
                    break
                sides[x] = side
        else:
            stuck.update(sides)
    return [
        Role.NEARLY_GUESSABLE if x in stuck else Role.GUESSABLE if x in arrows else Role.UNGUESSABLE
        for x in range(len(balls))
    ]
