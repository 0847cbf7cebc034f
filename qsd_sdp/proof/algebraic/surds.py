"""Real algebraic numbers with exact signs: towers of square roots over Q or Q(cos(2 pi/N)).

SymPy decides the sign of a nested radical by evaluating it, and may not recognise a zero. Here the
sign of a + b sqrt(c) follows from the signs of a, b and a^2 - b^2 c, one level down, so it is
always decided.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from flint import arb, fmpq, fmpq_poly, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import precision
from qsd_sdp.proof.algebraic.recognition import shortest_relation

Number = Any  # int, Fraction, Cosine or Surd

# The degree of cos(2 pi/N) over the rationals is at most _MAX_DEGREE. No N above _MAX_ORDER has so
# low a degree, so a larger N is refused without being factorised.
_MAX_DEGREE = 24
_MAX_ORDER = 1000
# No one would call a longer fraction a closed form, and Python would not print it.
_MAX_BITS = 12_000
# A sign is first sought with _FIRST_BITS of precision, which is doubled up to _DOUBLINGS times.
_FIRST_BITS = 128
_DOUBLINGS = 14
# The search for a square root gives lattice reduction this many bits for each degree of the field.
_LATTICE_BITS = 40
# Each level of a tower makes a product five times dearer, so a field has this budget of products.
_MAX_PRODUCTS = 300_000


class Undecidable(Exception):
    """The numbers cannot be compared exactly here, or it would take too long."""


class _Arithmetic:
    """The operators of a field that follow from addition, multiplication and the inverse."""

    def __add__(self, other: Number) -> Number:
        raise NotImplementedError

    def __mul__(self, other: Number) -> Number:
        raise NotImplementedError

    def inverse(self) -> Number:
        raise NotImplementedError

    def __radd__(self, other: Number) -> Number:
        return self + other

    def __rmul__(self, other: Number) -> Number:
        return self * other

    def __neg__(self) -> Number:
        return self * -1

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Number) -> Number:
        return self.inverse() * other


@dataclass(frozen=True, eq=False)
class Cosine(_Arithmetic):
    """An irrational polynomial in g = 2 cos(2 pi/N), reduced by g's minimal polynomial.

    A rational result is always returned as a Fraction, so a Cosine is never zero.
    """

    polynomial: Any
    field: "Field"

    def _with(self, other: Number, operation: Callable[[Any, Any], Any]) -> Number:
        if isinstance(other, Surd):
            return NotImplemented
        if isinstance(other, Cosine):
            return self.field.reduce(operation(self.polynomial, other.polynomial))
        return self.field.reduce(operation(self.polynomial, fmpq(*other.as_integer_ratio())))

    def __add__(self, other: Number) -> Number:
        return self._with(other, operator.add)

    def __mul__(self, other: Number) -> Number:
        return self._with(other, operator.mul)

    def inverse(self) -> Number:
        _, inverse, _ = self.polynomial.xgcd(self.field.modulus)
        return self.field.reduce(inverse)

    def enclosure(self) -> Any:
        g = 2 * arb.cos_pi_fmpq(fmpq(2, self.field.order))
        return sum(arb(c) * g**k for k, c in enumerate(self.polynomial.coeffs()))


@dataclass(frozen=True, eq=False)
class Radical:
    """The positive square root of the radicand, which holds only radicals of lower levels."""

    radicand: Number
    level: int
    field: "Field"


@dataclass(frozen=True, eq=False)
class Surd(_Arithmetic):
    """The number a + b sqrt(c), where a, b and c hold only radicals of lower levels."""

    a: Number
    b: Number
    radical: Radical

    def _align(self, other: Number) -> tuple[Radical, Number, Number, Number, Number]:
        """Write self as a + b r and other as c + d r, for the higher of their two radicals r."""
        higher = isinstance(other, Surd) and other.radical.level > self.radical.level
        top = other.radical if higher else self.radical
        return top, *_parts(self, top), *_parts(other, top)

    def __add__(self, other: Number) -> Number:
        top, a, b, c, d = self._align(other)
        return _surd(a + c, b + d, top)

    def __mul__(self, other: Number) -> Number:
        if other == 0:
            return Fraction(0)
        top, a, b, c, d = self._align(other)
        top.field.spend()
        return _surd(a * c + b * d * top.radicand, a * d + b * c, top)

    def norm(self) -> Number:
        """Return (a + b sqrt(c)) (a - b sqrt(c)) = a^2 - b^2 c, which is one level lower."""
        return self.a * self.a - self.b * self.b * self.radical.radicand

    def inverse(self) -> Number:
        if sign(norm := self.norm()):
            return _surd(self.a / norm, -self.b / norm, self.radical)
        if not sign(self):
            raise ZeroDivisionError
        # The norm is zero but the number is not, so b sqrt(c) = a, and the number is 2 a.
        return Fraction(1, 2) / self.a


def _parts(x: Number, radical: Radical) -> tuple[Number, Number]:
    """Return a and b with x = a + b r, for a radical r whose level is not below any in x."""
    return (x.a, x.b) if isinstance(x, Surd) and x.radical is radical else (x, Fraction(0))


def _surd(a: Number, b: Number, radical: Radical) -> Number:
    return a if b == 0 else Surd(a, b, radical)


def sign(x: Number) -> int:
    """Return -1, 0 or 1, exactly."""
    if isinstance(x, Surd):
        of_a, of_b = sign(x.a), sign(x.b)
        if of_a * of_b >= 0:
            return of_a or of_b
        # The two terms have opposite signs, and a decides if a^2 > b^2 c.
        return of_a * sign(x.norm())
    if isinstance(x, Cosine):
        # A comparison is true only if it holds for the whole enclosure.
        for doubling in range(_DOUBLINGS):
            with precision(_FIRST_BITS << doubling):
                value = x.enclosure()
                if value > 0:
                    return 1
                if value < 0:
                    return -1
        raise Undecidable
    return int(x > 0) - int(x < 0)


class Field:
    """A field that contains the sines and cosines of the given SymPy numbers.

    It starts as Q(g), with g = 2 cos(2 pi/N) and N = `order`, and grows by square roots.
    """

    def __init__(self, expressions: list[Any], clock: Clock | None = None) -> None:
        self.clock = clock or Clock()
        angles = [
            atom.args[0] / sympy.pi
            for e in expressions
            for atom in e.atoms(sympy.cos, sympy.sin, sympy.tan)
        ]
        if not all(angle.is_Rational for angle in angles):
            raise Undecidable
        self.order = math.lcm(4, *(2 * int(angle.q) for angle in angles))
        if self.order > _MAX_ORDER or sympy.totient(self.order) > 2 * _MAX_DEGREE:
            raise Undecidable
        self.modulus = fmpq_poly(fmpz_poly.cos_minpoly(self.order))
        self.radicals: list[Radical] = []
        self.levels = self.products = 0

    def spend(self) -> None:
        """Count one product against the budget, and give up if the budget or the time is spent."""
        self.products += 1
        if self.products > _MAX_PRODUCTS or self.clock.expired():
            raise Undecidable

    def reduce(self, polynomial: Any) -> Number:
        """Return the value of a polynomial at g, as a Fraction if it is rational."""
        rest = polynomial % self.modulus
        return Cosine(rest, self) if rest.degree() > 0 else Fraction(int(rest[0].p), int(rest[0].q))

    def sqrt(self, x: Number, keep: bool = True) -> Number:
        """Return the square root that is not negative.

        If the field does not contain it, it is a new radical. With `keep`, the field remembers that
        radical, and later roots are sought in terms of it.
        """
        if (direction := sign(x)) < 0:
            raise ValueError("the square root of a negative number")
        if direction == 0:
            return Fraction(0)
        if (root := self._root(x, len(self.radicals))) is not None:
            return root * sign(root)
        self.levels += 1
        radical = Radical(x, self.levels, self)
        if keep:
            self.radicals.append(radical)
        return Surd(Fraction(0), Fraction(1), radical)

    def _root(self, x: Number, count: int) -> Number | None:
        """Seek a square root of x, of either sign, in terms of the first `count` radicals.

        Let x = a + b sqrt(c) for the last of these radicals. Then (u + v sqrt(c))^2 = x means that
        u^2 + v^2 c = a and 2 u v = b. If b = 0, then u^2 = a or v^2 = a / c. Otherwise
        u^2 = (a +- n) / 2, where n^2 = a^2 - b^2 c. This is the denesting of Borodin, Fagin,
        Hopcroft and Tompa (J. Symbolic Comput. 1, 1985).
        """
        self.spend()
        if count == 0:
            return self._base_root(x)
        top = self.radicals[count - 1]
        a, b = _parts(x, top)
        if b == 0:
            if (u := self._root(a, count - 1)) is not None:
                return u
            v = self._root(a / top.radicand, count - 1)
            return None if v is None else _surd(Fraction(0), v, top)
        n = self._root(x.norm(), count - 1)
        if n is None:
            return None
        for half in ((a + n) / 2, (a - n) / 2):
            if (u := self._root(half, count - 1)) is not None and sign(u):
                return _surd(u, b / (2 * u), top)
        return None

    def _base_root(self, x: Number) -> Number | None:
        """Seek a square root of x in Q(g), the bottom of the tower."""
        if sign(x) < 0:
            return None
        if not isinstance(x, Cosine):
            root = Fraction(*map(math.isqrt, x.as_integer_ratio()))
            return root if root * root == x else None
        # Lattice reduction suggests a root with small coefficients, and squaring it decides.
        degree = self.modulus.degree()
        with precision(2 * _LATTICE_BITS * degree + 2 * _FIRST_BITS):
            values = [
                x.enclosure().sqrt(),
                *(Cosine(fmpq_poly([0] * k + [1]), self).enclosure() for k in range(degree)),
            ]
            lead, *relation = shortest_relation(values, 2 ** (_LATTICE_BITS * degree))
        guess = self.reduce(fmpq_poly(relation) / (lead or 1))
        return guess if sign(guess * guess - x) == 0 else None

    def from_sympy(self, expression: Any) -> Number:
        """Convert a real SymPy number made of fractions, square roots, sines and cosines."""
        if expression.is_Rational:
            return Fraction(int(expression.p), int(expression.q))
        if expression.is_Add or expression.is_Mul:
            terms = [self.from_sympy(term) for term in expression.args]
            return sum(terms) if expression.is_Add else math.prod(terms)
        if (
            expression.is_Pow
            and expression.exp.is_Rational
            and int(expression.exp.q).bit_count() == 1
        ):
            # The exponent is p / 2^k, so the power takes k square roots.
            base = self.from_sympy(expression.base)
            for _ in range(int(expression.exp.q).bit_length() - 1):
                if sign(base) < 0:
                    raise Undecidable
                base = self.sqrt(base)
            power = math.prod([base] * abs(int(expression.exp.p)))
            return power if expression.exp > 0 else Fraction(1) / power
        if isinstance(expression, sympy.cos | sympy.sin | sympy.tan):
            steps = int(expression.args[0] / (2 * sympy.pi) * self.order)
            cos = self.reduce(self._twice_cos(steps)) / 2
            sin = self.reduce(self._twice_cos(steps - self.order // 4)) / 2  # sin a = cos(a - pi/2)
            if isinstance(expression, sympy.cos):
                return cos
            if isinstance(expression, sympy.sin):
                return sin
            return sin / cos
        raise Undecidable

    def _twice_cos(self, k: int) -> Any:
        """Return 2 cos(2 pi k/N) = 2 T_k(g/2), where T_k is the Chebyshev polynomial."""
        return 2 * fmpq_poly(fmpz_poly.chebyshev_t(k % self.order))(fmpq_poly([0, fmpq(1, 2)]))

    def to_sympy(self, x: Number) -> Any:
        if isinstance(x, Surd):
            root = sympy.sqrt(self.to_sympy(x.radical.radicand))
            return self.to_sympy(x.a) + sympy.expand_mul(self.to_sympy(x.b) * root, deep=False)
        if isinstance(x, Cosine):
            # A sum of cosines of multiple angles reads better than powers of g. The polynomial of
            # 2 cos(2 pi k/N) is monic of degree k, so subtracting it removes the leading term.
            total, rest = sympy.Integer(0), x.polynomial
            while (k := rest.degree()) > 0:
                total += (
                    sympy.Rational(int(rest[k].p), int(rest[k].q))
                    * 2
                    * sympy.cos(2 * sympy.pi * k / self.order)
                )
                rest -= rest[k] * self._twice_cos(k)
            return total + self.to_sympy(self.reduce(rest))
        if x.numerator.bit_length() + x.denominator.bit_length() > _MAX_BITS:
            raise Undecidable
        return sympy.Rational(x.numerator, x.denominator)
