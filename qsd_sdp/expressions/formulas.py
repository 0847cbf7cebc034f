"""`Formula`: an expression in named parameters, such as "max(p, 1 - p)"."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.certain import CertainArithmetic, Enclosed, certain_value
from qsd_sdp.expressions.parser import check_syntax, walk
from qsd_sdp.expressions.provable import Entry
from qsd_sdp.expressions.spelling import Refused, spell


@dataclass(frozen=True)
class Formula:
    #: In Python's notation, with _0, _1, ... for the parameters.
    text: str
    names: tuple[str, ...]

    @classmethod
    def read(cls, given: str, names: Collection[str]) -> "Formula":
        try:
            text = spell(given, tuple(names))
            check_syntax(text, len(names))
        except Refused as cause:
            raise InputError(f"cannot read the formula {excerpt(given)}: {cause}") from None
        return cls(text, tuple(names))

    @property
    def used(self) -> set[str]:
        """The names of the parameters that occur in the formula."""
        return {self.names[int(index)] for index in re.findall(r"_(\d+)", self.text)}

    def substituted(self, values: Mapping[str, str]) -> str:
        """The text, with an expression in place of each parameter."""
        return re.sub(r"_(\d+)", lambda found: f"({values[self.names[int(found[1])]]})", self.text)

    def __call__(self, values: Mapping[str, Entry]) -> complex:
        """The nearest double to the value, or NaN where the formula is undefined.

        `UncertainDigits` is raised if no precision that we try settles the value.
        """

        def evaluate(arithmetic: CertainArithmetic) -> Enclosed:
            parameters = [arithmetic.entry(values[name]) for name in self.names]
            return walk(self.text, arithmetic, parameters)

        return certain_value(evaluate)
