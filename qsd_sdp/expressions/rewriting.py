"""Bring a number of the whole language into the provable subset, where that is cheap."""

import operator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from importlib.util import find_spec

from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Cases, Operator, Unprovable
from qsd_sdp.expressions.certain import UncertainDigits, certain_value
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import (
    DOUBLES,
    MAX_DEPTH,
    MAX_EXPONENT,
    Value,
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

    A part that has no provable form, such as log(2), is kept, so the text may stay outside the
    subset. A condition becomes "1" or "0", and `Unprovable` is raised if it cannot be decided.
    Literals stay as they were typed, since their digits say how far the user may have rounded them.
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
            return str(int(op(_is_true(left), _is_true(right))))
        return str(int(_holds(op, left, right)))

    def power(self, base: str, exponent: Fraction) -> str:
        if max(abs(exponent.numerator), exponent.denominator) > MAX_EXPONENT:
            raise Refused(f"an exponent is beyond {MAX_EXPONENT}")
        return f"({base})**({exponent})"

    def call(self, name: str, *arguments: str) -> str:
        first, values = arguments[0], list(map(_rough_value, arguments))
        if name == "pow":
            if first == "exp(1)":
                return self.call("exp", arguments[1])
            if isinstance(values[1], Fraction):
                return self.power(first, values[1])
            return f"({first})**({arguments[1]})"
        if name in ("abs", "max", "min") and all(isinstance(x, Fraction | float) for x in values):
            beats = operator.lt if name == "min" else operator.gt
            candidates = (first, self.negate(first)) if name == "abs" else arguments
            return reduce(lambda best, x: x if _holds(beats, x, best) else best, candidates)
        if name == "conjugate" and values[0] is not None:
            return conjugate(first)
        if isinstance(values[0], Fraction) and (name, values[0]) in _RATIONAL_VALUES:
            return _RATIONAL_VALUES[name, values[0]]
        return f"{name}({','.join(arguments)})"

    def cases(self, cases: Cases[str]) -> str:
        for value, condition in cases:
            if _is_true(condition()):
                return value()
        raise Refused("none of its cases applies")


def _rough_value(text: str) -> Value | None:
    """The value in fractions or doubles, or None if the text is outside the provable subset."""
    with suppress(Unprovable):
        return walk(text, DOUBLES).value
    return None


def _is_true(text: str) -> bool:
    return not _holds(operator.eq, text, "0")


def _holds(op: Operator, left: str, right: str) -> bool:
    """Decide a comparison so that no rounding can sway it, or raise `Unprovable`.

    Intervals separate two numbers that differ, but never show that two are equal. Equality is
    accepted if both sides have the same text, or if SymPy is installed and cancels them.
    """
    values = _rough_value(left), _rough_value(right)
    if all(isinstance(value, Fraction) for value in values):
        return bool(op(*values))
    try:
        truth = certain_value(lambda each: each.operate(op, walk(left, each), walk(right, each)))
        if truth in (0, 1):  # It is NaN if a side is undefined.
            return truth == 1
    except UncertainDigits:
        if left == right or _cancels(f"({left})-({right})"):
            return bool(op(0, 0))
    raise Unprovable


def _cancels(text: str) -> bool:
    if find_spec("sympy") is None:
        return False
    from qsd_sdp.expressions.sympy_trees import Symbolic

    return bool(walk(text, Symbolic()) == 0)
