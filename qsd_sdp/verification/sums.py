"""The verdict on a direct sum, from the verdicts on its blocks.

P_guess is the sum of the blocks' optima. A block that was not solved adds nothing to the lower
bound, and its whole weight to the upper one.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError
from qsd_sdp.reductions import Reduction
from qsd_sdp.verification.reading import ReadRewards
from qsd_sdp.verification.result import Check, Verification
from qsd_sdp.verification.witness import Witness


class SolvedBlock(NamedTuple):
    """One block of the states' direct sum, in its own basis.

    `rewards` are the (m, d, d) states there, times their priors and the block's multiplicity.
    """

    name: str
    multiplicity: int
    rewards: Array
    povm: Array
    sigma: Array


def summed_bounds(
    reduction: Reduction, solved: dict[int, Verification], states_error: float
) -> tuple[float, float]:
    """`solved` has the verdicts by block. `states_error` is the states' representation error."""
    unsolved = (part.weight for index, part in enumerate(reduction.blocks) if index not in solved)
    allowance = reduction.representation_error + states_error + EPS
    lower = math.fsum(verdict.lower for verdict in solved.values()) - allowance
    upper = math.fsum([*(verdict.upper for verdict in solved.values()), *unsolved]) + allowance
    return max(lower, 0.0), min(upper, 1.0)


def summed_verdict(
    verdicts: Collection[Verification],
    bounds: tuple[float, float],
    tol: float,
    labels: Sequence[str] | None,
) -> Verification:
    """Each condition is reported for the block where it is worst, and the gap for the sum."""
    lower, upper = bounds
    checks = []
    for name in next(iter(verdicts)):
        worst = max((verdict[name] for verdict in verdicts), key=lambda check: check.residual)
        if name == "gap":
            gap = (upper - lower) / upper
            worst = Check(name=name, residual=gap, limit=tol, ok=gap <= tol, state=None)
        checks.append(worst)
    return Verification(
        ok=all(verdict.ok for verdict in verdicts) and all(check.ok for check in checks),
        lower=lower,
        upper=upper,
        checks=tuple(checks),
        score=math.fsum(verdict.score or 0.0 for verdict in verdicts),
        optimality_judged=True,
        labels=labels,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class SummedWitness:
    """The blocks' witnesses, and their expansion to the space of the products."""

    count: int
    dim: int
    reduction: Reduction
    #: By the block's index. A block that is missing was too light to matter.
    solved: dict[int, Witness]

    @cached_property
    def support(self) -> Array:
        return read_only(np.unique(np.concatenate([w.support for w in self.solved.values()])))

    @property
    def expandable(self) -> bool:
        return self.reduction.is_invertible

    def blocks(self) -> Iterator[SolvedBlock]:
        """A light block goes to the completing effect, and the sum of its rewards as sigma."""
        completing = next(iter(self.solved.values())).completing_effect
        for index, part in enumerate(self.reduction.blocks):
            reading = ReadRewards.of(part.operators())
            require_memory(48 * self.count * reading.dim**2, "expanding a block")
            rewards = reading.matrices(slice(None))
            if witness := self.solved.get(index):
                povm, sigma = witness.full_povm(), witness.full_sigma()
            else:
                povm = np.zeros((self.count, reading.dim, reading.dim), dtype=rewards.dtype)
                sigma = rewards.sum(axis=0)
                povm[self.support[completing]] = np.eye(reading.dim)
            yield SolvedBlock(part.name, part.multiplicity, rewards, povm, sigma)

    def full_effects(self) -> Array:
        return np.asarray(self.full_povm()[self.support])

    def full_povm(self) -> Array:
        self._require_expandable("the POVM")
        povms = [block.povm for block in self.blocks()]
        return self.reduction.invert_effects(povms).astype(complex)

    def full_sigma(self) -> Array:
        self._require_expandable("sigma")
        sigmas = [block.sigma for block in self.blocks()]
        return self.reduction.invert_sigma(sigmas).astype(complex)

    def _require_expandable(self, name: str) -> None:
        if not self.expandable:
            raise InputError(
                f"these copies are too many for {name} to be written out on their products; "
                "`solution.blocks` has it block by block"
            )
        require_memory(48 * self.count * self.dim**2, f"expanding {name}")
