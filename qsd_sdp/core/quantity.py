"""What a task's value is, and the words that results and errors use for it."""

from typing import NamedTuple

from qsd_sdp.core.display import interval


class Quantity(NamedTuple):
    #: Such as "expected cost".
    name: str
    #: The title of a table's column.
    symbol: str
    #: The subject of a sentence about the optimum.
    subject: str
    #: What the index of an effect counts: "state" or "outcome".
    indexed_by: str
    #: Whether `tol` bounds the width of the interval relative to its upper end, or absolutely.
    has_relative_tol: bool

    @classmethod
    def named(cls, name: str) -> "Quantity":
        """The value of a task that has no symbol of its own."""
        return cls(name, "value", f"The optimal {name}", "outcome", has_relative_tol=False)

    def lies_in(self, lower: float, upper: float) -> str:
        return f"{self.subject} lies in {interval(lower, upper)}."

    def gap(self, lower: float, upper: float) -> float:
        """The width of an interval, measured as `tol` is."""
        return (upper - lower) / upper if self.has_relative_tol else upper - lower


P_GUESS = Quantity("guessing probability", "P_guess", "P_guess", "state", has_relative_tol=True)
