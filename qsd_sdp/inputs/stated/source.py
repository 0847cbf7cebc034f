"""The ensemble as the user stated it, of which the stored doubles are only a rounding."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Form
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import Entry
from qsd_sdp.inputs.conversion import to_entry

_SHORT = 1024  # A multiple of one over this is what was meant, and no rounding of something else.
#: Nobody types this many digits. A program that prints a double needs them.
PRINTED_DIGITS = 16


class Stated(NamedTuple):
    """One state, as an array of `Entry` objects or of doubles."""

    form: Form
    entries: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    states: Sequence[Stated]
    #: None if they are uniform.
    priors: Sequence[Entry] | None
    #: Whether these numbers become an ensemble only by a rescaling that needs consent.
    normalize: bool = False
    #: The overlaps, if they are what was stated. The states are then kets that round them.
    gram: Array | None = None
    #: How far rounding that these numbers no longer show can have moved P_guess.
    radius: float = 0.0
    #: If that rounding is known to be relative to each overlap: by how much.
    overlap_error: float | None = None
    #: The numbers above are those of one copy.
    copies: int = 1

    @property
    def exact_gram(self) -> Array | None:
        return self.gram if self.gram is not None and not has_doubles(self.gram) else None


def has_doubles(entries: Array) -> bool:
    """Whether any entry is a double that may be rounded. Those like 1, 0.5 and 0.375 are not."""
    if entries.dtype == object:
        entries = np.array([entry for entry in entries.flat if not isinstance(entry, str)])
    with np.errstate(over="ignore"):
        scaled = _SHORT * entries
    return bool((scaled != np.rint(scaled)).any())


def is_short(double: float) -> bool:
    return (_SHORT * double).is_integer()


def significant_digits(literal: str) -> int:
    mantissa, *_ = re.split("[eE]", literal)
    return len(re.sub(r"\D", "", mantissa).lstrip("0"))


def prints_doubles(literals: Iterable[str]) -> bool:
    """Whether a program wrote these plain decimals: one of them is a double, printed in full."""
    return any(map(_is_printed_double, literals))


def _is_printed_double(literal: str) -> bool:
    digits = significant_digits(literal)
    if digits < PRINTED_DIGITS or not 0 < abs(float(literal)) < np.inf:
        return False
    return Decimal(literal) == Context(prec=digits).plus(Decimal(float(literal)))


def decimal_entry(literal: str) -> Entry:
    """A plain decimal as the number that it spells."""
    try:
        return to_entry(literal)
    except InputError:  # It is NaN, or beyond the range of an expression.
        return float(literal)
