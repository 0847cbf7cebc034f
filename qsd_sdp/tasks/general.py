"""What the tasks share whose rewards are a table, with a weight for each outcome and each state."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qsd_sdp import reductions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.task_program import Budget, Restriction, Supports, TaskProgram, WorstCase
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.stated.lazy import lazy
from qsd_sdp.physics.copies import pure_kets
from qsd_sdp.tasks import dual_variables, ranks
from qsd_sdp.tasks.base import Remark, Task

MAX_OUTCOMES = 1024
#: The most entries of all the states, or of all the effects, as matrices on the states' span.
MAX_ENTRIES = 2**24
INCONCLUSIVE = "inconclusive"
_LIGHT = 1e-17  # The lightest blocks of copies are left out, up to this weight together.


class CopiesInBlocks(NamedTuple):
    reduction: reductions.Reduction
    #: The indices of the blocks that a program has.
    heavy: list[int]


class GeneralTask(Task):
    """A task that `formulate` states as a `TaskProgram`."""

    #: Whether the states may be replaced by a reduction of them. A task that needs the tensor
    #: product of its space accepts none.
    _accepts_reductions: ClassVar[bool] = True

    def __init__(self, ensemble: Ensemble) -> None:
        super().__init__(ensemble)
        require_size(len(ensemble), 1)

    @abstractmethod
    def formulate(self) -> TaskProgram:
        """Internal: the task's rewards and its restriction. `_program` fills in the rest."""

    @lazy
    def program(self) -> TaskProgram:
        """Internal."""
        return self.formulate()

    @lazy
    def whole_program(self) -> TaskProgram:
        """Internal: the program on the space of `states`, where copies are multiplied out."""
        program = self.program
        return (
            replace(program, **self._on_one_space(len(program.rewards)))
            if program.blocks
            else program
        )

    @lazy
    def copies_in_blocks(self) -> CopiesInBlocks | None:
        """Internal: the direct sum that copies of mixed states are, with weights of 1."""
        single, copies = self._contents.single, self._contents.copies
        if (
            not (self._accepts_reductions and self._contents.reduction)
            or pure_kets(single) is not None
        ):
            return None
        reduction = reductions.of_copies(type(single)(single.data, np.ones(len(single))), copies)
        assert reduction is not None
        return CopiesInBlocks(reduction, sorted(reduction.heaviest_blocks(leaving_out=_LIGHT)))

    @lazy
    def states(self) -> Operators:
        """Internal: with weights of 1. Many copies of pure states are held in their span."""
        reduction, reducible = self._contents.reduction, self._accepts_reductions
        if reducible and reduction and pure_kets(self._contents.single) is not None:
            weighted = reduction.apply()
        else:
            weighted = self._contents.states
        require_size(len(weighted), weighted.largest_span if reducible else weighted.dim)
        return type(weighted)(weighted.data, np.ones(len(weighted)))

    @property
    def outcomes(self) -> Sequence[str]:
        return self.program.outcomes

    @property
    def reward_scale(self) -> float:
        """Within kernels the program's scale follows a small value, and not the rewards."""
        return 1.0 if isinstance(self.program.restriction, Supports) else self.program.scale

    def scale_at(self, upper: float) -> float:
        return self.reward_scale

    def dual_names(self) -> set[str]:
        return set(dual_variables.shapes(self.program))

    def remarks(self) -> list[Remark]:
        supports = self.program.restriction
        notices = supports.notices if isinstance(supports, Supports) else ()
        return [Remark(text, urgent=True) for text in notices]

    def result_attributes(self, multipliers: Sequence[Array]) -> dict[str, Any]:
        """Internal: the attributes of a `TaskSolution` that only some tasks have."""
        restriction = self.program.restriction
        if isinstance(restriction, Budget):
            return {"multiplier": float(multipliers[0])}
        return {"ranks": restriction.ranks} if isinstance(restriction, Supports) else {}

    @lazy
    def _span(self) -> reductions.Reduction | None:
        return reductions.span(self.states) if self._accepts_reductions else None

    @property
    def _reduced_states(self) -> Operators:
        """The states on their span, where the program's operators act."""
        return self.states if self._span is None else self._span.apply()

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
        in_blocks = self.copies_in_blocks and isinstance(restriction, Budget | WorstCase | None)
        return TaskProgram(
            rewards=rewards,
            restriction=restriction,
            is_cost=is_cost,
            floor=bounds[0],
            ceiling=bounds[1],
            quantity=self.wording,
            outcomes=outcomes or [*self.ensemble.labels, INCONCLUSIVE][: len(rewards)],
            **(self._by_blocks if in_blocks else self._on_one_space)(len(rewards)),
        )

    def _avoiding(
        self, rewarded: Array, avoided: Array, *, spare: int, name: str, uses_priors: bool = True
    ) -> TaskProgram:
        """The program in which outcome y never occurs on a state x with avoided[y, x].

        The outcome earns the prior of each state x with rewarded[y, x]. Both tables are Boolean.
        """
        question = self._question(rewarded, spare=spare, uses_priors=uses_priors)
        kernels = ranks.avoiding(question, {y: avoided[y] for y in question.rewarded})
        rewards, forbidden = rewarded * question.weights, avoided * question.weights
        return self._within(kernels, rewards, forbidden, spare=spare, name=name)

    def _question(self, rewarded: Array, *, spare: int, uses_priors: bool = True) -> ranks.Question:
        held = self._on_one_space(len(rewarded))
        return ranks.Question(
            contents=self._contents,
            states=held["states"],
            basis=held["basis"],
            inside=held["inside"],
            representation_error=held["representation_error"],
            rewarded={y: row for y, row in enumerate(rewarded) if y != spare},
            uses_priors=uses_priors,
        )

    def _within(
        self, kernels: ranks.Kernels, rewards: Array, forbidden: Array, *, spare: int, name: str
    ) -> TaskProgram:
        """The program whose effects lie within these kernels, on the space that they need."""
        require_size(len(rewards), kernels.inside.dim)
        supports = Supports(
            name=name,
            forbidden=forbidden,
            bases=kernels.bases,
            earnings=kernels.earnings,
            earnings_error=kernels.earnings_error,
            spare=spare,
            ranks=kernels.ranks,
            notices=kernels.notices,
        )
        # That space need not hold a state that plays no part, so such a state gets the weight 0.
        matters = rewards.any(axis=0) | forbidden.any(axis=0)
        return replace(
            self._program(rewards, supports, bounds=(0.0, 1.0 if kernels.bases else 0.0)),
            states=type(kernels.states)(kernels.states.data, matters.astype(float)),
            basis=kernels.basis,
            inside=kernels.inside,
            scale=kernels.scale,
        )

    def _on_one_space(self, outcomes: int) -> dict[str, Any]:
        """The fields of a program that hold its states."""
        require_size(outcomes, self._reduced_states.dim)
        error = self._contents.representation_error
        if copies := self._contents.reduction:
            error += copies.representation_error
        return {
            "states": self.states,
            "basis": None if self._span is None else self._span.basis,
            "inside": self._reduced_states,
            "blocks": (),
            "representation_error": error,
        }

    def _by_blocks(self, outcomes: int) -> dict[str, Any]:
        """The same fields for a direct sum. Its light blocks become part of the error."""
        assert self.copies_in_blocks is not None
        reduction, heavy = self.copies_in_blocks
        chosen = [reduction.blocks[index] for index in heavy]
        dim, count = max(block.dim for block in chosen), max(outcomes, len(self.ensemble))
        if count * len(chosen) * dim**2 > MAX_ENTRIES:
            raise InputError(
                f"a task on copies takes m J n^2 <= {MAX_ENTRIES:,}, and here m = {count:,}, "
                f"with J = {len(chosen):,} blocks of dimension up to n = {dim:,}; use fewer copies"
            )
        blocks = [block.operators() for block in chosen]
        largest = max(blocks, key=lambda block: block.dim)
        error = self._contents.representation_error + reduction.representation_error
        return {
            "states": largest,
            "basis": None,
            "inside": largest,
            "blocks": blocks,
            "representation_error": error + _LIGHT,
        }


def and_inconclusive(weights: Array) -> Array:
    """Add a last row of zeros, for the inconclusive outcome."""
    return np.vstack([weights, np.zeros_like(weights[0])])


def require_size(count: int, dim: int) -> None:
    """`count` may include an inconclusive outcome."""
    if count > MAX_OUTCOMES + 1:
        raise InputError(f"a task takes at most {MAX_OUTCOMES:,} states or guesses, not {count:,}")
    if count * dim**2 > MAX_ENTRIES:
        raise InputError(
            f"a task takes m n^2 <= {MAX_ENTRIES:,}, and this one has m = {count:,} and n = {dim:,}"
        )
