"""Arithmetic whose results are expressions, for writing products of stated numbers exactly."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions import Entry, conjugate
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.inputs.conversion import as_text


@dataclass(frozen=True)
class Text:
    """An expression that can stand as a factor of a product with no further parentheses."""

    text: str

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: "Text") -> "Text":
        return Text(f"({self}+{other})")

    def __sub__(self, other: "Text") -> "Text":
        return Text(f"({self}-{other})")

    def __mul__(self, other: "Text") -> "Text":
        return Text(f"{self}*{other}")

    def conjugate(self) -> "Text":
        return Text(conjugate(self.text))


class Texts(Arithmetic[Text]):
    def entry(self, entry: Entry) -> Text:
        """An entry keeps its own spelling, so a proof shows the numbers as they were stated."""
        return Text(f"({as_text(entry)})")

    def number(self, literal: Decimal) -> Text:
        return Text(str(literal))

    def constant(self, name: str) -> Text:
        return Text(name)

    def power(self, base: Text, exponent: Fraction) -> Text:
        return Text(f"({base})**({exponent})")

    def call(self, name: str, *arguments: Text) -> Text:
        return Text(f"{name}({','.join(map(str, arguments))})")


def as_strings(texts: Array) -> Array:
    """An array of `Text` objects as an array of entries."""
    return np.asarray(np.frompyfunc(str, 1, 1)(texts))
