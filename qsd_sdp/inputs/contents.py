"""What an ensemble holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qsd_sdp.core.forms import Operators
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.inputs.stated.kinds import Copies, Statement
from qsd_sdp.physics.copies import MAX_COPIES, multiplied_out
from qsd_sdp.reductions import Reduction, of_copies


class DeferredLabels(Sequence[str]):
    """Labels that are read on first use.

    A million strings take longer to make than the solve does.
    """

    def __init__(self, count: int, read: Callable[[], tuple[str, ...]]) -> None:
        self._count = count
        self._read = read

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self._read()

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._names[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    #: The valid states, one copy of each, weighted by their priors.
    single: Operators
    labels: Sequence[str] | None
    #: The ensemble as the user stated it, of which `single` is a rounding.
    stated: Statement

    @property
    def copies(self) -> int:
        """How many copies of each state are sent."""
        return self.stated.copies

    @property
    def representation_error(self) -> float:
        """How far P_guess of these doubles may be from that of the stated ensemble."""
        return self.stated.representation_error

    @property
    def dim(self) -> int:
        return int(self.single.dim**self.copies)

    @cached_property
    def states(self) -> Operators:
        """The states in their whole space. Copies are multiplied out, if they fit."""
        return self.single if self.copies == 1 else multiplied_out(self.single, self.copies)

    @cached_property
    def reduction(self) -> Reduction | None:
        """The copies as a direct sum of small blocks. None if they are solved multiplied out."""
        return of_copies(self.single, self.copies)


def with_copies(contents: Contents, copies: object) -> Contents:
    count = whole_number(
        "the number of copies", copies, least=1, most=MAX_COPIES // contents.copies
    )
    copied = replace(contents, stated=Copies.of(contents.stated, count))
    _ = copied.reduction  # This refuses copies that are past the limits, and expands nothing.
    return copied


def with_input_radius(contents: Contents, input_radius: float) -> Contents:
    """The same contents, declared to have that much more input radius in each copy."""
    if not input_radius:
        return contents
    declared = contents.stated.declared_input_radius + input_radius
    return replace(contents, stated=replace(contents.stated, declared_input_radius=declared))
