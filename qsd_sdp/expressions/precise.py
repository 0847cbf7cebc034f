"""Canonical text with more digits than doubles have, in mpmath, which is loaded on first use."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import Entry
from qsd_sdp.expressions.spelling import MAX_LENGTH

#: The precision that is used where nothing says how many digits are needed.
DIGITS = 80
_SPARE_DIGITS = 60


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
        return +getattr(self.context, "j" if name == "i" else name)

    def power(self, base: Any, exponent: Fraction) -> Any:
        return self.call("pow", base, self.number(exponent))

    def call(self, name: str, *arguments: Any) -> Any:
        return getattr(self.context, "power" if name == "pow" else name)(*arguments)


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
