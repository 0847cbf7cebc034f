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
from flint import arb, fmpq, fmpq_poly, fmpz_mat, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import precision

Number = Any  # int, Fraction, Cosine or Surd

_MAX_DEGREE = 24  # Of cos(2 pi/N) over the rationals.
_MAX_ORDER = 1000  # Of N. No larger one has so low a degree.
# No one would call a longer fraction a closed form, and Python would not print it.
_MAX_BITS = 12_000
_FIRST_BITS = 128  # The precision for a sign starts here,
_DOUBLINGS = 14  # and is doubled this often at most.
_LATTICE_BITS = 40  # For each degree, the bits that lattice reduction sees.
_MAX_PRODUCTS = 300_000  # Each level of a tower makes a product five times dearer.


class OutOfReach(Exception):
    """The numbers cannot be compared exactly here, or it would take too long."""


class _Arithmetic:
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

    It is never zero.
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
    radicand: Number
    level: int
    field: "Field"


@dataclass(frozen=True, eq=False)
class Surd(_Arithmetic):
    """a + b sqrt(c), where a, b and c hold only radicals of lower levels."""

    a: Number
    b: Number
    radical: Radical

    def _align(self, other: Number) -> tuple[Radical, Number, Number, Number, Number]:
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
        return self.a * self.a - self.b * self.b * self.radical.radicand

    def inverse(self) -> Number:
        if sign(norm := self.norm()):
            return _surd(self.a / norm, -self.b / norm, self.radical)
        if not sign(self):
            raise ZeroDivisionError
        return Fraction(1, 2) / self.a  # The radical was in the field below, and b sqrt(c) = a.


def _parts(x: Number, radical: Radical) -> tuple[Number, Number]:
    return (x.a, x.b) if isinstance(x, Surd) and x.radical is radical else (x, Fraction(0))


def _surd(a: Number, b: Number, radical: Radical) -> Number:
    return a if b == 0 else Surd(a, b, radical)


def sign(x: Number) -> int:
    if isinstance(x, Surd):
        first, second = sign(x.a), sign(x.b)
        return (first or second) if first * second >= 0 else first * sign(x.norm())
    if isinstance(x, Cosine):
        for doubling in range(_DOUBLINGS):
            with precision(_FIRST_BITS << doubling):
                if (value := x.enclosure()) > 0 or value < 0:  # True only if the whole ball is.
                    return 1 if value > 0 else -1
        raise OutOfReach
    return int(x > 0) - int(x < 0)


class Field:
    """A field that holds the given SymPy numbers, and grows by square roots."""

    def __init__(self, expressions: list[Any], clock: Clock | None = None) -> None:
        self.clock = clock or Clock()
        angles = [
            atom.args[0] / sympy.pi
            for e in expressions
            for atom in e.atoms(sympy.cos, sympy.sin, sympy.tan)
        ]
        if not all(angle.is_Rational for angle in angles):
            raise OutOfReach
        self.order = math.lcm(4, *(2 * int(angle.q) for angle in angles))
        if self.order > _MAX_ORDER or sympy.totient(self.order) > 2 * _MAX_DEGREE:
            raise OutOfReach
        self.modulus = fmpq_poly(fmpz_poly.cos_minpoly(self.order))
        self.radicals: list[Radical] = []
        self.levels = self.products = 0

    def spend(self) -> None:
        self.products += 1
        if self.products > _MAX_PRODUCTS or self.clock.expired():
            raise OutOfReach

    def reduce(self, polynomial: Any) -> Number:
        rest = polynomial % self.modulus
        return Cosine(rest, self) if rest.degree() > 0 else Fraction(int(rest[0].p), int(rest[0].q))

    def sqrt(self, x: Number, keep: bool = True) -> Number:
        """The positive root. If it is a new radical, `keep` adds it to the field."""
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
        """A square root among the first `count` radicals: (u + v sqrt(c))^2 = a + b sqrt(c)."""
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
        for half in () if n is None else ((a + n) / 2, (a - n) / 2):
            if (u := self._root(half, count - 1)) is not None and sign(u):
                return _surd(u, b / (2 * u), top)
        return None

    def _base_root(self, x: Number) -> Number | None:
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
            scaled = [
                (value * 2 ** (_LATTICE_BITS * degree)).mid().floor().unique_fmpz()
                for value in values
            ]
        rows = [
            [*(int(j == k) for k in range(degree + 1)), value] for j, value in enumerate(scaled)
        ]
        lead, *relation, _ = fmpz_mat(rows).lll().tolist()[0]
        guess = self.reduce(fmpq_poly(relation) / (lead or 1))
        return guess if sign(guess * guess - x) == 0 else None

    def from_sympy(self, expression: Any) -> Number:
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
            base = self.from_sympy(expression.base)
            for _ in range(int(expression.exp.q).bit_length() - 1):
                if sign(base) < 0:
                    raise OutOfReach
                base = self.sqrt(base)
            power = math.prod([base] * abs(int(expression.exp.p)))
            return power if expression.exp > 0 else Fraction(1) / power
        if isinstance(expression, sympy.cos | sympy.sin | sympy.tan):
            steps = int(expression.args[0] / (2 * sympy.pi) * self.order)
            cos, sin = (
                self.reduce(self._twice_cos(k)) / 2 for k in (steps, steps - self.order // 4)
            )
            return (
                cos
                if isinstance(expression, sympy.cos)
                else sin
                if isinstance(expression, sympy.sin)
                else sin / cos
            )
        raise OutOfReach

    def _twice_cos(self, k: int) -> Any:
        """2 cos(2 pi k/N) as a polynomial in g."""
        return 2 * fmpq_poly(fmpz_poly.chebyshev_t(k % self.order))(fmpq_poly([0, fmpq(1, 2)]))

    def to_sympy(self, x: Number) -> Any:
        if isinstance(x, Surd):
            root = sympy.sqrt(self.to_sympy(x.radical.radicand))
            return self.to_sympy(x.a) + sympy.expand_mul(self.to_sympy(x.b) * root, deep=False)
        if isinstance(x, Cosine):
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
            raise OutOfReach
        return sympy.Rational(x.numerator, x.denominator)
