"""Expressions in python-flint's interval arithmetic, at the precision in force."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from flint import acb, acb_mat, arb, fmpq

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.multiprecision import Enclosure, Matrix
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.spelling import FUNCTIONS


def enclosure(entry: Entry) -> Enclosure:
    """A complex ball that contains the number."""
    if not isinstance(entry, str):
        return acb(entry.real, entry.imag)
    return expressions.walk(entry, _from_fraction, _meaning(_power))


def _meaning(power: Callable[[Enclosure, Fraction], Enclosure]) -> dict[str, Any]:
    return {name: getattr(acb, name) for name in FUNCTIONS} | {
        "pi": acb.pi(),
        "i": acb(0, 1),
        "sqrt": lambda argument: power(argument, Fraction(1, 2)),
        "**": power,
    }


def irrational_steps(text: str) -> list[tuple[str, Enclosure, Enclosure]]:
    """Each "root" and each function that an expression takes, with its argument and its value."""
    steps = []

    def power(base: Enclosure, exponent: Fraction) -> Enclosure:
        if exponent.denominator > 1:
            steps.append(("root", base, _power(base, Fraction(1, exponent.denominator))))
        return _power(base, exponent)

    def call(name: str, argument: Enclosure) -> Enclosure:
        steps.append((name, argument, getattr(argument, name)()))
        return steps[-1][-1]

    functions = {name: partial(call, name) for name in FUNCTIONS if name != "sqrt"}
    expressions.walk(text, _from_fraction, _meaning(power) | functions)
    return steps


def matrix(entries: Array) -> Matrix:
    """From a 2-D array of entries."""
    rows = entries.tolist()
    known = {entry: enclosure(entry) for entry in {entry for row in rows for entry in row}}
    return acb_mat([[known[entry] for entry in row] for row in rows])


def _from_fraction(value: Any) -> Enclosure:
    return acb(fmpq(*value.as_integer_ratio())) if isinstance(value, Fraction) else value


def _power(base: Enclosure, exponent: Fraction) -> Enclosure:
    """The reader has made sure that a root is taken only of what is real and not negative."""
    if exponent.denominator > 1:
        real = base.real
        if real > 0:
            base = acb(real.root(exponent.denominator))
        else:  # It is zero, as far as this precision can tell.
            base = acb(arb(0).union(abs(real).upper().root(exponent.denominator)))
    return base**exponent.numerator
