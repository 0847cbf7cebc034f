"""The provable subset: the numbers that `evaluate` in proof/checker.py reads.

The subset has literals, pi, i, the operators + - * /, powers with a plain exponent, and
`PROVABLE_FUNCTIONS`. A root takes only a real argument that is not negative. `Doubles` evaluates
exactly this subset.
"""

import cmath
import math
import operator
import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from qsd_sdp.core.tolerances import EPS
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
_FIRST_ORDER = 1e-6  # An error is carried through a step only if it is relatively this small.

NEEDS_REAL_ROOT = "a root needs a real argument that is not negative; write i*sqrt(2) for sqrt(-2)"

#: A number as the user gave it: canonical text, or a double taken as the binary number that it is.
Entry = str | float | complex
Value = Fraction | float | complex


class Estimate(NamedTuple):
    """A value with a running error bound, to first order in the rounding.

    See N. J. Higham, Accuracy and Stability of Numerical Algorithms (SIAM, 2002), section 3.3.
    """

    #: NaN if rounding has hidden a sign, a zero or a pole that the value depends on.
    value: Value
    #: How far the double of `value` may be from the true number.
    error: float


class Doubles(Arithmetic[Estimate]):
    """Fractions for as long as the arithmetic is rational, and doubles from there on.

    All canonical text has passed through this arithmetic, so its limits protect the others.
    """

    max_depth, max_exponent = MAX_DEPTH, MAX_EXPONENT

    def number(self, literal: Decimal) -> Estimate:
        return _rounded(Fraction(literal))

    def constant(self, name: str) -> Estimate:
        if name not in ("pi", "i"):
            raise Unprovable
        return _rounded(math.pi) if name == "pi" else Estimate(1j, 0.0)

    def negate(self, value: Estimate) -> Estimate:
        return Estimate(-value.value, value.error)

    def operate(self, op: Operator, left: Estimate, right: Estimate) -> Estimate:
        if op not in FIELD_OPERATORS:
            raise Unprovable
        (x, dx), (y, dy) = left, right
        value = op(x, _clear_of_zero(right) if op is operator.truediv else y)
        if isinstance(value, Fraction):
            return _rounded(value)
        if op in (operator.add, operator.sub):
            return _rounded(value, dx + dy)
        size = abs(complex(y))
        if op is operator.mul:
            error = dx * (size + dy) + abs(complex(x)) * dy
        else:
            error = (dx + abs(value) * dy) / (size or math.nan)
        both_complex = isinstance(x, complex) and isinstance(y, complex)
        return _rounded(value, error, roundings=3 if both_complex else 1)

    def power(self, base: Estimate, exponent: Fraction) -> Estimate:
        """The relative error of x^(a/b) is |a/b| times that of x."""
        root = x = _clear_of_zero(base)
        a, b = exponent.as_integer_ratio()
        if b == 1 and isinstance(x, Fraction):
            _require_few_digits(x, times=abs(a))
            return _rounded(x**a)
        roundings = 3.0 if isinstance(x, complex) else 1.0
        if b > 1:
            if isinstance(x, complex) or x < 0:
                raise Refused(NEEDS_REAL_ROOT)
            root = math.sqrt(x) if b == 2 else float(x) ** (1 / b)
            if b > 2 and root:  # The exponent 1/b is rounded too.
                roundings += abs(math.log(root))
        value = root**a
        relative = base.error / (abs(complex(x)) or math.nan) if base.error else 0.0
        return _rounded(value, abs(a / b * value) * relative, roundings=abs(a) * roundings)

    def call(self, name: str, *arguments: Estimate) -> Estimate:
        """The error of f(z) is |f'(z)| dz. The second order matters where f'(z) vanishes."""
        if name not in PROVABLE_FUNCTIONS:
            raise Unprovable
        if name == "sqrt":
            return self.power(arguments[0], Fraction(1, 2))
        ((z, dz),) = arguments
        require_small_argument(name, complex(z))
        value = getattr(cmath if isinstance(z, complex) else math, name)(z)
        if dz * (1 + abs(value) if name == "tan" else 1) > _FIRST_ORDER:  # A pole is 1/|tan| away.
            value *= math.nan
        slopes = {"exp": abs(value), "tan": abs(1 + value * value)}
        slope = slopes.get(name, abs(1 - value * value) ** 0.5)
        return _rounded(value, dz * (slope + dz * abs(value)), roundings=2)


def require_small_argument(name: str, z: complex) -> None:
    limit = _MAX_DECAY if name == "exp" and z.real < _VANISHING else MAX_EXPONENT
    if abs(z) > limit:
        raise Refused(f"the argument of {name} is beyond {limit}")


def _clear_of_zero(estimate: Estimate) -> Value:
    """The value of a divisor or a base, or NaN if it is a double that may stand for zero."""
    value, error = estimate
    is_clear = isinstance(value, Fraction) or error < _FIRST_ORDER * abs(value)
    return value if is_clear else value * math.nan


def _rounded(value: Value, error: float = 0.0, roundings: float = 1) -> Estimate:
    """Add a step's own rounding to its operands' error, and refuse a value past the limits."""
    if isinstance(value, Fraction):
        _require_few_digits(value)
        top, bottom = value.as_integer_ratio()
        if bottom == 1 and abs(top) <= 2**53:
            return Estimate(value, 0.0)
        size = abs(top) / bottom if top.bit_length() - bottom.bit_length() < 1000 else math.inf
    elif cmath.isinf(value):
        raise OverflowError
    else:
        size = abs(value)
    return Estimate(value, error + roundings * (EPS / 2 * size + math.ulp(0)))


def _require_few_digits(value: Fraction, times: int = 1) -> None:
    """Refuse a fraction whose power `times` would have too many digits."""
    if times * (value.numerator.bit_length() + value.denominator.bit_length()) > _MAX_BITS:
        raise Refused("it has too many digits")


DOUBLES = Doubles()


def conjugate(text: str) -> str:
    """The complex conjugate of canonical text.

    Every provable function is real on the real axis, so it is enough to replace i by -i.
    """
    return re.sub(r"\bi\b", "(-i)", text)
