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
from qsd_sdp.proof.surds import Field, Number, OutOfReach, sign
from qsd_sdp.proof.symbolic import parts

Vector = Sequence[Number]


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


def closed_form(states: list[dict[str, Any]], hint: Sequence[int]) -> ClosedForm | None:
    try:
        field, balls = _balls(states)
        best, working = None, list(hint)
        while working:  # Each round raises t strictly, so no support comes twice.
            best = next(
                b
                for b in _candidates(field, balls, working)
                if all(_room(b, balls[x]) >= 0 for x in working)
            )
            violator = next((x for x, ball in enumerate(balls) if _room(best, ball) < 0), None)
            working = [] if violator is None else [violator, *best.weights]
        assert best is not None
        sigma = _operator(field, [value / 2 for value in (best.t, *best.s)])
        return ClosedForm(
            field.to_sympy(best.t), sigma, _povm(field, balls, best), _roles(balls, best)
        )
    except OutOfReach:
        return None


def _balls(states: list[dict[str, Any]]) -> tuple[Field, list[Vector]]:
    """Each state as (r_x, p_x), normalised as the checker does."""
    given = []
    for state in states:
        form = next(key for key in ("ket", "bloch", "matrix") if key in state)
        entries = (
            [entry for row in state[form] for entry in row] if form == "matrix" else state[form]
        )
        given.append(
            (form, [parts(state.get("prior", 1))[0], *(part for e in entries for part in parts(e))])
        )
    field = Field([value for _, values in given for value in values])
    numbers = [(form, [field.from_sympy(value) for value in values]) for form, values in given]
    total = sum(values[0] for _, values in numbers)
    balls: list[Vector] = []
    for form, (prior, *v) in numbers:
        if form == "bloch":
            x, y, z = v[::2]
            square = x * x + y * y + z * z
            trace = (
                field.sqrt(square) if sign(square - 1 - Fraction(1, 10**12)) > 0 else Fraction(1)
            )
        elif form == "ket":
            a, b, c, d = v
            x, y, z, trace = (
                2 * (a * c + b * d),
                2 * (a * d - b * c),
                a * a + b * b - c * c - d * d,
                _dot(v, v),
            )
        else:
            x, y, z, trace = v[2] + v[4], v[5] - v[3], v[0] - v[6], v[0] + v[6]
        scale = prior / total / trace
        balls.append((scale * x, scale * y, scale * z, prior / total))
    return field, balls


def _dot(a: Vector, b: Vector) -> Number:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _cross(a: Vector, b: Vector) -> Vector:
    return [a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)]


def _arrow(best: _Ball, ball: Vector) -> Vector:
    return [ball[k] - best.s[k] for k in range(3)]


def _room(best: _Ball, ball: Vector) -> int:
    """The sign of t - p_x - |r_x - s|, and so of the least eigenvalue of sigma - rho_x."""
    height, arrow = best.t - ball[3], _arrow(best, ball)
    return -1 if sign(height) < 0 else sign(height * height - _dot(arrow, arrow))


def _candidates(field: Field, balls: list[Vector], working: list[int]) -> Iterator[_Ball]:
    """Every sigma that satisfies the optimality conditions for a subset of `working`."""
    yield from (_Ball(balls[x][3], balls[x][:3], {x: Fraction(1)}) for x in working)
    for size in (2, 3, 4):
        for subset in combinations(working, size):
            chosen = [balls[x] for x in subset]
            try:
                u, weights = tangent_ball(chosen, lambda value: field.sqrt(value, keep=False))
            except (ZeroDivisionError, ValueError):
                continue
            if all(sign(weight) > 0 for weight in weights):
                found = _Ball(
                    u + chosen[0][3],
                    weighted_center(chosen, weights),
                    dict(zip(subset, weights, strict=True)),
                )
                if all(_room(found, ball) == 0 and sign(found.t - ball[3]) > 0 for ball in chosen):
                    yield found


def _operator(field: Field, coordinates: Vector) -> Any:
    """w I + e.pauli."""
    w, x, y, z = coordinates
    real, imaginary = field.to_sympy(x), sympy.I * field.to_sympy(y)
    return sympy.ImmutableMatrix(
        [[field.to_sympy(w + z), real - imaginary], [real + imaginary, field.to_sympy(w - z)]]
    )


def _povm(field: Field, balls: list[Vector], best: _Ball) -> tuple[Any, ...]:
    effects = [sympy.ImmutableMatrix.zeros(2)] * len(balls)
    total = sum(weight * (best.t - balls[x][3]) for x, weight in best.weights.items())
    for x, weight in best.weights.items():
        row = (best.t - balls[x][3], *_arrow(best, balls[x]))
        alone = len(best.weights) == 1
        effects[x] = (
            sympy.ImmutableMatrix.eye(2)
            if alone
            else _operator(field, [weight / total * v for v in row])
        )
    return tuple(effects)


def _roles(balls: list[Vector], best: _Ball) -> list[Role]:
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
