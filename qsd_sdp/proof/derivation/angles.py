"""Sines and cosines as rational functions, and back, by the tangent half-angle substitution.

With t = tan(theta/2), cos(theta) = (1 - t^2)/(1 + t^2) and sin(theta) = 2t/(1 + t^2). A rational
function of t has a unique factorisation, so trigonometric identities need no further search.

The tangent is infinite at theta = pi, so it serves only for the algebra. Whatever is said about
signs and zeros is said about *factors*: homogeneous polynomials in c = cos(theta/2) and
s = sin(theta/2), which are finite at every angle. A polynomial f of degree n in t is F(c, s)/c^n,
with the factor F(c, s) = c^n f(s/c). So c is a factor too, although no polynomial in t shows it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import sympy

from qsd_sdp.proof.derivation.factoring import factored
from qsd_sdp.proof.derivation.forms import as_sums, length, shortest

_MOST_TERMS_TO_JOIN = 2  # Longer factors hardly ever have a product that is shorter than they are.


class Angle(NamedTuple):
    """The angle theta = unit * parameter, and the symbols t, c and s for functions of theta/2."""

    parameter: Any
    #: The largest rational for which the parameter enters only as whole multiples of theta.
    unit: Any
    tangent: Any
    cosine: Any
    sine: Any

    def degree(self, factor: Any) -> int:
        """The degree of a factor in c and s together."""
        if not factor.has(self.cosine, self.sine):
            return 0
        return int(sympy.Poly(factor, self.cosine, self.sine).total_degree())


class Angles:
    """The substitution for all the angles that occur in some expressions."""

    def __init__(self, expressions: Iterable[Any]) -> None:
        multiples: dict[Any, list[Any]] = {}
        for atom in sympy.Tuple(*expressions).atoms(sympy.cos, sympy.sin):
            for term in sympy.Add.make_args(atom.args[0].expand()):
                multiple, rest = term.as_coeff_Mul(rational=True)
                if rest.free_symbols:
                    multiples.setdefault(rest, []).append(abs(multiple))
        # SymPy orders variables by name. Symbols that shared a name would be ordered by their
        # hashes, and the printed result would change from run to run.
        self.angles = [
            Angle(
                rest,
                reduce(sympy.gcd, multiples[rest]),
                *(sympy.Dummy(f"{letter}{k}", real=True) for letter in "tcs"),
            )
            for k, rest in enumerate(sorted(multiples, key=str))
        ]
        self._printed: dict[Any, Any] = {}

    def rational(self, expression: Any) -> Any:
        """Write sines and cosines in the tangents t, and factor the result.

        A root or another function keeps its argument, and counts as one more variable.
        """
        expression = factored(self._substituted(expression))
        # Factoring multiplies out, and the square of a root sets free the sines under it.
        again = self._substituted(expression)
        return expression if again == expression else factored(again)

    def _substituted(self, part: Any) -> Any:
        if not part.has(sympy.cos, sympy.sin):
            return part
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(self._substituted, part.args))
        if not isinstance(part, sympy.cos | sympy.sin):
            return part
        terms, values = [], {}
        for term in sympy.Add.make_args(part.args[0].expand()):
            multiple, rest = term.as_coeff_Mul(rational=True)
            angle = next((each for each in self.angles if each.parameter == rest), None)
            if angle is None:
                terms.append(term)
                continue
            t, theta = angle.tangent, sympy.Dummy(real=True)
            terms.append(multiple / angle.unit * theta)
            values[sympy.cos(theta)] = (1 - t**2) / (1 + t**2)
            values[sympy.sin(theta)] = 2 * t / (1 + t**2)
        return sympy.expand_trig(part.func(sympy.Add(*terms))).xreplace(values)

    def factors(self, expression: Any) -> dict[Any, int]:
        """A function of the tangents as a product: each factor, with its power.

        A number counts as a factor, and the factors of the denominator have negative powers.
        """
        powers: Counter[Any] = Counter()
        for part in sympy.Mul.make_args(self.rational(expression)):
            base, power = part.as_base_exp()
            if part.is_number or not power.is_Rational:
                base, power = part, sympy.Integer(1)
            base, power = sympy.root(base, power.q), int(power.p)
            for _, _, t, c, s in self.angles:
                if base.has(t):
                    polynomial = sympy.Poly(base, t)
                    degree = polynomial.degree()
                    terms = (a * s**k * c ** (degree - k) for (k,), a in polynomial.terms())
                    base = sympy.Add(*terms).expand()
                    base = sympy.Integer(1) if base == c**2 + s**2 else base
                    powers[c] -= degree * power
            powers[base] += power
        return {base: power for base, power in powers.items() if power and base != 1}

    def in_tangents(self, product: Any) -> Any | None:
        """A product of factors in the tangents, or None if its degree in some angle is odd."""
        top, bottom = sympy.fraction(product)
        for angle in self.angles:
            degree = angle.degree(top) - angle.degree(bottom)
            if degree % 2:
                return None
            product = product.xreplace({angle.cosine: 1, angle.sine: angle.tangent})
            product = product / (1 + angle.tangent**2) ** (degree // 2)
        return product

    def readable(self, expression: Any) -> Any:
        """The inverse of `rational`. The result is undefined only where a denominator vanishes."""
        return self.product(self.factors(expression))

    def product(self, factors: Mapping[Any, int]) -> Any:
        """A product of powers of factors, in sines and cosines."""
        parts = []
        for power in dict.fromkeys(filter(None, factors.values())):
            for factor in self.joined([each for each in factors if factors[each] == power]):
                forms = [self.printed(factor) ** power]
                if power % 2 == 0 and self._is_short(factor):
                    forms.append(self.printed((factor**2).expand()) ** (power // 2))
                parts.append(min(forms, key=lambda form: len(str(form))))
        return sympy.Mul(*parts)

    def joined(self, factors: list[Any]) -> list[Any]:
        """Multiply factors out where that is shorter, as in (c + s)(c - s) = cos(theta)."""
        for first, second in combinations(filter(self._is_short, factors), 2):
            both = (first * second).expand()
            if len(str(self.printed(both))) < len(str(self.printed(first) * self.printed(second))):
                return self.joined([both, *(f for f in factors if f not in (first, second))])
        return factors

    def _is_short(self, factor: Any) -> bool:
        """Whether the factor has few terms, and depends on one angle and on nothing else."""
        return len(sympy.Add.make_args(factor)) <= _MOST_TERMS_TO_JOIN and any(
            set() < factor.free_symbols <= {angle.cosine, angle.sine} for angle in self.angles
        )

    def printed(self, factor: Any) -> Any:
        """One factor in sines and cosines, in the shortest form found."""
        if factor not in self._printed:
            forms = [factor]
            for angle in self.angles:
                if angle.degree(factor):
                    found = {form for each in forms[:3] for form in _forms(each, angle)}
                    forms = sorted(found, key=length)
            self._printed[factor] = shortest(forms[0], forms[1:])
        return self._printed[factor]


def _forms(factor: Any, angle: Angle) -> list[Any]:
    """Several ways to write a factor in sines and cosines, which follow from c^2 + s^2 = 1."""
    c, s, theta = angle.cosine, angle.sine, angle.unit * angle.parameter

    def reduced(polynomial: Any, argument: Any) -> list[Any]:
        values = {c: sympy.cos(argument), s: sympy.sin(argument)}
        return [sympy.rem(polynomial, c**2 + s**2 - 1, each).xreplace(values) for each in (c, s)]

    forms = reduced(factor, theta / 2)
    if angle.degree(factor) % 2 == 0:
        # The cosine C and the sine S of the whole angle give c^2 = (1 + C)/2, s^2 = (1 - C)/2 and
        # s c = S/2. In `by_wholes`, the symbols c and s stand for C and S.
        by_wholes = sympy.Add(
            *(
                a * (s / 2) ** (k % 2) * ((1 - c) / 2) ** (k // 2) * ((1 + c) / 2) ** (j // 2)
                for (j, k), a in sympy.Poly(factor, c, s).terms()
            )
        )
        forms += reduced(by_wholes.expand(), theta)
    return [*forms, as_sums(forms[-1])]
