"""Prove that a factor has one sign on the whole domain of a family, its boundary included.

The test is that of the Bernstein coefficients. The map x = (low + high y)/(1 + y) takes
0 <= y <= infinity onto the range of x. Likewise, (c, s) runs through an arc of less than half a
circle as the direction of (cos low, sin low) + y (cos high, sin high). If all coefficients of the
numerator in the new variables have one sign, then the factor has that sign or is zero. The extreme
coefficients are the values at the corners. If none of them is zero, the factor vanishes nowhere.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy

from qsd_sdp.proof.derivation.angles import Angle, Angles
from qsd_sdp.proof.derivation.forms import length, shortest

#: A variable's part of the domain, as a ratio of two linear polynomials in y.
_Chart = tuple[Any, Any]
_Y = sympy.Dummy("y")


class Sign(NamedTuple):
    """What is proved of a factor: `value` times the factor is not negative."""

    #: 1 or -1, or 0 if nothing is proved.
    value: int
    never_zero: bool = False


class Signs:
    """The signs of factors, for parameters within `ranges`."""

    def __init__(self, ranges: Mapping[Any, tuple[Any, Any]], angles: Angles) -> None:
        self._ranges, self._angles = ranges, angles
        self._known: dict[Any, Sign] = {}

    def of(self, factor: Any) -> Sign:
        if factor not in self._known:
            sign = Sign(0) if factor.is_number else self._by_coefficients(factor)
            if not sign.never_zero and (factor.is_nonnegative or factor.is_nonpositive):
                sign = Sign(1 if factor.is_nonnegative else -1, factor.is_zero is False)
            self._known[factor] = sign
        return self._known[factor]

    def square_root(self, radicand: Any) -> Any:
        """The root of a function of the tangents, for the reader: sqrt(f^2 g) = |f| sqrt(g)."""
        factors, written = self._angles.factors(radicand), self._angles.product
        halves = {factor: int(power / 2) for factor, power in factors.items()}
        inside = {factor: power - 2 * halves[factor] for factor, power in factors.items()}
        signed = {f: k for f, k in halves.items() if k % 2 == 0 or self.of(f).value}
        unsigned = {f: k for f, k in halves.items() if f not in signed}
        sign = math.prod(self.of(f).value for f, k in signed.items() if k % 2)
        # One modulus around everything may be shorter, as with |sin(2a)| for 2 sin(a) |cos(a)|.
        forms = [sign * written(signed) * sympy.Abs(written(unsigned))]
        forms += [sympy.Abs(written(halves))] if unsigned else []
        # SymPy splits the root of a product of positive factors, so the sum may be shorter.
        rest = written(inside)
        roots = [sympy.sqrt(shortest(rest)), sympy.sqrt(rest.expand())]
        return min(forms, key=length) * min(roots, key=length)

    def _by_coefficients(self, factor: Any) -> Sign:
        # A root counts as one more variable that is not negative. The pieces' conditions say
        # that the roots in a family's entries are real.
        factor = factor.xreplace(
            {
                part: sympy.Dummy(nonnegative=True)
                for part in factor.atoms(sympy.Pow, sympy.Function)
                if part.free_symbols and _is_nonnegative_function(part)
            }
        )
        charts: dict[Any, list[_Chart]] = {}
        degrees = {}
        for angle in self._angles.angles:
            if degree := angle.degree(factor):
                charts[angle.sine], degrees[angle.sine] = self._arcs(angle), degree
                factor = factor.xreplace({angle.cosine: sympy.Integer(1)})
        for symbol in factor.free_symbols & self._ranges.keys():
            low, high = self._ranges[symbol]
            charts[symbol] = [(low + high * _Y, 1 + _Y)]
        unbounded = factor.free_symbols - charts.keys()
        variables = [*charts, *unbounded]
        if not (all(x.is_nonnegative for x in unbounded) and factor.is_polynomial(*variables)):
            return Sign(0)
        polynomial = sympy.Poly(factor, *variables)
        orders = [degrees.get(x, polynomial.degree(x)) for x in charts]
        corners = list(product(*((0, n) for n in orders), *([0] for _ in unbounded)))
        found, never_zero = set(), True
        for choice in product(*charts.values()):
            terms = dict(polynomial.terms())
            for position, (chart, order) in enumerate(zip(choice, orders, strict=True)):
                terms = _transformed(terms, position, chart, order)
            found |= set(map(sympy.sign, terms.values()))
            never_zero &= all(corner in terms for corner in corners)
            if found not in ({1}, {-1}):
                return Sign(0)
        return Sign(int(found.pop()), never_zero)

    def _arcs(self, angle: Angle) -> list[_Chart]:
        """Arcs of at most a quarter of the circle, which cover the range of theta/2."""
        low, high = sympy.Integer(0), 2 * sympy.pi
        symbol, *others = angle.parameter.free_symbols
        if not others and symbol in self._ranges and (angle.parameter / symbol).is_number:
            half = angle.unit * angle.parameter / 2
            first, last = sorted(half.xreplace({symbol: end}) for end in self._ranges[symbol])
            if last - first < 2 * sympy.pi:
                low, high = first, last
        count = max(1, int(sympy.ceiling((high - low) / (sympy.pi / 2))))
        return [
            (sympy.sin(a) + sympy.sin(b) * _Y, sympy.cos(a) + sympy.cos(b) * _Y)
            for a, b in pairwise(low + (high - low) * k / count for k in range(count + 1))
        ]


def _is_nonnegative_function(part: Any) -> bool:
    return not part.exp.is_Integer if part.is_Pow else bool(part.is_nonnegative)


def _transformed(
    terms: dict[tuple[int, ...], Any], position: int, chart: _Chart, degree: int
) -> dict[tuple[int, ...], Any]:
    """Replace x^k by top^k bottom^(degree - k), for the variable x at this position."""
    top, bottom = chart
    images = [sympy.Poly(top**k * bottom ** (degree - k), _Y).terms() for k in range(degree + 1)]
    result: dict[tuple[int, ...], Any] = defaultdict(int)
    for powers, coefficient in terms.items():
        for (j,), weight in images[powers[position]]:
            result[*powers[:position], j, *powers[position + 1 :]] += coefficient * weight
    expanded = {powers: coefficient.expand() for powers, coefficient in result.items()}
    return {powers: coefficient for powers, coefficient in expanded.items() if coefficient != 0}
