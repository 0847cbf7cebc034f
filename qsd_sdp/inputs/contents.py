"""What an ensemble holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Form, Operators
from qsd_sdp.inputs.conversion import Entry


@dataclass(frozen=True, eq=False)
class Source:
    """The ensemble as given, where the stored doubles would lose some of it.

    Arrays hold `Entry` objects.
    """

    states: Sequence[tuple[Form, Array]]
    priors: Sequence[Entry] | None
    #: Whether these numbers must be rescaled to be an ensemble.
    normalize: bool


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
    source: Source | None
