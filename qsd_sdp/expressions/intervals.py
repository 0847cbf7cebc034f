"""Canonical text in python-flint's interval arithmetic, at the precision in force.

The arithmetic is Arb's: F. Johansson, IEEE Transactions on Computers 66, 1281 (2017).
"""

from decimal import Decimal
from fractions import Fraction

from flint import acb, acb_mat, arb, fmpq

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced
from qsd_sdp.core.multiprecision import Enclosure, Matrix
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import Entry


class Intervals(Arithmetic[Enclosure]):
    """Enclosures of the numbers of the provable subset."""

    def __init__(self) -> None:
        #: Each "root" and each function that was evaluated, with its argument and its value.
        self.steps: list[tuple[str, Enclosure, Enclosure]] = []

    def number(self, literal: Decimal) -> Enclosure:
        return acb(fmpq(*literal.as_integer_ratio()))

    def constant(self, name: str) -> Enclosure:
        return {"pi": acb.pi(), "i": acb(0, 1)}[name]

    def power(self, base: Enclosure, exponent: Fraction) -> Enclosure:
        if (degree := exponent.denominator) == 1:
            return base**exponent.numerator
        # Canonical text takes roots only of numbers that are real and not negative. If the
        # enclosure is not positive, the number is zero as far as this precision can tell.
        real = base.real
        if real > 0:
            root = real.root(degree)
        elif real.is_zero():  # FLINT gives NaN for the cube root of an exact zero.
            root = real
        else:
            root = arb(0).union(abs(real).upper().root(degree))
        self.steps.append(("root", base, acb(root)))
        return acb(root) ** exponent.numerator

    def call(self, name: str, *arguments: Enclosure) -> Enclosure:
        (argument,) = arguments
        if name == "sqrt":
            return self.power(argument, Fraction(1, 2))
        value = getattr(argument, name)()
        self.steps.append((name, argument, value))
        return value


def enclosure(entry: Entry) -> Enclosure:
    """A complex enclosure of the number."""
    return walk(entry, Intervals()) if isinstance(entry, str) else acb(entry.real, entry.imag)


def irrational_steps(text: str) -> list[tuple[str, Enclosure, Enclosure]]:
    """Each "root" and each function in canonical text, with its argument and its value."""
    arithmetic = Intervals()
    walk(text, arithmetic)
    return arithmetic.steps


def matrix(entries: Array) -> Matrix:
    """Enclose a 2-D array of entries."""
    rows = entries.tolist()
    known = {entry: enclosure(entry) for entry in paced({entry for row in rows for entry in row})}
    return acb_mat([[known[entry] for entry in row] for row in rows])
