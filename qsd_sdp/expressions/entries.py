"""Numbers typed as text: their canonical text, their value, and the digits that were typed."""

import cmath
import re
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.accurate import provable_value
from qsd_sdp.expressions.arithmetic import Unprovable
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.parser import check_syntax, walk
from qsd_sdp.expressions.provable import PROVABLE_FUNCTIONS, Value
from qsd_sdp.expressions.rewriting import Rewriting
from qsd_sdp.expressions.spelling import NUMBER, Refused, spell


class Number(NamedTuple):
    #: The text in Python's notation.
    spelled: str
    #: An equal number of the provable subset, or None if none was found.
    canonical: str | None
    value: Value


@lru_cache(maxsize=4096)
def read_number(text: str) -> Number:
    """Read a formula without parameters.

    >>> read_number("Max[1/3, 1/4]").canonical, read_number("log(2)").canonical
    ('(1)/(3)', None)
    """
    try:
        number = _number(spell(text))
        if cmath.isfinite(number.value):
            return number
        reason = "it is undefined or too large"
    except (Refused, UncertainDigits) as cause:
        reason = str(cause)
    except ZeroDivisionError:
        reason = "it divides by zero"
    except OverflowError:
        reason = "it is too large"
    raise InputError(f"cannot read {excerpt(text)} as a number: {reason}")


def _number(spelled: str) -> Number:
    """Keep a provable number as it is spelled. Rewrite any other, or else only approximate it."""
    with suppress(Unprovable):
        return Number(spelled, spelled, provable_value(spelled))
    if check_syntax(spelled):
        raise Refused("it is a condition")
    rewritten = spelled
    with suppress(Unprovable):
        rewritten = walk(spelled, Rewriting())
        value = provable_value(rewritten)
        return Number(spelled, spell(rewritten), value)
    return Number(spelled, None, Formula(rewritten, ())({}))


def canonical(text: str) -> str:
    """Spell a number exactly, in the provable subset. Refuse a number that has no such spelling.

    >>> canonical("0.5 − 2j"), canonical("25%")
    ('0.5-2*i', '25/100')
    """
    if (exact := read_number(text).canonical) is None:
        raise InputError(
            f"cannot read {excerpt(text)} as an exact number: write it with "
            f"{', '.join(PROVABLE_FUNCTIONS)} and rational exponents"
        )
    return exact


def evaluate(text: str) -> Value:
    """The value of a number: a `Fraction` if only rational arithmetic is needed.

    >>> evaluate("1/3 + 0.5")
    Fraction(5, 6)
    """
    return read_number(text).value


def typed_error(text: str) -> float:
    """How far the value moves if each decimal in the text is off by half its last digit.

    Integers are exact, except in a percentage that stands alone.
    """
    spelled, _, value = read_number(text)
    if "%" in text and re.fullmatch(rf"[-+]?{NUMBER}/100", spelled):
        return half_digit(spelled.removesuffix("/100")) / 100
    error = 0.0
    for match in re.finditer(NUMBER, spelled):
        if not match[0].isdigit():
            before, after = spelled[: match.start()], spelled[match.end() :]
            moved = f"{before}({match[0]}+{half_digit(match[0])!r}){after}"
            error += abs(complex(evaluate(moved) - value))
    return error


def half_digit(literal: str) -> float:
    """Half a unit in the last place of a literal, and at most a half."""
    return 0.5 * 10.0 ** min(0, int(Decimal(literal).as_tuple().exponent))


def decimals_in(text: str) -> list[str]:
    """The literals in canonical text that are written with a point or a power of ten."""
    return [literal for literal in re.findall(NUMBER, text) if not literal.isdigit()]
