"""Evaluate a formula until every digit of the double that is returned is certain.

No fixed precision is enough: 1 - sqrt(1 - exp(-4 n)) loses 1.7 n digits to cancellation. Nor is
agreement between two precisions, since both may give 0. So a formula is evaluated in interval
arithmetic, and again with more digits for as long as the interval is too wide.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from qsd_sdp.errors import InputError
from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Cases, Operator
from qsd_sdp.expressions.elementary import ElementaryFunctions, Interval, Unresolved
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import Entry

#: The precisions that are tried in turn, in decimal digits. A value of zero is certain once its
#: interval underflows a double. That takes 400 digits, and twice as many under each square root.
PRECISIONS = (80, 400, 2000)
_CERTAIN_BITS = 60  # An interval is narrow enough if this many bits agree. A double has 53.
_UNDERFLOW_BITS = 1075  # A number below 2^-1075 rounds to the double 0.
_MAX_BITS = 20_000  # A longer fraction is replaced by an interval.
_MAX_WHOLE_EXPONENT = 10**6  # A higher power is taken through exp and log, which limit its size.

#: A fraction while the arithmetic is rational, so that 1/3 <= 1/3 is decided. Else an interval.
Enclosed: TypeAlias = Fraction | Interval


class UncertainDigits(InputError):
    """The highest precision does not settle the value of a formula."""


class Undefined(ArithmeticError):
    """The formula certainly has no value, for another reason than a division by zero."""


class CertainArithmetic(Arithmetic[Enclosed]):
    """Encloses each value. A condition is 1 if it holds, 0 if it fails, and [0, 1] if unknown."""

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.functions = ElementaryFunctions(digits)
        self._context = self.functions.context
        self._unknown = self._context.mpf([0, 1])

    def entry(self, entry: Entry) -> Enclosed:
        """A double is taken as the binary number that it is."""
        if isinstance(entry, str):
            return walk(entry, self)
        return self._context.convert(complex(entry)) if entry.imag else Fraction(entry.real)

    def number(self, literal: Decimal) -> Enclosed:
        return Fraction(literal)

    def constant(self, name: str) -> Enclosed:
        if name == "True":
            return Fraction(1)
        return +getattr(self._context, "j" if name == "i" else name)

    def operate(self, op: Operator, left: Enclosed, right: Enclosed) -> Enclosed:
        if op in (operator.and_, operator.or_):
            choice = "min" if op is operator.and_ else "max"
            return self.call(choice, self._truth(left), self._truth(right))
        if isinstance(left, Fraction) and isinstance(right, Fraction):
            exact = Fraction(op(left, right))
            return exact if _bits(exact) <= _MAX_BITS else self.functions.enclose(exact)
        left, right = self.functions.enclose(left), self.functions.enclose(right)
        if op not in FIELD_OPERATORS:
            return self._compare(op, left, right)
        return self.functions.divide(left, right) if op is operator.truediv else op(left, right)

    def power(self, base: Enclosed, exponent: Fraction) -> Enclosed:
        if exponent < 0:
            return self.operate(operator.truediv, Fraction(1), self.power(base, -exponent))
        enclose = self.functions.enclose
        if exponent.denominator > 2 or exponent.numerator > _MAX_WHOLE_EXPONENT:
            return self.functions.pow(enclose(base), enclose(exponent))
        if exponent.denominator == 2:
            base = self.functions.sqrt(enclose(base))
        if isinstance(base, Fraction) and exponent.numerator * _bits(base) <= _MAX_BITS:
            return base**exponent.numerator
        return enclose(base) ** exponent.numerator

    def call(self, name: str, *arguments: Enclosed) -> Enclosed:
        if name == "pow" and isinstance(arguments[1], Fraction):
            return self.power(*arguments)
        if name in ("max", "min", "abs") and all(isinstance(x, Fraction) for x in arguments):
            if name == "abs":
                return abs(arguments[0])
            return max(arguments) if name == "max" else min(arguments)
        intervals = [self.functions.enclose(argument) for argument in arguments]
        if name in ("max", "min"):
            intervals = [self.real(interval) for interval in intervals]
        return getattr(self.functions, name)(*intervals)

    def cases(self, cases: Cases[Enclosed]) -> Enclosed:
        """A case is passed over if its condition or its value is undefined.

        If a condition is unknown, the result encloses the value of that case and the value of the
        later ones. So a formula is certain on the border between two cases that agree there.
        """
        candidates: list[Enclosed] = []
        for value, condition in cases:
            try:
                truth = self._truth(condition())
                if truth == 0:
                    continue
                candidates.append(value())
            except ArithmeticError:
                continue
            if truth == 1:
                result = candidates.pop()
                for other in candidates:
                    result = self.functions.hull(*map(self.functions.enclose, (result, other)))
                return result
        if candidates:
            raise Unresolved("a condition in it cannot be decided")
        raise Undefined

    def real(self, z: Interval) -> Interval:
        """The real part of a number that has to be real, because it is to be compared.

        No interval shows that a sum of complex terms is real. An imaginary part counts as zero if
        its interval contains zero and has shrunk with the precision.
        """
        if 0 not in z.imag:
            raise Undefined
        if z.imag != 0 and abs(z.imag).b * 10 ** (self.digits // 3) > 1:
            raise Unresolved("a number in it is not known to be real")
        return z.real

    def rounded(self, value: Enclosed) -> complex:
        """The nearest double. A part whose interval contains zero becomes exactly zero."""
        z = self.functions.enclose(value)
        width, size = max(z.real.delta.b, z.imag.delta.b), abs(z)
        if (width * 2**_CERTAIN_BITS).b > size.a and (size * 2**_UNDERFLOW_BITS).b > 1:
            raise Unresolved("its digits cancel, or a condition in it cannot be decided")
        return complex(_nearest_double(z.real), _nearest_double(z.imag))

    def _compare(self, op: Operator, left: Interval, right: Interval) -> Enclosed:
        difference = self.functions.enclose(left - right)
        if difference == 0:
            return Fraction(op(0, 0))
        if op is operator.eq:
            return self._unknown if 0 in difference else Fraction(0)
        difference = self.real(left) - self.real(right)
        at_lower, at_upper = op(difference.a, 0), op(difference.b, 0)
        return Fraction(at_lower) if at_lower == at_upper else self._unknown

    def _truth(self, value: Enclosed) -> Enclosed:
        """As in Python, a number holds as a condition unless it is zero."""
        if isinstance(value, Fraction) or value == 0:
            return Fraction(value != 0)
        return self._unknown if 0 in value else Fraction(1)


_arithmetic = cache(CertainArithmetic)


def certain_value(
    evaluate: Callable[[CertainArithmetic], Enclosed],
    with_digits: Callable[[int], CertainArithmetic] = _arithmetic,
) -> complex:
    """Evaluate at rising precision, and round. The result is NaN where it is certainly undefined.

    `UncertainDigits` is raised if the last precision is not enough.
    """
    for digits in PRECISIONS:
        arithmetic = with_digits(digits)
        try:
            return arithmetic.rounded(evaluate(arithmetic))
        except ArithmeticError:
            return complex(math.nan)
        except Unresolved as step:
            reason = str(step)
    raise UncertainDigits(f"the formula is uncertain even with {digits:,} digits: {reason}")


def _bits(fraction: Fraction) -> int:
    return fraction.numerator.bit_length() + fraction.denominator.bit_length()


def _nearest_double(x: Interval) -> float:
    from mpmath.libmp import round_nearest, to_float

    # An interval's own conversion to float would round towards zero.
    return 0.0 if 0 in x else float(to_float(x.mid._mpi_[0], rnd=round_nearest))
