"""The value of P_guess for one support of a qubit family, with its conditions, in symbols.

The method is that of M. E. Deconinck and B. M. Terhal, Phys. Rev. A 81, 062304 (2010). Write the
weighted states as rho_x = (p_x I + r_x . tau)/2 and the dual variable as sigma = (t I + s . tau)/2,
where tau holds the Pauli matrices. Then sigma >= rho_x means |s - r_x| <= t - p_x, and P_guess is
the least t for which some s obeys this for all x. The *support* is the set of states that are
guessed. It has one to four members, and for each of them the inequality is an equality.

Call the first state of the support 0, and let

    d_x = r_x - r_0,    q_x = p_x - p_0,    u = t - p_0,    s = r_0 + sum_x w_x d_x,

where the sum and the Gram matrix G_xy = d_x . d_y run over the rest of the support. Squaring the
equalities, and subtracting the one for state 0 from the others, gives

    G w = h,    h_x = (G_xx - q_x^2)/2 + u q_x,    h . w = u^2.

So u is a root of a quadratic. That root gives P_guess = p_0 + u wherever

1. s is in the convex hull of the support: w_x >= 0 and 1 - sum_x w_x >= 0;
2. t >= p_x for all x, that is, u - q_x >= 0;
3. |s - r_x|^2 <= (t - p_x)^2 outside the support: q_x^2 - 2 u q_x + 2 (s - r_0) . d_x - G_xx >= 0.

These conditions are a certificate of optimality, and it does not matter how u and w were found.
The algebra divides by det G and by other expressions, and cancels common factors. But the two
equations above are identities, so by continuity they hold at every point at which the denominators
that *remain* in u and w are not zero, even where two states coincide. A candidate therefore lists
those denominators, and its conditions are only ever replaced by conditions that imply them.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy

from qsd_sdp.proof.derivation.factoring import scaled
from qsd_sdp.proof.derivation.forms import length, shortest
from qsd_sdp.proof.derivation.geometry import Geometry

ROOT = sympy.Dummy("root", nonnegative=True)  # The square root in the solution of the quadratic.


class Candidate(NamedTuple):
    """P_guess equals `value` wherever all the conditions hold and no denominator is zero."""

    value: Any
    #: Each condition is a sign followed by factors, and holds where their product is not negative.
    conditions: list[tuple[Any, ...]]
    denominators: list[Any]


class _Root(NamedTuple):
    """A root u of a support's quadratic, with its weights w. Both may contain `ROOT`."""

    u: Any
    weights: Any
    #: The square of `ROOT`.
    radicand: Any
    #: The expressions that must not be negative, for the states of the support.
    conditions: list[Any]


def candidates(
    geometry: Geometry, support: Sequence[int], *, keep_zeros: bool
) -> Iterator[Candidate]:
    """One candidate for each root u of the support's quadratic that can be the optimum.

    A condition such as f^2 g >= 0 is shortened to g >= 0, which gives up the points with f = 0 and
    g < 0. With `keep_zeros`, the conditions keep every factor that can vanish.
    """
    first, *others = support
    p, dots, simplified = geometry.priors, geometry.dots, geometry.angles.rational
    q = [simplified(prior - p[first]) for prior in p]

    def g(x: int, y: int) -> Any:
        return simplified(dots[x, y] - dots[x, first] - dots[first, y] + dots[first, first])

    gram = sympy.Matrix(len(others), len(others), lambda j, k: g(others[j], others[k]))
    slopes = sympy.Matrix(len(others), 1, [q[x] for x in others])
    for u, weights, radicand, inside in _roots(geometry, gram, slopes):
        conditions = [*geometry.assumptions, *inside]
        outside = [x for x in range(len(p)) if x not in support]
        for x in outside:
            towards = sum(weight * g(y, x) for y, weight in zip(others, weights, strict=True))
            conditions += [u - q[x], q[x] ** 2 - 2 * u * q[x] + 2 * towards - g(x, x)]
        # Helstrom's formula for two states alone makes no use of the weights.
        quotients = [u, radicand, *(weights if outside or len(support) > 2 else ())]
        writer = _Writer(geometry, radicand)
        simple = dict.fromkeys(writer.condition(each, keep_zeros=keep_zeros) for each in conditions)
        yield Candidate(
            writer.value(p[first] + u),
            [each for each in simple if each != (1,)],
            writer.denominators(quotients),
        )


def _roots(geometry: Geometry, gram: Any, slopes: Any) -> Iterator[_Root]:
    """Solve h . G^-1 h = u^2, where h = offsets + u slopes, as a u^2 + 2 b u + c = 0."""
    simplified, zero, one = geometry.angles.rational, sympy.Integer(0), sympy.Integer(1)
    if not gram:
        yield _Root(zero, [], one, [])
        return
    if gram.rows == 1:
        # Helstrom's formula is u = (q + |d|)/2, with w = u/|d|. Conditions 1 and 2 then say that
        # neither ball lies inside the other: |d|^2 >= q^2.
        distance, radicand = _split_root(geometry, gram[0], up_to_sign=False)
        (q,) = slopes
        weight = one / 2 + (q / (2 * distance) if distance else 0)
        yield _Root((q + distance) / 2, [weight], radicand, [gram[0] - q**2] if q else [])
        return
    if (determinant := simplified(gram.det(method="berkowitz"))) == 0:
        return
    inverse = (gram.adjugate() / determinant).applyfunc(simplified)
    offsets = (gram.diagonal().T - slopes.multiply_elementwise(slopes)) / 2
    pairs = (slopes, slopes), (slopes, offsets), (offsets, offsets)
    a, b, c = (simplified((left.T * inverse * right)[0]) for left, right in pairs)
    a, radicand, is_real = simplified(a - 1), one, []
    if not any(slopes):  # With equal priors, u is the radius of the sphere through the r_x.
        radius, radicand = _split_root(geometry, c, up_to_sign=False)
        solutions = [radius]
    elif a == 0:
        solutions = [-c / (2 * b)] if b else []
    else:
        root, radicand = _split_root(geometry, b**2 - a * c, up_to_sign=True)
        is_real = [radicand]
        # The usual form is 0/0 where a = 0, which can happen in the midst of a piece. A rational
        # root cancels there. For another root, the equal form c/(root - b) stays finite.
        if root.has(ROOT) and not all(geometry.sign(f).value for f in geometry.angles.factors(a)):
            solutions = [c / (sign * root - b) for sign in (1, -1)]
        else:
            solutions = [-(b + sign * root) / a for sign in (1, -1)]
    for u in map(simplified, solutions):
        weights = (inverse * (offsets + u * slopes)).applyfunc(simplified)
        conditions = [*is_real, *weights, 1 - sum(weights), u, *(u - q for q in slopes)]
        yield _Root(u, weights, radicand, conditions)


def _split_root(geometry: Geometry, square: Any, *, up_to_sign: bool) -> tuple[Any, Any]:
    """The square root as a rational function times `ROOT`, and the square of `ROOT`.

    A factor f^2 leaves the root as |f|. So it stays inside, unless the sign of f is known or the
    caller tries both signs.
    """
    angles, one = geometry.angles, sympy.Integer(1)
    outside, half_angles = one, one
    for factor, power in angles.factors(square).items():
        half = int(power / 2)
        sign = geometry.sign(factor).value or int(up_to_sign or half % 2 == 0)
        if factor.is_Rational and factor:
            outside *= sympy.sqrt(abs(factor)).as_coeff_Mul()[0]
        elif sign and half:
            part = sympy.Integer(sign) ** half * factor**half
            if (whole := angles.in_tangents(part)) is None:
                half_angles *= part
            else:
                outside *= whole
    # A factor such as sin(theta/2) is no rational function of the tangent, but two together are.
    outside *= angles.in_tangents(half_angles) or one
    inside = angles.rational(square / outside**2)
    if inside.is_number and inside.is_nonnegative:
        return outside * sympy.sqrt(inside), one
    return outside * ROOT, inside


class _Writer:
    """Writes expressions in the tangents and in `ROOT` for the reader."""

    def __init__(self, geometry: Geometry, radicand: Any) -> None:
        self._geometry, self._angles, self._radicand = geometry, geometry.angles, radicand
        self._root = geometry.signs.square_root(radicand)

    def value(self, expression: Any) -> Any:
        expression = self._angles.rational(expression)
        if not expression.has(ROOT) or sympy.denom(expression).has(ROOT):
            return shortest(self._angles.readable(expression)).xreplace({ROOT: self._root})
        plain = shortest(self._angles.readable(expression.xreplace({ROOT: sympy.S.Zero})))
        total = plain + self._angles.readable(sympy.diff(expression, ROOT)) * self._root
        return min(sympy.together(total), scaled(*total.primitive()), total, key=length)

    def condition(self, expression: Any, *, keep_zeros: bool) -> tuple[Any, ...]:
        """Simplify "expression >= 0" to a sign, followed by the factors whose signs are unknown.

        A factor of the denominator has the sign of its inverse, since it is never zero.
        """
        sign, odd, vanishing = 1, [], []
        for factor, power in self._factors(expression).items():
            if factor == 0:
                return (sympy.Integer(1),)
            known = self._geometry.sign(factor)
            if power % 2 and not known.value:
                odd.append(factor)
                continue
            sign *= known.value if power % 2 else 1
            if keep_zeros and power > 0 and not known.never_zero:
                own, printed = self._printed(factor)
                vanishing.append(own * known.value * printed if known.value else printed**2)
        kept = []
        for own, printed in map(self._printed, self._angles.joined(odd)):
            sign *= own
            kept.append(printed)
        return sympy.Integer(sign), *kept, *vanishing

    def denominators(self, quotients: Iterable[Any]) -> list[Any]:
        """The factors of the denominators that are not known to differ from zero."""
        found = [f for each in quotients for f, power in self._factors(each).items() if power < 0]
        if ROOT in found:
            found = [f for f in (*found, *self._angles.factors(self._radicand)) if f != ROOT]
        doubtful = (f for f in found if not self._geometry.sign(f).never_zero)
        return list(dict.fromkeys(self._printed(factor)[1] for factor in doubtful))

    def _factors(self, expression: Any) -> dict[Any, int]:
        """The factors, each of degree at most one in `ROOT`."""
        top, bottom = sympy.fraction(self._angles.rational(expression))
        reduced = []
        for part in sympy.Mul.make_args(top):
            if part.is_Add and part.has(ROOT):
                terms = sympy.Poly(part, ROOT).terms()
                part = sum(a * self._radicand ** (k // 2) * ROOT ** (k % 2) for (k,), a in terms)
            reduced.append(part)
        return self._angles.factors(sympy.Mul(*reduced) / bottom)

    def _printed(self, factor: Any) -> tuple[int, Any]:
        """A sign and an expression, whose product is a positive multiple of the factor."""
        if factor.has(ROOT):
            plain, slope = factor.xreplace({ROOT: sympy.S.Zero}), sympy.diff(factor, ROOT).expand()
            printed = self._angles.printed(plain) + self._angles.printed(slope) * self._root
        else:
            printed = self._angles.printed(factor)
        number, rest = printed.as_content_primitive()[1].as_coeff_Mul()
        return int(sympy.sign(number)), rest
