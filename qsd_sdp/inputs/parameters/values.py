"""The value of one real parameter of a family or of a task, exact or rounded."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.expressions import Entry
from qsd_sdp.inputs.conversion import Numeric, as_text, is_short, to_entry
from qsd_sdp.inputs.stated.radius import ROUNDINGS


class Parameter(NamedTuple):
    value: float
    #: The value as canonical text, or None if the value is a double that may have been rounded.
    text: str | None
    #: Whether the stated number is zero. Its double can be zero when it is not, as for 1e-400.
    is_zero: bool

    @property
    def error(self) -> float:
        """How far the value may be from the number that the user meant."""
        return 0.0 if self.text else ROUNDINGS * EPS * abs(self.value)

    @property
    def entry(self) -> Entry:
        """The value as a file holds it, where a rounded double stays a double."""
        return self.text or self.value

    @property
    def as_given(self) -> str:
        """The value as an expression. A double is taken as the binary number that it is."""
        return self.text or as_text(self.value)


def read_parameter(name: str, given: Numeric, low: float, high: float) -> Parameter:
    entry = to_entry(given)
    value, sign = double_and_sign(entry)
    if value.imag or not low <= value.real <= high or sign < 0 <= low:
        raise InputError(f"{name} must lie between {low:g} and {high:g}; got {excerpt(given)}")
    exact = isinstance(entry, str) or is_short(value.real)
    if not exact and isinstance(given, np.float32 | np.float16):
        notify(
            f"{name} has less than double precision, but is taken to be {value.real!r} to the last "
            f"digit. If you mean {given!s}, pass the text '{given!s}'",
            stacklevel=4,
        )
    return Parameter(value.real, as_text(entry) if exact else None, is_zero=sign == 0)


def double_and_sign(entry: Entry) -> tuple[complex, int]:
    """A number's double, which is right however much cancels, and its real part's exact sign."""
    value = expressions.evaluate(entry) if isinstance(entry, str) else entry
    if not isinstance(entry, str) or isinstance(value, Fraction):
        return complex(value), (value.real > 0) - (value.real < 0)
    from qsd_sdp.expressions.zeros import right_double

    if (found := right_double(entry)) is None:
        message = f"{excerpt(entry)} counts as 0: it is 0 to thousands of digits, though unproved"
        notify(message, stacklevel=4)
        return 0j, 0
    right, sign = found
    # A double that is right to rounding is kept, to match those that are computed like it.
    is_right = abs(value - right) <= EPS * abs(right) and bool(value.imag) == bool(right.imag)
    return (complex(value) if is_right else right), sign
