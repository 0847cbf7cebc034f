"""The provable subset: the numbers that `evaluate` in proof/checker.py reads.

The subset has literals, pi, i, the operators + - * /, powers with a plain exponent, and
`PROVABLE_FUNCTIONS`. A root takes only a real argument that is not negative. `Doubles` evaluates
exactly this subset.
"""

import cmath
import math
import re
from decimal import Decimal
from fractions import Fraction

from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Operator, Unprovable
from qsd_sdp.expressions.spelling import Refused

PROVABLE_FUNCTIONS = ("sqrt", "cos", "sin", "tan", "exp")

MAX_DEPTH = 100
MAX_EXPONENT = 1000  # Also bounds the product of nested exponents, and the argument of a function.
_MAX_BITS = 50_000  # In the numerator and the denominator of a fraction together.
# The overlap of two distant coherent states is exp(z) with a large negative Re z. If Re z is below
# _VANISHING, then exp(z) is less than a rounding error, and |z| may be as large as _MAX_DECAY.
_VANISHING = -40
_MAX_DECAY = 40_000

#: A number as the user gave it: canonical text, or a double taken as the binary number that it is.
Entry = str | float | complex
Value = Fraction | float | complex


class Doubles(Arithmetic[Value]):
    """Fractions for as long as the arithmetic is rational, and doubles from there on.

    All canonical text has passed through this arithmetic, so its limits protect the others.
    """

    max_depth, max_exponent = MAX_DEPTH, MAX_EXPONENT

    def number(self, literal: Decimal) -> Value:
        return _checked(Fraction(literal))

    def constant(self, name: str) -> Value:
        if name not in ("pi", "i"):
            raise Unprovable
        return math.pi if name == "pi" else 1j

    def operate(self, op: Operator, left: Value, right: Value) -> Value:
        if op not in FIELD_OPERATORS:
            raise Unprovable
        return _checked(op(left, right))

    def power(self, base: Value, exponent: Fraction) -> Value:
        if exponent.denominator == 1:
            if isinstance(base, Fraction):
                _checked(base, times=abs(exponent.numerator))
            return _checked(base**exponent.numerator)
        # A double that stands for zero may have been rounded to just below zero.
        if isinstance(base, complex) or base < (-1e-15 if isinstance(base, float) else 0):
            raise Refused(
                "a root needs a real argument that is not negative; write i*sqrt(2) for sqrt(-2)"
            )
        size = float(max(base, 0))
        root = math.sqrt(size) if exponent.denominator == 2 else size ** (1 / exponent.denominator)
        return _checked(root**exponent.numerator)

    def call(self, name: str, *arguments: Value) -> Value:
        if name not in PROVABLE_FUNCTIONS:
            raise Unprovable
        (argument,) = arguments
        if name == "sqrt":
            return self.power(argument, Fraction(1, 2))
        z = complex(argument)
        limit = _MAX_DECAY if name == "exp" and z.real < _VANISHING else MAX_EXPONENT
        if abs(z) > limit:
            raise Refused(f"the argument of {name} is beyond {limit}")
        return _checked(getattr(cmath if isinstance(argument, complex) else math, name)(argument))


def _checked(value: Value, times: int = 1) -> Value:
    """Refuse an infinite double, and a fraction whose power `times` would have too many digits."""
    if isinstance(value, Fraction):
        if times * (value.numerator.bit_length() + value.denominator.bit_length()) > _MAX_BITS:
            raise Refused("it has too many digits")
    elif not cmath.isfinite(value):
        raise OverflowError
    return value


DOUBLES = Doubles()


def conjugate(text: str) -> str:
    """The complex conjugate of canonical text.

    Every provable function is real on the real axis, so it is enough to replace i by -i.
    """
    return re.sub(r"\bi\b", "(-i)", text)
