"""Tasks that reduce to minimum error: those with any rewards, and those with one budget.

A budget is moved into the objective by a Lagrange multiplier, which is called its price.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qsd_sdp.backends import native
from qsd_sdp.backends.native import interior
from qsd_sdp.backends.native.subspaces import expanded
from qsd_sdp.backends.protocol import Proposal, Request, TaskProposal
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.program import Answer
from qsd_sdp.core.task_program import Budget, TaskAnswer, TaskProgram
from qsd_sdp.core.tolerances import EPS

_MARGIN = 4  # Each solve, and the search for the price, aims this factor below the tolerance.
_MIN_TOL = 1e-15  # No solve is asked for a smaller relative gap.
# Shifted rewards are similar to each other, which slows the ascent. Up to this dimension the
# interior-point method is quicker.
_SMALL_DIM = 32
_MAX_PRICES = 100  # A search usually tries about twenty prices.
# A mixture stays this far inside its budget, so that rounding cannot take it over the limit.
_BUDGET_MARGIN = 4 * EPS


class _Shifted:
    """A task's rewards, shifted to be positive so that they form a minimum-error problem.

    Each state's smallest reward is earned whatever the outcome. Subtracting it from all that
    state's rewards leaves the optimal POVMs unchanged, and `answer` adds it back to sigma.
    """

    def __init__(self, program: TaskProgram, weights: Array) -> None:
        worst = weights.min(axis=0)
        self._offset = program.operators(worst)
        self._count = len(weights)
        self._rewards = Matrices.of(program.operators(weights - worst))
        #: An upper bound on the optimum of the shifted rewards.
        self.size = float((weights - worst).max(axis=0).sum())

    def proposals(self, request: Request, gap: float) -> Iterator[Proposal]:
        """Solve to an absolute duality gap of `gap`. The proposals' gaps are absolute too."""
        rewards = self._rewards
        if self.size == 0:  # Every POVM is optimal.
            identity = np.eye(rewards.dim)
            yield Proposal(partial(Answer, np.arange(1), identity[None], 0 * identity))
            return
        tol = max(gap / self.size, _MIN_TOL)
        if len(rewards) > 2 and rewards.dim <= _SMALL_DIM and interior.affordable(rewards):
            found = interior.propose(rewards, tol)
        else:
            found = native.propose(rewards, request._replace(tol=tol))
        yield from (proposal._replace(gap=proposal.gap * self.size) for proposal in found)

    def answer(self, proposal: Proposal) -> TaskAnswer:
        found = expanded(proposal.build())
        assert found.effects is not None and found.sigma is not None
        effects = np.zeros((self._count, *found.sigma.shape), dtype=found.effects.dtype)
        effects[found.support] = found.effects
        return TaskAnswer(effects=effects, sigma=found.sigma + self._offset)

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
    """Search for the price l at which the best POVM for (rewards - l usage) meets the limit.

    The search keeps one POVM within the budget and one over it. The next price is the one at which
    the two earn the same, as in the cutting-plane method of Kelley, J. SIAM 8, 703 (1960). The
    answer is the mixture of the two that uses up the budget.
    """
    rewards, usage = program.operators(program.rewards), program.operators(budget.usage)

    def strategy(effects: Array) -> _Strategy:
        return _Strategy(
            effects, *(float(np.vdot(each, effects).real) for each in (rewards, usage))
        )

    always_spare = np.zeros_like(rewards)
    always_spare[budget.spare] = np.eye(program.dim)
    within_budget = over_budget = strategy(always_spare)
    limit = max(budget.limit - _BUDGET_MARGIN, within_budget.usage)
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
            over_budget = tried
        else:
            within_budget = tried
        usage_range = over_budget.usage - within_budget.usage
        fraction = (limit - within_budget.usage) / usage_range if over_budget.usage > limit else 0.0
        mixture = strategy((1 - fraction) * within_budget.effects + fraction * over_budget.effects)
        answer = partial(replace, certificate, effects=mixture.effects)
        yield TaskProposal(answer, _MARGIN * max(upper - mixture.score, 0.0))

        if over_budget.usage <= limit:  # The limit does not bind.
            return
        previous, price = price, max((over_budget.score - within_budget.score) / usage_range, 0.0)
        if price == previous:
            return
