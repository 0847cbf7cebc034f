"""Stated numbers to more digits than doubles have. mpmath is loaded on first use."""

from fractions import Fraction
from typing import Any

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.spelling import FUNCTIONS

_SPARE_DIGITS = 60


class Precise:
    """Arithmetic with enough digits to tell whether these entries obey an equation exactly.

    Each instance has a precision of its own, so threads do not disturb each other.
    """

    def __init__(self, *entries: Array) -> None:
        import mpmath

        texts = (entry for array in entries for entry in array.flat if isinstance(entry, str))
        # A defect that is not zero shows within about twice the digits that were written.
        written = max(map(expressions.digits_spanned, set(texts)), default=0)
        self.context = mpmath.MPContext()
        self.context.dps = 2 * (2 * written + _SPARE_DIGITS)
        #: What counts as zero. The root of a rounded zero keeps only half the digits.
        self.zero = self.context.mpf(10) ** -(2 * written + _SPARE_DIGITS - 10)
        self._meaning = {name: getattr(self.context, name) for name in FUNCTIONS} | {
            "pi": +self.context.pi,
            "i": self.context.mpc(0, 1),
            "**": lambda base, exponent: base ** self._number(exponent),
        }
        self._known: dict[Entry, Any] = {}

    def values(self, entries: Array) -> Array:
        """An array of mpmath's numbers."""
        values = [self._value(entry) for entry in entries.ravel().tolist()]
        return np.array(values, dtype=object).reshape(entries.shape)

    def _value(self, entry: Entry) -> Any:
        if entry not in self._known:
            if isinstance(entry, str):
                self._known[entry] = expressions.walk(entry, self._number, self._meaning)
            else:
                self._known[entry] = self.context.mpmathify(entry)
        return self._known[entry]

    def _number(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return value
