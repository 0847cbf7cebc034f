"""Expressions with more digits than doubles have, in mpmath, which is loaded on first use."""

import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions.arithmetic import Arithmetic, Cases, Operator
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import Entry
from qsd_sdp.expressions.spelling import MAX_LENGTH

#: A formula is evaluated with this many digits. The square root of a difference that cancels keeps
#: only half of them.
DIGITS = 80
_SPARE_DIGITS = 60

# The cost of these functions grows with their argument, so a formula is undefined beyond a limit.
_EXPONENTIAL = ("exp", "cos", "sin", "tan", "cosh", "sinh", "tanh")
_MAX_ARGUMENT = 10**5
_MAX_LOGARITHM = 10**8  # Of a power.


class Multiprecision(Arithmetic[Any]):
    """mpmath's numbers. Each instance has its own precision, so threads cannot disturb it."""

    def __init__(self, digits: int) -> None:
        import mpmath

        self.context = mpmath.MPContext()
        self.context.dps = digits

    def entry(self, entry: Entry) -> Any:
        return walk(entry, self) if isinstance(entry, str) else self.context.mpmathify(entry)

    def number(self, literal: Decimal | Fraction) -> Any:
        numerator, denominator = literal.as_integer_ratio()
        return self.context.mpf(numerator) / denominator

    def constant(self, name: str) -> Any:
        return True if name == "True" else +getattr(self.context, "j" if name == "i" else name)

    def power(self, base: Any, exponent: Fraction) -> Any:
        return self.call("pow", base, self.number(exponent))

    def call(self, name: str, *arguments: Any) -> Any:
        if name in ("max", "min"):
            return (max if name == "max" else min)(map(_without_noise, arguments))
        renamed = {"pow": "power", "abs": "fabs", "conjugate": "conj"}
        return getattr(self.context, renamed.get(name, name))(*arguments)


class _Guarded(Multiprecision):
    """For formulas, whose values no other arithmetic has checked for size."""

    def operate(self, op: Operator, left: Any, right: Any) -> Any:
        return op(_without_noise(left), _without_noise(right))

    def call(self, name: str, *arguments: Any) -> Any:
        size = abs(arguments[0])
        if name in _EXPONENTIAL and size > _MAX_ARGUMENT:
            raise OverflowError
        if name == "pow" and abs(arguments[1] * self.context.log(size or 1)) > _MAX_LOGARITHM:
            raise OverflowError
        return super().call(name, *arguments)

    def cases(self, cases: Cases[Any]) -> Any:
        """A case is passed over if its condition or its value is undefined."""
        for value, condition in cases:
            with suppress(ArithmeticError, TypeError):
                if condition():
                    return value()
        return self.context.nan


@cache
def formula_arithmetic() -> Multiprecision:
    """The arithmetic of every formula. Its precision is `DIGITS`, and must never be changed."""
    return _Guarded(DIGITS)


def _without_noise(value: Any) -> Any:
    """Drop the tiny imaginary part of the root of a zero that was rounded to below zero."""
    is_noise = not isinstance(value, bool) and abs(value.imag) < 10.0 ** (-DIGITS / 3)
    return value.real if is_noise else value


class Precise(Multiprecision):
    """Arithmetic with enough digits to tell whether these entries obey an equation exactly."""

    def __init__(self, *entries: Array) -> None:
        texts = (entry for array in entries for entry in array.flat if isinstance(entry, str))
        # A residual that is not zero shows within about twice the digits that were written. The
        # precision is twice that again, since the root of a rounded zero keeps half the digits.
        digits = 2 * max(map(_digits_written, set(texts)), default=0) + _SPARE_DIGITS
        super().__init__(2 * digits)
        #: A residual below this counts as zero.
        self.zero = self.context.mpf(10) ** -(digits - 10)
        self._known: dict[Entry, Any] = {}

    def values(self, entries: Array) -> Array:
        """The entries as an array of mpmath's numbers."""
        flat = entries.ravel().tolist()
        self._known |= {entry: self.entry(entry) for entry in set(flat) if entry not in self._known}
        return np.array([self._known[entry] for entry in flat], dtype=object).reshape(entries.shape)


def _digits_written(text: str) -> int:
    """The length of canonical text if its exponents and powers of ten were written out."""
    powers = re.findall(r"(?:[0-9.][eE]|\*\*\(?)[-+]?([0-9]+)", text)
    return min(len(text) + sum(map(int, powers)), MAX_LENGTH)
