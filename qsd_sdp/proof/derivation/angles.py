"""Sines and cosines as rational functions, and back, by the tangent half-angle substitution.

With t = tan(theta/2), cos(theta) = (1 - t^2)/(1 + t^2) and sin(theta) = 2t/(1 + t^2). A rational
function of t has a unique factorisation, so trigonometric identities need no further search.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import sympy
from sympy.simplify.fu import TR8

from qsd_sdp.proof.derivation.factoring import factored

_PRODUCT_BONUS = 4  # A product is preferred to a sum that is up to this many characters shorter.


class Angle(NamedTuple):
    """The angle theta = unit * parameter, and the symbol t for tan(theta/2)."""

    parameter: Any
    #: The largest rational for which the parameter enters only as whole multiples of theta.
    unit: Any
    tangent: Any


class Angles:
    """The substitution for all the angles that occur in some expressions."""

    def __init__(self, expressions: Iterable[Any]) -> None:
        multiples: dict[Any, list[Any]] = {}
        for atom in sympy.Tuple(*expressions).atoms(sympy.cos, sympy.sin):
            for term in sympy.Add.make_args(atom.args[0].expand()):
                multiple, rest = term.as_coeff_Mul(rational=True)
                if rest.free_symbols:
                    multiples.setdefault(rest, []).append(abs(multiple))
        self.angles = [
            Angle(rest, reduce(sympy.gcd, found), sympy.Dummy("t", real=True))
            for rest, found in sorted(multiples.items(), key=str)
        ]

    def rational(self, expression: Any) -> Any:
        """Write each sine and cosine in the tangents t, and factor the result."""
        wholes = {angle: sympy.Dummy(real=True) for angle in self.angles}

        def in_units(atom: Any) -> Any:
            terms = []
            for term in sympy.Add.make_args(atom.args[0].expand()):
                multiple, rest = term.as_coeff_Mul(rational=True)
                angle = next((each for each in self.angles if each.parameter == rest), None)
                terms.append(term if angle is None else multiple / angle.unit * wholes[angle])
            return sympy.expand_trig(atom.func(sympy.Add(*terms)))

        expression = expression.replace(
            lambda part: isinstance(part, sympy.cos | sympy.sin), in_units
        )
        for (_, _, t), whole in wholes.items():
            halves = {
                sympy.cos(whole): (1 - t**2) / (1 + t**2),
                sympy.sin(whole): 2 * t / (1 + t**2),
            }
            expression = expression.xreplace(halves)
        return factored(expression)

    def readable(self, expression: Any) -> Any:
        """The inverse of `rational`: write a function of the tangents in sines and cosines.

        A factor of even degree 2k in t, divided by (1 + t^2)^k, is a polynomial in cos(theta) and
        sin(theta), so it is converted alone. The factors of odd degree are converted together.
        """
        product, rest = sympy.Integer(1), sympy.Integer(1)
        for factor in sympy.Mul.make_args(factored(expression)):
            base, power = factor.as_base_exp()
            degrees = self._degrees(base)
            if degrees is None or not power.is_Integer:
                product *= self._irrational(factor)
            elif any(degree % 2 for degree in degrees):
                rest *= factor
            else:
                product *= self._trigonometric(base, degrees) ** power
                rest *= self._denominator(degrees) ** power
        top, bottom = sympy.fraction(factored(rest))
        both = zip(self._degrees(top) or (), self._degrees(bottom) or (), strict=True)
        degrees = [max(pair) + max(pair) % 2 for pair in both]
        return product * self._trigonometric(top, degrees) / self._trigonometric(bottom, degrees)

    def _irrational(self, factor: Any) -> Any:
        """Convert a factor that is no polynomial in the tangents, such as a square root."""
        if factor.is_Pow:
            return self.readable(factor.base) ** factor.exp
        return factor.xreplace({t: sympy.tan(unit * name / 2) for name, unit, t in self.angles})

    def _degrees(self, polynomial: Any) -> list[int] | None:
        """The degree in each tangent, or None if the argument is no polynomial in them."""
        tangents = [angle.tangent for angle in self.angles]
        if tangents and not polynomial.is_polynomial(*tangents):
            return None
        return [max(0, sympy.degree(polynomial, t)) for t in tangents]

    def _denominator(self, degrees: list[int]) -> Any:
        """The product of (1 + t^2)^(degree/2) over the tangents."""
        pairs = zip(self.angles, degrees, strict=True)
        return sympy.Mul(*((1 + angle.tangent**2) ** (degree // 2) for angle, degree in pairs))

    def _trigonometric(self, polynomial: Any, degrees: list[int]) -> Any:
        """polynomial / `_denominator(degrees)` in sines and cosines, in the shortest form found."""
        forms = [polynomial]
        for (name, unit, t), degree in zip(self.angles, degrees, strict=True):
            if degree:
                forms = [
                    form for each in forms[:3] for form in _forms(each, t, degree, unit * name)
                ]
                forms.sort(key=length)
        return shortest(forms[0], forms[1:])


def _forms(polynomial: Any, t: Any, degree: int, angle: Any) -> list[Any]:
    """Several ways to write polynomial / (1 + t^2)^(degree/2) in sines and cosines.

    They follow from t^k / (1 + t^2)^(degree/2) = s^k c^(degree - k), where s and c are the sine and
    the cosine of half the angle, and from c^2 + s^2 = 1.
    """
    c, s = sympy.Dummy("c"), sympy.Dummy("s")
    terms = sympy.Poly(polynomial, t).terms()
    by_halves = sympy.Add(*(coefficient * s**k * c ** (degree - k) for (k,), coefficient in terms))
    halves = {c: sympy.cos(angle / 2), s: sympy.sin(angle / 2)}
    forms = [sympy.rem(by_halves, c**2 + s**2 - 1, each).xreplace(halves) for each in (c, s)]
    # The cosine C and the sine S of the whole angle give c^2 = (1 + C)/2, s^2 = (1 - C)/2 and
    # s c = S/2. From here on, the symbols c and s stand for C and S.
    by_wholes = sympy.Add(
        *(
            coefficient
            * (s / 2) ** (k % 2)
            * ((1 - c) / 2) ** (k // 2)
            * ((1 + c) / 2) ** ((degree - k) // 2)
            for (k,), coefficient in terms
        )
    ).expand()
    wholes = {c: sympy.cos(angle), s: sympy.sin(angle)}
    forms += [sympy.rem(by_wholes, c**2 + s**2 - 1, each).xreplace(wholes) for each in (c, s)]
    return [*forms, as_sums(forms[-1])]


def as_sums(expression: Any) -> Any:
    """Apply the product-to-sum identities, which show the multiples of each angle that occur."""
    expression = expression.expand()
    while (flatter := TR8(expression).expand()) != expression:
        expression = flatter
    return expression


def length(expression: Any) -> int:
    """The printed length, less a bonus for a product, which reads better than a sum."""
    return len(str(expression)) - (_PRODUCT_BONUS if expression.is_Mul else 0)


def shortest(expression: Any, others: Iterable[Any] = ()) -> Any:
    """The shortest of these equal expressions, after trying a few ways to group their terms."""
    forms = [expression, *others]
    for form in list(forms):
        keys = sorted(form.free_symbols | form.atoms(sympy.cos, sympy.sin), key=str)
        forms += [
            factored(form),
            *(sympy.collect(form.expand(), key, factored) for key in keys),
        ]
    return min(forms, key=length)
