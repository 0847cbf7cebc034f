"""The values that a sweep gives to one parameter."""

from fractions import Fraction
from typing import NamedTuple

from qsd_sdp import expressions
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.spelling import split_list

MAX_POINTS = 10_000
#: The parameters of the named families and of the tasks that are whole numbers.
WHOLE = frozenset({"copies", "m", "dim", "rank", "seed", "level"})
# The default number of points in a range. It is larger for whole numbers, so that a sweep over a
# short range takes each of them.
_POINTS = 21
_WHOLE_POINTS = 101


class SweptParameter(NamedTuple):
    """A parameter's name, and the values that a sweep gives to it."""

    name: str
    #: Whole numbers, or exact expressions.
    values: list[int | str]


def read_grid(text: str, *, whole: frozenset[str], points: int | None = None) -> SweptParameter:
    """Read NAME=LOW:HIGH or NAME=A,B,C. The names in `whole` take whole numbers only.

    >>> read_grid("p=0:1/2", whole=frozenset(), points=3)
    SweptParameter(name='p', values=[0, '1/4', '1/2'])
    """
    name, equals, given = (part.strip() for part in text.partition("="))
    if not (name and equals and given) or given.count(":") > 1:
        raise InputError(f"--vary takes NAME=LOW:HIGH or NAME=A,B,C, not {excerpt(text)}")
    is_range = ":" in given
    values = [_exact(part) for part in split_list(given, ":" if is_range else ",")]
    if name in whole and not all(isinstance(value, int) for value in values):
        raise InputError(f"{name} takes whole numbers, not {excerpt(given)}")
    if not is_range:
        return SweptParameter(name, values)
    low, high = values
    if not as_number(low) < as_number(high):
        raise InputError(f"the range of {name} must rise; got {excerpt(given)}")
    if name in whole:
        span = int(high) - int(low)
        steps = min(span, (points or _WHOLE_POINTS) - 1)
        return SweptParameter(name, [int(low) + span * step // steps for step in range(steps + 1)])
    steps = (points or _POINTS) - 1
    between = (f"({low})+{step}/{steps}*(({high})-({low}))" for step in range(1, steps))
    return SweptParameter(name, [low, *map(_exact, between), high])


def as_number(value: int | str) -> float:
    return value if isinstance(value, int) else complex(expressions.evaluate(value)).real


def _exact(text: str) -> int | str:
    """A whole number, a fraction in lowest terms, or else the expression itself."""
    number = expressions.read_number(text)
    value = number.value
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else str(value)
    if complex(value).imag:
        raise InputError(f"a parameter must be a real number, not {excerpt(text)}")
    return number.canonical or number.spelled
