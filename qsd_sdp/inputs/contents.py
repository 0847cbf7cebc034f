"""What an ensemble holds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.inputs.stated.source import Source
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
    #: Gives the ensemble as it was stated. That can take longer than a solve, so it waits.
    recall: Callable[[], Source]

    #: Of each state.
    copies: int = 1
    #: How far P_guess of these doubles may be from that of the ensemble as stated, beyond the
    #: rounding of each number. The verifier adds it to the interval.
    representation_error: float = 0.0

    @property
    def dim(self) -> int:
        return int(self.single.dim**self.copies)

    @cached_property
    def states(self) -> Operators:
        """The states in their whole space. Copies are multiplied out, if they fit."""
        return self.single if self.copies == 1 else multiplied_out(self.single, self.copies)

    @cached_property
    def reduction(self) -> Reduction | None:
        """Copies in fewer dimensions, where they are solved so."""
        return of_copies(self.single, self.copies)

    @cached_property
    def source(self) -> Source:
        return replace(self.recall(), copies=self.copies)


def with_copies(contents: Contents, copies: object) -> Contents:
    count = whole_number(
        "the number of copies", copies, least=1, most=MAX_COPIES // contents.copies
    )
    # The errors of kets add up in squares, and those of matrices as they are.
    growth = math.sqrt(count) if isinstance(contents.single, Kets) else count
    copied = replace(
        contents,
        copies=count * contents.copies,
        representation_error=growth * contents.representation_error,
    )
    _ = copied.reduction  # Refuses what is past the limits, and expands nothing.
    return copied


def with_radius(contents: Contents, radius: float) -> Contents:
    """The same contents, known to be rounded by that much more."""
    return replace(contents, recall=partial(_widened, contents, radius)) if radius else contents


def _widened(contents: Contents, radius: float) -> Source:
    return replace(contents.source, radius=contents.source.radius + radius)
