"""What the tasks share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.task_program import Restriction, Supports, TaskProgram
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.stated.ranks import understated
from qsd_sdp.physics.copies import pure_kets

MAX_OUTCOMES = 1024
#: Of all the states or all the effects, as matrices on the states' span.
MAX_ENTRIES = 2**24
INCONCLUSIVE = "inconclusive"


class Remark(NamedTuple):
    """Something that a result says about its problem."""

    text: str
    #: Whether it is also given as a `Notice`.
    urgent: bool


class Task(ABC):
    """A question about an ensemble. A subclass states it as a `TaskProgram`."""

    #: On the command line, and in a result.
    name: ClassVar[str]
    #: What its value is.
    quantity: ClassVar[str]
    #: Whether the program may be restricted to the states' span.
    _within_span: ClassVar[bool] = True

    def __init__(self, ensemble: Ensemble) -> None:
        self._contents = contents_of(ensemble)
        self.ensemble = ensemble
        require_size(len(ensemble), 1)

    @cached_property
    def program(self) -> TaskProgram:
        """Internal."""
        return self._state()

    @abstractmethod
    def _state(self) -> TaskProgram: ...

    def remarks(self) -> list[Remark]:
        """Internal."""
        return []

    @cached_property
    def lost_rank_remarks(self) -> list[Remark]:
        """Internal: what to say if exact states have a rank that fell below the cut."""
        restriction = self.program.restriction
        if not isinstance(restriction, Supports):
            return []
        span = understated(self._contents.source, restriction.spans)
        if span is None:
            return []
        text = (
            "the interval is not for the states as you stated them. Some of them count as having "
            f"rank {span.rank}, but exactly they span more, by a part below the cut of "
            f"{restriction.ranks.cut:g}. The value can jump there"
        )
        return [Remark(text, urgent=True)]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.ensemble!r})"

    @cached_property
    def _states(self) -> Operators:
        """With weights of 1. Many copies of pure states are held in their span."""
        contents = self._contents
        if self._within_span and contents.reduction and pure_kets(contents.single) is not None:
            (span,) = contents.reduction.blocks
            weighted = span.operators()
        else:
            weighted = contents.states
        require_size(len(weighted), weighted.largest_span if self._within_span else weighted.dim)
        return type(weighted)(weighted.data, np.ones(len(weighted)))

    @cached_property
    def _span(self) -> tuple[Operators, Array | None]:
        return self._states.in_span() if self._within_span else (self._states, None)

    def _program(
        self,
        rewards: Array,
        restriction: Restriction = None,
        *,
        is_cost: bool = False,
        bounds: tuple[float, float] = (0.0, 1.0),
        outcomes: Sequence[str] | None = None,
    ) -> TaskProgram:
        """By default the outcomes name the states, and one more is the inconclusive one."""
        inside, basis = self._span
        require_size(len(rewards), inside.dim)
        reduction = self._contents.reduction
        return TaskProgram(
            states=self._states,
            basis=basis,
            inside=inside,
            rewards=rewards,
            restriction=restriction,
            is_cost=is_cost,
            floor=bounds[0],
            ceiling=bounds[1],
            quantity=self.quantity,
            outcomes=outcomes or [*self.ensemble.labels, INCONCLUSIVE][: len(rewards)],
            representation_error=self._contents.representation_error
            + (reduction.representation_error if reduction else 0.0),
        )


def and_inconclusive(weights: Array) -> Array:
    """Add a last row of zeros, for the inconclusive outcome."""
    return np.vstack([weights, np.zeros(weights.shape[1])])


def require_size(count: int, dim: int) -> None:
    """`count` may include an inconclusive outcome."""
    if count > MAX_OUTCOMES + 1:
        raise InputError(f"a task takes at most {MAX_OUTCOMES:,} states or guesses, not {count:,}")
    if count * dim**2 > MAX_ENTRIES:
        raise InputError(
            f"a task takes m n^2 <= {MAX_ENTRIES:,}, and this one has m = {count:,} and n = {dim:,}"
        )
