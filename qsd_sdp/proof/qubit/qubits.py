"""The qubit problem in exact arithmetic.

With the Pauli matrices P, write sigma = (t I + s . P) / 2. Then sigma >= rho_x says that
|r_x - s| + p_x <= t: the ball with the centre s and the radius t contains the ball of state x. So
P_guess = Tr sigma is the radius of the smallest ball that encloses all the states' balls, which is
Eq. (6) of the paper. At most four balls, its support, determine that ball.

A solve in doubles suggests the support, but every decision here is an exact sign.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import sympy

from qsd_geometric.tangent import tangent_ball, weighted_center
from qsd_sdp.analysis.roles import Role
from qsd_sdp.core.clock import Clock
from qsd_sdp.proof.algebraic.surds import Field, Number, Undecidable, sign
from qsd_sdp.proof.qubit.geometry import StateBall, Vector, exact_balls


class ClosedForm(NamedTuple):
    """An exact optimum. The value, sigma and the effects are SymPy objects."""

    p_guess: Any
    sigma: Any
    povm: tuple[Any, ...]
    roles: list[Role]


class _SigmaBall(NamedTuple):
    """The ball of a sigma, with the radius t and the centre s.

    `weights` maps each state x of the support to w_x > 0, where s = sum_x w_x r_x and
    sum_x w_x = 1.
    """

    t: Number
    s: Vector
    weights: dict[int, Number]


def closed_form(ensemble: dict[str, Any], hint: Sequence[int], clock: Clock) -> ClosedForm | None:
    """Solve the "ensemble" of a proof's file, starting from the support that `hint` suggests.

    The result is None if the numbers cannot be compared exactly, or if time is up.
    """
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
    except Undecidable:
        return None


def _optimum(field: Field, balls: list[StateBall], hint: Sequence[int]) -> _SigmaBall:
    """Enclose a working set, and add a ball that sticks out to its support, until none does."""
    working = list(hint)
    while True:  # Each round raises t strictly, so no support comes twice.
        best = next(
            candidate
            for candidate in _candidates(field, balls, working)
            if all(_slack_sign(candidate, balls[x]) >= 0 for x in working)
        )
        violator = next((x for x, ball in enumerate(balls) if _slack_sign(best, ball) < 0), None)
        if violator is None:
            return best
        working = [violator, *best.weights]


def _dot(a: Vector, b: Vector) -> Number:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _cross(a: Vector, b: Vector) -> Vector:
    return [a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)]


def _offset(best: _SigmaBall, ball: StateBall) -> Vector:
    """Return r_x - s, which points from the centre of sigma to the centre of the state."""
    return [ball[k] - best.s[k] for k in range(3)]


def _slack_sign(best: _SigmaBall, ball: StateBall) -> int:
    """Return the sign of t - p_x - |r_x - s|, which is twice the least eigenvalue of sigma - rho_x.

    It is 1 if the state's ball is strictly inside, 0 if it touches, and -1 if it sticks out.
    """
    height = best.t - ball.p
    if sign(height) < 0:
        return -1
    # Both t - p_x and |r_x - s| are now at least zero, so their squares can be compared instead.
    offset = _offset(best, ball)
    return sign(height * height - _dot(offset, offset))


def _candidates(field: Field, balls: list[StateBall], working: list[int]) -> Iterator[_SigmaBall]:
    """Yield every sigma that satisfies the optimality conditions for a subset of `working`."""
    yield from (_SigmaBall(balls[x].p, balls[x][:3], {x: Fraction(1)}) for x in working)
    for size in (2, 3, 4):
        for subset in combinations(working, size):
            chosen = [balls[x] for x in subset]
            try:
                u, weights = tangent_ball(chosen, lambda value: field.sqrt(value, keep=False))
            except (ZeroDivisionError, ValueError):
                continue
            if all(sign(weight) > 0 for weight in weights):
                found = _SigmaBall(
                    u + chosen[0].p,
                    weighted_center(chosen, weights),
                    dict(zip(subset, weights, strict=True)),
                )
                if all(
                    _slack_sign(found, ball) == 0 and sign(found.t - ball.p) > 0 for ball in chosen
                ):
                    yield found


def _operator(field: Field, coordinates: Vector) -> Any:
    """Return w I + x X + y Y + z Z for the coordinates (w, x, y, z), as a SymPy matrix."""
    w, x, y, z = coordinates
    real, imaginary = field.to_sympy(x), sympy.I * field.to_sympy(y)
    return sympy.ImmutableMatrix(
        [[field.to_sympy(w + z), real - imaginary], [real + imaginary, field.to_sympy(w - z)]]
    )


def _povm(field: Field, balls: list[StateBall], best: _SigmaBall) -> tuple[Any, ...]:
    """Return the effects E^x = w_x ((t - p_x) I + (r_x - s) . P) / sum_y w_y (t - p_y).

    They sum to I because sum_x w_x (r_x - s) = 0. A state outside the support gets the effect 0. If
    the support is one state, the best strategy always guesses that state.
    """
    effects = [sympy.ImmutableMatrix.zeros(2)] * len(balls)
    if len(best.weights) == 1:
        (x,) = best.weights
        effects[x] = sympy.ImmutableMatrix.eye(2)
        return tuple(effects)
    total = sum(weight * (best.t - balls[x].p) for x, weight in best.weights.items())
    for x, weight in best.weights.items():
        coordinates = (best.t - balls[x].p, *_offset(best, balls[x]))
        effects[x] = _operator(field, [weight / total * value for value in coordinates])
    return tuple(effects)


def _roles(balls: list[StateBall], best: _SigmaBall) -> list[Role]:
    """Decide the role of each state.

    A state whose ball does not touch sigma's is unguessable. A touching state is guessable if its
    offset r_x - s has a positive weight in some combination of the touching states' offsets that
    is zero and has no negative weight. No such combination exists if a plane through s has that
    offset strictly on one side, and no offset on the other. The state is then nearly-guessable.
    """
    offsets = {
        x: _offset(best, ball) for x, ball in enumerate(balls) if _slack_sign(best, ball) == 0
    }
    # The offsets of the support cancel, so such a plane contains them all. Three offsets fix the
    # plane. Two leave it free to turn about their line, and four leave no plane at all.
    support = [offsets[x] for x in best.weights]
    normals: list[Vector] = []
    if len(support) == 3:
        normals = [_cross(support[0], support[1])]
    elif len(support) == 2:
        normals = [_cross(support[0], offset) for offset in offsets.values()]
        normals += [_cross(normal, support[0]) for normal in normals]

    roles = [Role.GUESSABLE if x in offsets else Role.UNGUESSABLE for x in range(len(balls))]
    for normal in normals:
        for x in _strictly_on_one_side(normal, offsets):
            roles[x] = Role.NEARLY_GUESSABLE
    return roles


def _strictly_on_one_side(normal: Vector, offsets: dict[int, Vector]) -> list[int]:
    """List the states whose offsets leave the plane, or none if they leave it on both sides."""
    states = []
    sides = set()
    for x, offset in offsets.items():
        side = sign(_dot(normal, offset))
        if side != 0:
            states.append(x)
            sides.add(side)
        if len(sides) == 2:
            return []
    return states
