"""Tasks that reduce to minimum error: any rewards, and rewards with a price on a budget."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qsd_sdp.backends import native
from qsd_sdp.backends.native import interior
from qsd_sdp.backends.protocol import Proposal, Request, TaskProposal
from qsd_sdp.core.algebra import adjoint, projectors
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.program import Answer
from qsd_sdp.core.task_program import Budget, TaskAnswer, TaskProgram
from qsd_sdp.core.tolerances import EPS

_MARGIN = 4  # Each solve aims this far below the tolerance, and so does the search.
_TIGHTEST = 1e-15  # No solve is asked for a smaller relative gap.
_SMALL_DIM = 32  # Shifted rewards are much alike. Up to here the interior point is then quicker.
_MAX_PRICES = 100  # Twenty are usual.
_SAFETY = 4 * EPS  # A mixture stays this far inside its budget, so that rounding cannot break it.


class _Shifted:
    """Rewards made positive: each state's worst reward is paid whatever the outcome."""

    def __init__(self, program: TaskProgram, weights: Array) -> None:
        worst = weights.min(axis=0)
        self._paid = program.operators(worst)
        self._count = len(weights)
        self._rewards = Matrices.of(program.operators(weights - worst))
        #: No optimum of the positive rewards exceeds this.
        self.size = float((weights - worst).max(axis=0).sum())

    def proposals(self, request: Request, gap: float) -> Iterator[Proposal]:
        """`gap` is absolute, and so are those of the proposals."""
        rewards = self._rewards
        if self.size == 0:  # Every POVM is optimal.
            identity = np.eye(rewards.dim)
            yield Proposal(partial(Answer, np.arange(1), identity[None], 0 * identity))
            return
        tol = max(gap / self.size, _TIGHTEST)
        if len(rewards) > 2 and rewards.dim <= _SMALL_DIM and interior.affordable(rewards):
            found = interior.propose(rewards, tol)
        else:
            found = native.propose(rewards, request._replace(tol=tol))
        yield from (proposal._replace(gap=proposal.gap * self.size) for proposal in found)

    def answer(self, proposal: Proposal) -> TaskAnswer:
        found = proposal.build()
        assert found.effects is not None
        assert found.sigma is not None
        used = projectors(found.effects) if found.effects.ndim == 2 else found.effects
        sigma, dim = found.sigma, self._rewards.dim
        if (basis := found.basis) is not None:
            used, sigma = basis @ used @ adjoint(basis), basis @ sigma @ adjoint(basis)
            used[0] += np.eye(dim) - basis @ adjoint(basis)
        effects = np.zeros((self._count, dim, dim), dtype=used.dtype)
        effects[found.support] = used
        return TaskAnswer(effects=effects, sigma=sigma + self._paid)

    def best(self, request: Request, gap: float) -> TaskAnswer:
        best = None
        for proposal in self.proposals(request, gap):
            request.require_time()
            best = proposal if best is None or proposal.gap < best.gap else best
            if best.gap <= gap:
                break
        assert best is not None
        return self.answer(best)


def propose_plain(program: TaskProgram, request: Request) -> Iterator[TaskProposal]:
    shifted = _Shifted(program, program.rewards)
    for proposal in shifted.proposals(request, request.tol * program.scale / _MARGIN):
        yield TaskProposal(
            partial(shifted.answer, proposal), _MARGIN * proposal.gap / program.scale
        )


class _Strategy(NamedTuple):
    effects: Array
    score: float
    usage: float


def propose_within(
    program: TaskProgram, budget: Budget, request: Request
) -> Iterator[TaskProposal]:
    """Search for the price l at which the best POVM for rewards - l usage just meets the limit.

    One POVM is kept on each side of the limit. The next price is where the two earn the same, and
    the answer is their mixture.
    """
    rewards, usage = program.operators(program.rewards), program.operators(budget.usage)

    def strategy(effects: Array) -> _Strategy:
        return _Strategy(
            effects, *(float(np.vdot(each, effects).real) for each in (rewards, usage))
        )

    always_spare = np.zeros_like(rewards)
    always_spare[budget.spare] = np.eye(program.dim)
    thrifty = lavish = strategy(always_spare)
    limit = max(budget.limit - _SAFETY, thrifty.usage)
    price, upper, certificate = 0.0, np.inf, TaskAnswer()
    for _ in range(_MAX_PRICES):
        shifted = _Shifted(program, program.rewards - price * budget.usage)
        found = shifted.best(request, request.tol / _MARGIN**2)
        assert found.effects is not None
        assert found.sigma is not None
        if (bound := float(np.trace(found.sigma).real) + price * budget.limit) < upper:
            upper = bound
            certificate = TaskAnswer(sigma=found.sigma, multipliers=[np.array(price)])

        tried = strategy(found.effects)
        if tried.usage > limit:
            lavish = tried
        else:
            thrifty = tried
        spread = lavish.usage - thrifty.usage
        share = (limit - thrifty.usage) / spread if lavish.usage > limit else 0.0
        mixture = strategy((1 - share) * thrifty.effects + share * lavish.effects)
        answer = partial(replace, certificate, effects=mixture.effects)
        yield TaskProposal(answer, _MARGIN * max(upper - mixture.score, 0.0))

        if lavish.usage <= limit:  # The limit does not bind.
            return
        previous, price = price, max((lavish.score - thrifty.score) / spread, 0.0)
        if price == previous:
            return
