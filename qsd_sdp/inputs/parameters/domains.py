"""The domain of a family: the values that each of its parameters takes."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import Entry, canonical
from qsd_sdp.inputs.conversion import as_text, to_numbers
from qsd_sdp.inputs.parameters.values import double_and_sign

MAX_PARAMETERS = 10  # A check tries all 2^d corners of a domain with d parameters.


@dataclass(frozen=True)
class RealRange:
    """All the real numbers from low to high, both included."""

    low: float
    high: float
    #: The two ends as they were given.
    ends: tuple[Entry, Entry]

    def __call__(self, position: float) -> float:
        return min(max((1 - position) * self.low + position * self.high, self.low), self.high)


@dataclass(frozen=True)
class Listed:
    """A finite set of values, in rising order unless it was given as a `range`."""

    values: Sequence[float]

    def __call__(self, position: float) -> float:
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]


#: The values of one parameter. Calling an axis maps [0, 1] onto them, so that a point of the unit
#: cube picks a point of the domain.
Axis = RealRange | Listed


def read_domain(domain: object) -> dict[str, Axis]:
    if not isinstance(domain, Mapping) or not 1 <= len(domain) <= MAX_PARAMETERS:
        raise InputError(
            f"the domain must map 1 to {MAX_PARAMETERS} names to (low, high) or to a range"
        )
    return {str(name): _axis(str(name), values) for name, values in domain.items()}


def _axis(name: str, given: Any) -> Axis:
    """A pair means (low, high). A number, a `range`, a set or another list means its own values."""
    if isinstance(given, range) and given:
        return Listed(given)
    numbers = to_numbers(list(given) if isinstance(given, Set | range) else given)
    values = numbers.values
    is_real = (
        values.size and values.ndim <= 1 and np.isfinite(values).all() and not values.imag.any()
    )
    if is_real and (values.shape != (2,) or isinstance(given, Set)):
        reals = sorted(values.real.ravel().tolist())
        return Listed([int(value) if value.is_integer() else value for value in reals])
    if not is_real or values[0].real > values[1].real:
        raise InputError(
            f"the domain of {name} must be (low, high) with low <= high, a range, one value or a "
            f"list of values; got {excerpt(given)}"
        )
    (low, high), (first, last) = values.real.tolist(), numbers.entries().tolist()
    if low < high:
        low, high = _inside(low, first, towards=high), _inside(high, last, towards=low)
    return RealRange(low, high, (first, last))


def _inside(double: float, end: Entry, *, towards: float) -> float:
    """The double of an end, moved into the range. The double of 1/10, for one, is above 1/10."""
    if not isinstance(end, str):
        return double
    _, sign = double_and_sign(canonical(f"({as_text(double)})-({end})"))
    is_outside = sign * (towards - double) < 0
    return math.nextafter(double, towards) if is_outside else double
