"""Bring a number of the whole language into the provable subset, where that is cheap."""

import operator
from decimal import Decimal
from fractions import Fraction

from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Cases, Operator, Unprovable
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import (
    DOUBLES,
    MAX_DEPTH,
    MAX_EXPONENT,
    PROVABLE_FUNCTIONS,
    conjugate,
)
from qsd_sdp.expressions.spelling import Refused

#: At these arguments a transcendental function has a rational value. By the Lindemann-Weierstrass
#: theorem it has none at any other rational argument.
_RATIONAL_VALUES: dict[tuple[str, object], str] = {
    **{(name, 0): "1" for name in ("exp", "cos", "cosh")},
    **{(name, 0): "0" for name in ("sin", "tan", "asin", "atan", "sinh", "tanh")},
    **{(name, 1): "0" for name in ("log", "acos")},
}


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
