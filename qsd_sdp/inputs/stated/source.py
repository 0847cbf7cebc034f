"""Stated numbers, as the source of an ensemble lists them, and how to tell which are exact.

An *entry* is an expression, which is exact, or a double, which may be a rounding of what was meant.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors, Form, Kets
from qsd_sdp.core.tolerances import TYPED, clean_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.conversion import SHORT, SHORT_LIMIT, as_text, to_entry, to_numbers

#: Nobody types this many significant digits, but a program that prints a double needs them.
PRINTED_DIGITS = 16


class Stated(NamedTuple):
    """One state, as an array of `Entry` objects or of doubles."""

    form: Form
    entries: Array

    @property
    def dim(self) -> int:
        dim = self.form.dim_of(self.entries.shape)
        assert dim is not None
        return dim

    def shortened(self) -> "Stated":
        """The same state, with a Bloch vector v that is too long replaced by v/|v|.

        Rescaling a ket or a matrix only rescales its operator, but I + v.pauli is not even positive
        if |v| > 1. Doubles that exceed length 1 only by their rounding are left as they are.
        """
        if self.form is not BlochVectors:
            return self
        length = float(np.linalg.norm(to_numbers(self.entries).values))
        if length < 1 - TYPED:
            return self
        if length <= 1 + clean_tolerance(3):
            if has_doubles(self.entries):
                return self
            precise = Precise(self.entries)
            if BlochVectors.size_of(precise.values(self.entries)) - 1 <= precise.zero:
                return self
        texts = [f"({as_text(entry)})" for entry in self.entries.tolist()]
        square = "+".join(f"{text}**2" for text in texts)
        return Stated(self.form, np.array([f"{t}/sqrt({square})" for t in texts], dtype=object))

    def operator(self, arithmetic: Arithmetic[Any]) -> Array:
        """A positive multiple of the density matrix, as an array of the arithmetic's numbers.

        A ket gives |psi><psi|, a Bloch vector gives I + v.pauli, and a matrix gives itself. If the
        arithmetic has a method `entry`, that method reads the entries.
        """
        read = getattr(arithmetic, "entry", None) or cache(partial(_value, arithmetic))
        values: Array = np.frompyfunc(read, 1, 1)(self.entries.astype(object))
        if self.form is Kets:
            return np.outer(values, values.conj())
        if self.form is BlochVectors:
            x, y, z = values
            one, i = arithmetic.number(Decimal(1)), arithmetic.constant("i")
            return np.array([[one + z, x - i * y], [x + i * y, one - z]], dtype=object)
        return values


def _value(arithmetic: Arithmetic[Any], entry: Entry) -> Any:
    """The value of an expression, or of a double as the binary fraction that it is."""
    if isinstance(entry, str):
        return walk(entry, arithmetic)
    real, imaginary = (arithmetic.number(Decimal(part)) for part in (entry.real, entry.imag))
    return real + imaginary * arithmetic.constant("i")


@dataclass(frozen=True, eq=False, kw_only=True)
class Listing:
    """States and priors, number by number."""

    states: Sequence[Stated]
    #: None if the priors are uniform.
    priors: Sequence[Entry] | None
    #: Whether these numbers become an ensemble only by a rescaling that needs the user's consent.
    normalize: bool = False
    #: The part of the input radius that comes from rounding which these numbers no longer show.
    recorded_input_radius: float = 0.0

    def saved_states(self, labels: Sequence[str] | None) -> Iterator[dict[str, Any]]:
        """The "states" of an ensemble file or of a proof."""
        for index, (form, entries) in enumerate(self.states):
            state: dict[str, Any] = {"label": labels[index]} if labels else {}
            if self.priors is not None:
                state["prior"] = as_json(self.priors[index])
            yield state | {form.form: as_json(entries)}


def as_json(value: Array | list[Any] | Entry) -> Any:
    """Entries as JSON holds them. A complex double becomes an object with "re" and "im"."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag} if value.imag else value.real
    return value


def has_doubles(entries: Array) -> bool:
    """Whether any entry is a double that may be rounded. Short doubles, such as 0.375, are not."""
    if entries.dtype == object:
        entries = np.array([entry for entry in entries.flat if not isinstance(entry, str)])
    if (np.maximum(np.abs(entries.real), np.abs(entries.imag)) >= SHORT_LIMIT).any():
        return True
    scaled = SHORT * entries
    return bool((scaled != np.rint(scaled)).any())


def significant_digits(literal: str) -> int:
    mantissa, *_ = re.split("[eE]", literal)
    return len(re.sub(r"\D", "", mantissa).lstrip("0"))


def prints_doubles(literals: Iterable[str]) -> bool:
    """Whether a program wrote these decimals, which shows if one is a double printed in full."""
    return any(map(_is_printed_double, literals))


def _is_printed_double(literal: str) -> bool:
    digits = significant_digits(literal)
    if digits < PRINTED_DIGITS or not 0 < abs(float(literal)) < np.inf:
        return False
    return Decimal(literal) == Context(prec=digits).plus(Decimal(float(literal)))


def decimal_entry(literal: str) -> Entry:
    """A plain decimal as an exact entry, so that 0.1 means 1/10."""
    try:
        return to_entry(literal)
    except InputError:  # The literal is NaN, or beyond the range of an expression.
        return float(literal)
