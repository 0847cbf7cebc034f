"""Sines and cosines as rational functions, by the tangent of the half angle, and back."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import sympy
from sympy.simplify.fu import TR8

from qsd_sdp.proof.derivation.factoring import factored

_PRODUCT_BONUS = 4


class Angle(NamedTuple):
    parameter: Any
    #: Every angle in the formulas is a multiple of the parameter times this, plus a constant.
    unit: Any
    #: Stands for the tangent of half that product.
    tangent: Any


class Angles:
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
        """Factor by factor.

        Those of odd degree in a tangent make an angle's function only together.
        """
        product, rest = sympy.Integer(1), sympy.Integer(1)
        for factor in sympy.Mul.make_args(factored(expression)):
            base, power = factor.as_base_exp()
            degrees = self._degrees(base)
            if degrees is None or not power.is_Integer:
                product *= self._inside(factor)
            elif any(degree % 2 for degree in degrees):
                rest *= factor
            else:
                product *= self._circular(base, degrees) ** power
                rest *= self._circles(degrees) ** power
        top, bottom = sympy.fraction(factored(rest))
        both = zip(self._degrees(top) or (), self._degrees(bottom) or (), strict=True)
        degrees = [max(pair) + max(pair) % 2 for pair in both]
        return product * self._circular(top, degrees) / self._circular(bottom, degrees)

    def _inside(self, factor: Any) -> Any:
        """A root or another function, with tangents in it."""
        if factor.is_Pow:
            return self.readable(factor.base) ** factor.exp
        return factor.xreplace({t: sympy.tan(unit * name / 2) for name, unit, t in self.angles})

    def _degrees(self, polynomial: Any) -> list[int] | None:
        tangents = [angle.tangent for angle in self.angles]
        if tangents and not polynomial.is_polynomial(*tangents):
            return None
        return [max(0, sympy.degree(polynomial, t)) for t in tangents]

    def _circles(self, degrees: list[int]) -> Any:
        pairs = zip(self.angles, degrees, strict=True)
        return sympy.Mul(*((1 + angle.tangent**2) ** (degree // 2) for angle, degree in pairs))

    def _circular(self, polynomial: Any, degrees: list[int]) -> Any:
        """The polynomial over its `_circles`, in the shortest of a few forms."""
        forms = [polynomial]
        for (name, unit, t), degree in zip(self.angles, degrees, strict=True):
            if degree:
                forms = [
                    form for each in forms[:3] for form in _forms(each, t, degree, unit * name)
                ]
                forms.sort(key=length)
        return shortest(forms[0], forms[1:])


def _forms(polynomial: Any, t: Any, degree: int, angle: Any) -> list[Any]:
    """t^k / (1 + t^2)^(degree/2) is sin^k cos^(degree - k) of half the angle."""
    c, s = sympy.Dummy("c"), sympy.Dummy("s")
    terms = sympy.Poly(polynomial, t).terms()
    by_halves = sympy.Add(*(coefficient * s**k * c ** (degree - k) for (k,), coefficient in terms))
    halves = {c: sympy.cos(angle / 2), s: sympy.sin(angle / 2)}
    forms = [sympy.rem(by_halves, c**2 + s**2 - 1, each).xreplace(halves) for each in (c, s)]
    # Powers of the whole angle's functions, from c^2 = (1 + C)/2, s^2 = (1 - C)/2 and s c = S/2.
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
    """With no product of sines and cosines, so that the true multiples of each angle show."""
    expression = expression.expand()
    while (flatter := TR8(expression).expand()) != expression:
        expression = flatter
    return expression


def length(expression: Any) -> int:
    """A product reads better than a sum that is a little shorter."""
    return len(str(expression)) - (_PRODUCT_BONUS if expression.is_Mul else 0)


def shortest(expression: Any, others: Iterable[Any] = ()) -> Any:
    """Of these, and of a few ways to group their terms."""
    forms = [expression, *others]
    for form in list(forms):
        keys = sorted(form.free_symbols | form.atoms(sympy.cos, sympy.sin), key=str)
        forms += [
            factored(form),
            *(sympy.collect(form.expand(), key, factored) for key in keys),
        ]
    return min(forms, key=length)
