"""What an ensemble holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from qsd_sdp.core.forms import Operators
from qsd_sdp.inputs.source import Source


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
    #: The valid states, weighted by their priors.
    states: Operators
    labels: Sequence[str] | None
    #: Gives the ensemble as it was stated. That can take longer than a solve, so it waits.
    recall: Callable[[], Source]

    @cached_property
    def source(self) -> Source:
        return self.recall()


def with_radius(contents: Contents, radius: float) -> Contents:
    """The same contents, known to be rounded by that much more."""
    return replace(contents, recall=partial(_widened, contents, radius)) if radius else contents


def _widened(contents: Contents, radius: float) -> Source:
    return replace(contents.source, radius=contents.source.radius + radius)
