"""The value of one real parameter of a family, exact or rounded."""

from typing import NamedTuple

from qsd_sdp import expressions
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import Entry
from qsd_sdp.inputs.conversion import Numeric, as_text, is_short, to_entry
from qsd_sdp.inputs.stated.radius import ROUNDINGS


class Parameter(NamedTuple):
    value: float
    #: The value as canonical text, or None if the value is a double that may have been rounded.
    text: str | None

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
    value = complex(expressions.evaluate(entry) if isinstance(entry, str) else entry)
    if value.imag or not low <= value.real <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}; got {excerpt(given)}")
    exact = isinstance(entry, str) or is_short(value.real)
    return Parameter(value.real, as_text(entry) if exact else None)
