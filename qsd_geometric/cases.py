"""The four cases of Deconinck and Terhal, in closed form.

State x is the pair (p_x, r_x). With p = max p_x it is drawn as the ball B_x of radius p - p_x
around r_x. The interior ball is the smallest ball that meets every B_x. Its centre is s and its
radius t - p, so it meets B_x when |s - r_x| <= t - p_x. Case k asks whether k of the states already
determine it.

The formulas lose digits when the centres are almost collinear, coplanar or equal. They are
evaluated with so many spare digits that no such configuration of doubles needs special treatment.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from enum import StrEnum
from functools import partial
from itertools import combinations

Vector = Sequence[Decimal]

_ARITHMETIC = Context(prec=120)
# A pivot below this fraction of its edge's squared length is zero at the working precision.
_ZERO_PIVOT = Decimal("1e-80")
# A ball that is missed by less than this fraction of t counts as met, because such a miss can come
# from rounding in the input. For example, a right angle given in doubles is still case 2.
_CONTACT_TOL = Decimal("4e-15")


class Outcome(StrEnum):
    """The result of trying one subset."""

    DECIDED = "its interior ball meets every ball"
    MISSES = "its interior ball misses another ball"
    FLAT = "its centres coincide, or lie on one line or plane"
    NO_TANGENT = "no ball is tangent to all of it"
    NOT_SMALLEST = "the tangent ball's centre is outside its hull"


@dataclass(frozen=True)
class Step:
    """One subset that the procedure tried. Its size is the number of the case."""

    subset: tuple[int, ...]
    outcome: Outcome
    t: float | None = None
    s: tuple[float, ...] | None = None
    missed: int | None = None
    #: For the deciding step, (w, e_x, e_y, e_z) of each state's effect w I + e.pauli.
    effects: tuple[tuple[float, ...], ...] = ()


def four_cases(priors: Sequence[float], centers: Sequence[Sequence[float]]) -> Iterator[Step]:
    """Try cases 1 to 4 in order, and stop after the step that decides.

    With more than four states the paper runs the cases on every subset of four. Taking the subsets
    by size visits the same singles, pairs, triples and quadruples, each once. The first subset
    whose interior ball meets all the other balls is chosen. Choosing the subset with the largest t
    instead would determine s to only half the digits.

    >>> *_, last = four_cases([0.5, 0.5], [(0, 0, 0.5), (0, 0, -0.5)])
    >>> last.subset, last.t
    ((0, 1), 1.0)
    """
    p = [Decimal(prior) for prior in priors]
    r = [[Decimal(value) for value in center] for center in centers]
    for size in (1, 2, 3, 4):
        for subset in combinations(range(len(p)), size):
            with localcontext(_ARITHMETIC):
                step = _try(subset, p, r)
            yield step
            if step.outcome is Outcome.DECIDED:
                return


def _try(subset: tuple[int, ...], p: Vector, r: Sequence[Vector]) -> Step:
    found = _tangent_ball([p[x] for x in subset], [r[x] for x in subset])
    if isinstance(found, Outcome):
        return Step(subset, found)
    t, s, weights = found
    step = partial(Step, subset, t=float(t), s=tuple(map(float, s)))
    if min(weights) <= 0:
        return step(Outcome.NOT_SMALLEST)
    for x in range(len(p)):
        allowed, offset = t - p[x] + _CONTACT_TOL * t, _minus(r[x], s)
        if allowed < 0 or _dot(offset, offset) > allowed * allowed:
            return step(Outcome.MISSES, missed=x)
    effects = _effects([t - p[x] for x in subset], [_minus(r[x], s) for x in subset], weights)
    return step(Outcome.DECIDED, effects=effects)


def _tangent_ball(p: Vector, r: Sequence[Vector]) -> tuple[Decimal, Vector, Vector] | Outcome:
    """Solve |s - r_x| = t - p_x with s = sum_x weight_x r_x. Return t, s and the weights.

    Put u = t - p_0, d_x = r_x - r_0 and e_x = p_x - p_0. Subtracting equation 0 from equation x
    leaves d_x.(s - r_0) = (|d_x|^2 - e_x^2)/2 + u e_x. So s - r_0 = a + u b, and equation 0 is a
    quadratic in u.
    """
    if len(p) == 1:
        return p[0], r[0], [Decimal(1)]
    d = [_minus(center, r[0]) for center in r[1:]]
    e = [prior - p[0] for prior in p[1:]]
    rows = [
        [*(_dot(dx, dy) for dy in d), (_dot(dx, dx) - ex * ex) / 2, ex]
        for dx, ex in zip(d, e, strict=True)
    ]
    for k in range(len(d)):  # Gauss-Jordan elimination. A Gram matrix needs no row exchanges.
        if rows[k][k] <= _ZERO_PIVOT * _dot(d[k], d[k]):
            return Outcome.FLAT
        pivot = [value / rows[k][k] for value in rows[k]]
        rows = [_minus(row, [row[k] * value for value in pivot]) for row in rows]
        rows[k] = pivot
    alpha, beta = [row[-2] for row in rows], [row[-1] for row in rows]
    a, b = _combine(alpha, d), _combine(beta, d)

    # The quadratic is (1 - b.b) u^2 - 2 a.b u - a.a = 0. Its root is written with the square root
    # in the denominator, so that the formula also holds when 1 - b.b = 0.
    discriminant = _dot(a, b) ** 2 + (1 - _dot(b, b)) * _dot(a, a)
    if discriminant < 0 or discriminant.sqrt() <= _dot(a, b):
        return Outcome.NO_TANGENT
    u = _dot(a, a) / (discriminant.sqrt() - _dot(a, b))
    if u <= max([Decimal(0), *e]):
        return Outcome.NO_TANGENT
    weights = [constant + u * slope for constant, slope in zip(alpha, beta, strict=True)]
    weights.insert(0, 1 - sum(weights, Decimal(0)))
    return p[0] + u, _combine(weights, r), weights


def _effects(
    distances: Vector, offsets: Sequence[Vector], weights: Vector
) -> tuple[tuple[float, ...], ...]:
    """E^x is weight_x ((t - p_x) I + (r_x - s).pauli), scaled so that the effects sum to I."""
    if len(weights) == 1:
        return ((1.0, 0.0, 0.0, 0.0),)
    total = _dot(weights, distances)
    return tuple(
        tuple(float(weight * value / total) for value in (distance, *offset))
        for weight, distance, offset in zip(weights, distances, offsets, strict=True)
    )


def _dot(a: Vector, b: Vector) -> Decimal:
    return sum((x * y for x, y in zip(a, b, strict=True)), Decimal(0))


def _minus(a: Vector, b: Vector) -> list[Decimal]:
    return [x - y for x, y in zip(a, b, strict=True)]


def _combine(weights: Vector, vectors: Sequence[Vector]) -> Vector:
    return [_dot(weights, column) for column in zip(*vectors, strict=True)]
