"""Arithmetic whose results are expressions, for writing products of stated numbers exactly."""

from dataclasses import dataclass

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions import conjugate
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.source import Numbering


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


TEXTS = Numbering(lambda entry: Text(f"({as_text(entry)})"), one=Text("1"), i=Text("i"))


def as_strings(texts: Array) -> Array:
    """An array of `Text` objects as an array of entries."""
    return np.asarray(np.frompyfunc(str, 1, 1)(texts))
