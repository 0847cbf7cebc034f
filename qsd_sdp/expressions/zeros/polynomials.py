"""Canonical text as exact quotients of polynomials with integer coefficients.

Each irrational number that an expression needs becomes a variable, which we call an *atom*. The
atoms are i, pi, roots and exponentials. The circular functions are written by exponentials, so
cos(a)^2 + sin(a)^2 - 1 is the zero polynomial. This module needs python-flint.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from flint import acb, fmpq, fmpz_mpoly_ctx

from qsd_sdp.core.multiprecision import Effort, Enclosure, OutOfReach, once_per_precision
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.expressions.intervals import Intervals
from qsd_sdp.expressions.parser import walk

#: python-flint's `fmpz_mpoly`, and its `fmpz`. It has no usable types.
Polynomial = Any
Integer = Any
#: A term's exponent for each atom that it contains, by the atom's index.
Powers = dict[int, int]
#: The terms of a polynomial, each with its coefficient.
Terms = list[tuple[Powers, Integer]]

_CALL_COST = 4  # An operation on short polynomials costs this many operations on enclosures.
_TERMS_PER_OPERATION = 4  # And this many products of two terms cost one.


class TooManyAtoms(OutOfReach):
    """The ring of polynomials has no variable left."""


@dataclass(frozen=True, kw_only=True)
class Atom:
    """One variable of the polynomials, and the number that it stands for."""

    #: Encloses the number, at the precision in force.
    value: Callable[[], Enclosure]
    #: For a root x: its degree d, and the polynomial x^d in the earlier atoms.
    degree: int = 1
    radicand: Polynomial | None = None
    #: For a root of unity: its order.
    order: int | None = None
    #: For any other exponential exp(c b) with a rational c: a name for b, and c.
    exponent: tuple[str, Fraction] | None = None
    #: If the number is an algebraic integer: log2 of a bound on the moduli of its conjugates.
    height: float | None = None
    #: For a root: the atoms under it, at any depth.
    inner: frozenset[int] = frozenset()


class Quotient:
    """A quotient of two polynomials in the atoms. The denominator's value is not zero."""

    def __init__(self, ring: "Polynomials", top: Polynomial, bottom: Polynomial) -> None:
        if not bottom.is_one():
            ring.charge(top, bottom)
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        self._ring, self.top, self.bottom = ring, top, bottom

    def __add__(self, other: "Quotient") -> "Quotient":
        times = self._ring.times
        top = times(self.top, other.bottom) + times(other.top, self.bottom)
        return Quotient(self._ring, top, times(self.bottom, other.bottom))

    def __neg__(self) -> "Quotient":
        return Quotient(self._ring, -self.top, self.bottom)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        times = self._ring.times
        return Quotient(self._ring, times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient") -> "Quotient":
        if other.top.is_zero():
            raise OutOfReach("an expression divides by zero")
        return self * Quotient(self._ring, other.bottom, other.top)

    def __pow__(self, exponent: int) -> "Quotient":
        """By repeated squaring, so that a power with too many terms is stopped on the way."""
        power = one = self._ring.whole(1)
        for digit in bin(abs(exponent))[2:]:
            power = power * power * self if digit == "1" else power * power
        return one / power if exponent < 0 else power


class Polynomials(Arithmetic[Quotient]):
    """The provable subset, in a ring that has room for `size` atoms."""

    def __init__(self, size: int, effort: Effort) -> None:
        self.effort = effort
        self.atoms: list[Atom] = []
        self._context = fmpz_mpoly_ctx.get(("x", size), "lex")
        self._size = size
        self._variables: dict[object, Quotient] = {}
        self._read: dict[str, Quotient] = {}
        minus_one = self.whole(-1).top
        unit = Atom(value=lambda: acb(0, 1), degree=2, radicand=minus_one, height=0.0)
        self._i = self._atom("i", unit)
        self._pi = self._atom("pi", Atom(value=acb.pi))

    def read(self, text: str) -> Quotient:
        if text not in self._read:
            self._read[text] = walk(text, self)
        return self._read[text]

    def whole(self, number: int | Integer) -> Quotient:
        return self._of(self._context.constant(number))

    def number(self, literal: Decimal) -> Quotient:
        return Quotient(self, *map(self._context.constant, literal.as_integer_ratio()))

    def constant(self, name: str) -> Quotient:
        return {"pi": self._pi, "i": self._i}[name]

    def power(self, base: Quotient, exponent: Fraction) -> Quotient:
        root = base if exponent.denominator == 1 else self._root(base, exponent.denominator)
        return root**exponent.numerator

    def call(self, name: str, *arguments: Quotient) -> Quotient:
        (argument,) = arguments
        if name == "sqrt":
            return self._root(argument, 2)
        if name == "exp":
            return self._exp(argument)
        turn, two = self._exp(self._i * argument), self.whole(2)
        cosine, sine = (turn + turn**-1) / two, self._i * (turn**-1 - turn) / two
        return sine / cosine if name == "tan" else {"cos": cosine, "sin": sine}[name]

    def charge(self, first: Polynomial, second: Polynomial) -> None:
        """Spend the effort of one operation on these two polynomials."""
        self.effort.spend(_CALL_COST + len(first) * len(second) / _TERMS_PER_OPERATION)

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self.charge(first, second)
        return first * second

    def without_denominators(self, vector: Sequence[Quotient]) -> list[Polynomial]:
        """The vector times the least common multiple of its denominators."""
        common = self._context.constant(1)
        for entry in vector:
            common = self.times(common, entry.bottom / common.gcd(entry.bottom))
        return [self.times(entry.top, common / entry.bottom) for entry in vector]

    def dot(self, first: Sequence[Polynomial], second: Sequence[Polynomial]) -> Quotient:
        return self._of(self.reduced(sum(map(self.times, first, second))))

    def terms(self, polynomial: Polynomial) -> Terms:
        self.effort.spend(len(polynomial) * self._size)
        return [
            ({k: int(power) for k, power in enumerate(reversed(exponents)) if power}, coefficient)
            for exponents, coefficient in polynomial.terms()
        ]

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial of the same value, in which no root has a power as high as its degree."""
        for index, atom in reversed(list(enumerate(self.atoms))):
            if atom.radicand is not None:
                relation = self._variable(index) ** atom.degree - atom.radicand
                self.charge(polynomial, relation)
                polynomial %= relation
        return polynomial

    def enclosure(self, terms: Terms) -> Enclosure:
        """The value of a sum of terms, at the precision in force."""
        total = acb(0)
        for powers, coefficient in terms:
            self.effort.spend_on_enclosures(1 + 2 * len(powers))
            factors = (self.atoms[index].value() ** power for index, power in powers.items())
            total += math.prod(factors, start=acb(coefficient))
        return total

    def atoms_in(self, terms: Terms) -> frozenset[int]:
        """The atoms of these terms, and those under their roots."""
        outer = frozenset(index for powers, _ in terms for index in powers)
        return outer.union(*(self.atoms[index].inner for index in outer))

    def are_algebraic(self, terms: Terms) -> bool:
        """Whether the terms are built from roots and roots of unity alone."""
        return all(self.atoms[index].height is not None for index in self.atoms_in(terms))

    def height(self, terms: Terms) -> float:
        """For a sum of algebraic terms: log2 of a bound on the moduli of all its conjugates."""
        heights = [
            (abs(coefficient) - 1).bit_length()
            + sum(power * (self.atoms[index].height or 0) for index, power in powers.items())
            for powers, coefficient in terms
        ]
        return float(max(heights, default=0)) + math.log2(max(len(terms), 1))

    def _of(self, polynomial: Polynomial) -> Quotient:
        return Quotient(self, polynomial, self._context.constant(1))

    def _variable(self, index: int) -> Polynomial:
        """A later atom comes first in the order of terms, so x^d leads the relation of a root x."""
        return self._context.gen(self._size - 1 - index)

    def _atom(self, key: object, atom: Atom) -> Quotient:
        if key not in self._variables:
            if len(self.atoms) == self._size:
                raise TooManyAtoms("the numbers contain too many roots and functions")
            self._variables[key] = self._of(self._variable(len(self.atoms)))
            self.atoms.append(atom)
        return self._variables[key]

    def _root(self, base: Quotient, degree: int) -> Quotient:
        """The d-th root of a/b is x/b, where x^d = a b^(d - 1) has no denominator."""
        top, bottom = self.reduced(base.top), self._of(base.bottom)
        if top.is_zero():
            return self.whole(0)
        radicand = (self._of(top) * bottom ** (degree - 1)).top
        above, below = self.terms(top), self.terms(base.bottom)

        def value() -> Enclosure:
            scale = self.enclosure(below)
            return scale * Intervals().power(self.enclosure(above) / scale, Fraction(1, degree))

        under = self.terms(radicand)
        atom = Atom(
            value=once_per_precision(value),
            degree=degree,
            radicand=radicand,
            height=self.height(under) / degree if self.are_algebraic(under) else None,
            inner=self.atoms_in(under),
        )
        return self._atom((degree, str(top), str(base.bottom)), atom) / bottom

    def _exp(self, argument: Quotient) -> Quotient:
        """The exponential of a sum is a product, with an atom exp(|c| b) for each term c b."""
        content, divisor = argument.bottom.primitive()
        product = self.whole(1)
        for exponents, coefficient in self.reduced(argument.top).terms():
            rate = Fraction(int(coefficient), int(content))
            factor = self._exponential(abs(rate), self._context.term(1, exponents), divisor)
            product = product * factor if rate > 0 else product / factor
        return product

    def _exponential(self, rate: Fraction, monomial: Polynomial, divisor: Polynomial) -> Quotient:
        above, below = self.terms(monomial), self.terms(divisor)

        @once_per_precision
        def value() -> Enclosure:
            base = self.enclosure(above) / self.enclosure(below)
            return (base * fmpq(rate.numerator, rate.denominator)).exp()

        key = (f"({monomial})/({divisor})", rate)
        if divisor.is_one() and monomial == self._pi.top * self._i.top:
            return self._atom(key, Atom(value=value, order=(rate / 2).denominator, height=0.0))
        return self._atom(key, Atom(value=value, exponent=key))
