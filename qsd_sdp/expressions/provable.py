"""The provable subset: the numbers that `evaluate` in proof/checker.py reads.

The subset has literals, pi, i, the operators + - * /, powers with a plain exponent, and
`PROVABLE_FUNCTIONS`. A root takes only a real argument that is not negative. `Doubles` evaluates
exactly this subset, and `Rewriting` brings other numbers into it where that is cheap.
"""

import cmath
import math
import operator
import re
from decimal import Decimal
from fractions import Fraction

from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Cases, Operator, Unprovable
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.spelling import Refused

PROVABLE_FUNCTIONS = ("sqrt", "cos", "sin", "tan", "exp")

MAX_DEPTH = 100
MAX_EXPONENT = 1000  # Also bounds the product of nested exponents, and the argument of a function.
_MAX_BITS = 50_000  # In the numerator and the denominator of a fraction together.
# The overlap of two distant coherent states is exp(z) with a large negative Re z. If Re z is below
# _VANISHING, then exp(z) is less than a rounding error, and |z| may be as large as _MAX_DECAY.
_VANISHING = -40
_MAX_DECAY = 40_000

#: At these arguments a transcendental function has a rational value. By the Lindemann-Weierstrass
#: theorem it has none at any other rational argument.
_RATIONAL_VALUES: dict[tuple[str, object], str] = {
    **{(name, 0): "1" for name in ("exp", "cos", "cosh")},
    **{(name, 0): "0" for name in ("sin", "tan", "asin", "atan", "sinh", "tanh")},
    **{(name, 1): "0" for name in ("log", "acos")},
}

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


class Rewriting(Arithmetic[str]):
    """Rewrites a number of the whole language as equal text in the provable subset.

    Comparisons, max, min, abs and computed exponents are decided only for rational arguments, where
    no rounding can sway the decision. A condition becomes "1" or "0". Literals stay as they were
    typed, since their digits say how far the user may have rounded them.
    """

    max_depth, max_exponent = MAX_DEPTH, MAX_EXPONENT

    def number(self, literal: Decimal) -> str:
        return str(literal)

    def constant(self, name: str) -> str:
        return {"True": "1", "e": "exp(1)"}.get(name, name)

    def negate(self, value: str) -> str:
        return f"-({value})"

    def operate(self, op: Operator, left: str, right: str) -> str:
        if op in FIELD_OPERATORS:
            return f"({left}){FIELD_OPERATORS[op]}({right})"
        if op in (operator.and_, operator.or_):
            return str(int(op(bool(_rational(left)), bool(_rational(right)))))
        return str(int(op(_rational(left), _rational(right))))

    def power(self, base: str, exponent: Fraction) -> str:
        if max(abs(exponent.numerator), exponent.denominator) > MAX_EXPONENT:
            raise Refused(f"an exponent is beyond {MAX_EXPONENT}")
        return f"({base})**({exponent})"

    def call(self, name: str, *arguments: str) -> str:
        first = arguments[0]
        if name == "pow":
            return self.power(first, _rational(arguments[1]))
        if name in ("max", "min"):
            return (max if name == "max" else min)(arguments, key=_rational)
        if name == "abs":
            return max(first, self.negate(first), key=_rational)
        if name == "conjugate":
            return conjugate(first)
        value = walk(first, DOUBLES)
        if isinstance(value, Fraction) and (name, value) in _RATIONAL_VALUES:
            return _RATIONAL_VALUES[name, value]
        if name not in PROVABLE_FUNCTIONS:
            raise Unprovable
        return f"{name}({first})"

    def cases(self, cases: Cases[str]) -> str:
        for value, condition in cases:
            if _rational(condition()):
                return value()
        raise Refused("none of its cases applies")


def _rational(text: str) -> Fraction:
    if not isinstance(value := walk(text, DOUBLES), Fraction):
        raise Unprovable
    return value


def conjugate(text: str) -> str:
    """The complex conjugate of canonical text.

    Every provable function is real on the real axis, so it is enough to replace i by -i.
    """
    return re.sub(r"\bi\b", "(-i)", text)
