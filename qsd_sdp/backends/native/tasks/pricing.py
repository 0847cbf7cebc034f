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
from qsd_sdp.backends.native.tasks.pieces import Pieces
from qsd_sdp.backends.protocol import Proposal, Request, TaskProposal
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import require_time
from qsd_sdp.core.costs import require_time_for
from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.program import Answer
from qsd_sdp.core.task_program import Budget, TaskAnswer, TaskProgram

# Each solve, and the search for the price, aims this factor below the tolerance.
_SAFETY_FACTOR = 4
_MIN_TOL = 1e-15  # No solve is asked for a smaller relative gap.
# Shifted rewards are similar to each other, which slows the ascent. Up to this dimension the
# interior-point method is quicker.
_SMALL_DIM = 32
_MAX_PRICES = 100  # A search usually tries about twenty prices.


class _Shifted:
    """A task's rewards, shifted to be positive so that they form a minimum-error problem.

    Each state's smallest reward is earned whatever the outcome. Subtracting it from all that
    state's rewards leaves the optimal POVMs unchanged, and `answer` adds it back to sigma.
    """

    def __init__(self, states: Array, weights: Array) -> None:
        require_time_for(8 * len(weights) * states.size)  # For the weighted sums of the states.
        worst = weights.min(axis=0)
        self._offset = np.tensordot(worst, states, axes=1)
        self._count = len(weights)
        self._rewards = Matrices.of(np.tensordot(weights - worst, states, axes=1))
        #: An upper bound on the optimum of the shifted rewards.
        self.size = float((weights - worst).max(axis=0) @ np.einsum("xii->x", states).real)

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
            require_time()
            best = proposal if best is None or proposal.gap < best.gap else best
            if best.gap <= gap:
                break
        assert best is not None
        return self.answer(best)


def _best_answers(
    pieces: Pieces, weights: Array, request: Request, gap: float
) -> tuple[list[Array], list[Array]]:
    """Each piece's optimal effects and sigma for these rewards, to a total duality gap of `gap`."""
    effects, sigmas = [], []
    for states in pieces.states:
        if states.shape[-1] == 1:  # The states commute, so name the largest reward at each place.
            rewards = np.tensordot(weights, states.real, axes=1)
            outcomes = np.arange(len(rewards)).reshape(-1, *[1] * (rewards.ndim - 1))
            effects.append((outcomes == rewards.argmax(axis=0)).astype(float))
            sigmas.append(rewards.max(axis=0))
        else:
            found = _Shifted(states, weights).best(request, gap / len(pieces.states))
            assert found.effects is not None and found.sigma is not None
            effects.append(found.effects)
            sigmas.append(found.sigma)
    return effects, sigmas


def propose_plain(program: TaskProgram, pieces: Pieces, request: Request) -> Iterator[TaskProposal]:
    gap = request.tol * program.scale / _SAFETY_FACTOR
    if len(pieces.states) > 1 or program.blocks:
        yield TaskProposal(
            partial(pieces.joined, *_best_answers(pieces, program.rewards, request, gap))
        )
        return
    shifted = _Shifted(pieces.states[0], program.rewards)

    def answer(proposal: Proposal) -> TaskAnswer:
        found = shifted.answer(proposal)
        assert found.effects is not None and found.sigma is not None
        return pieces.joined([found.effects], [found.sigma])

    for proposal in shifted.proposals(request, gap):
        yield TaskProposal(partial(answer, proposal), _SAFETY_FACTOR * proposal.gap / program.scale)


class _Strategy(NamedTuple):
    #: For each piece.
    effects: list[Array]
    score: float
    usage: float


def propose_within(
    program: TaskProgram, budget: Budget, pieces: Pieces, request: Request
) -> Iterator[TaskProposal]:
    """Search for the price l at which the best POVM for (rewards - l usage) meets the limit.

    The search keeps one POVM within the budget and one over it. The next price is the one at which
    the two earn the same, as in the cutting-plane method of Kelley, J. SIAM 8, 703 (1960). The
    answer is the mixture of the two that uses up the budget.
    """
    rewards, usage = pieces.operators(program.rewards), pieces.operators(budget.usage)

    def strategy(effects: list[Array]) -> _Strategy:
        score, used = (float(sum(map(np.vdot, each, effects)).real) for each in (rewards, usage))
        return _Strategy(effects, score, used)

    def answer(effects: list[Array], sigmas: list[Array], price: float) -> TaskAnswer:
        return replace(pieces.joined(effects, sigmas), multipliers=[np.array(price)])

    always_spare = list(map(np.zeros_like, rewards))
    for povm in always_spare:
        povm[budget.spare] = np.eye(povm.shape[-1])
    within_budget = over_budget = strategy(always_spare)
    limit = within_budget.usage + budget.safe_room
    price, upper = 0.0, np.inf
    for _ in range(_MAX_PRICES):
        weights = program.rewards - price * budget.usage
        effects, sigmas = _best_answers(pieces, weights, request, request.tol / _SAFETY_FACTOR**2)
        traces = (np.trace(sigma, axis1=-2, axis2=-1).sum().real for sigma in sigmas)
        # A high price magnifies the rounding in sigma, so its bound may only seem to be the best.
        if (bound := float(sum(traces)) + price * (limit + budget.uncertainty)) < upper:
            upper, certificate = bound, (sigmas, price)

        tried = strategy(effects)
        if tried.usage > limit:
            over_budget = tried
        else:
            within_budget = tried
        usage_range = over_budget.usage - within_budget.usage
        fraction = (limit - within_budget.usage) / usage_range if over_budget.usage > limit else 0.0
        pairs = zip(within_budget.effects, over_budget.effects, strict=True)
        mixture = strategy([(1 - fraction) * within + fraction * over for within, over in pairs])
        gap = max(upper - certificate[1] * budget.uncertainty - mixture.score, 0.0)
        yield TaskProposal(partial(answer, mixture.effects, *certificate), _SAFETY_FACTOR * gap)

        # Stop if the limit does not bind, or if what is left of the gap is rounding.
        if over_budget.usage <= limit or gap <= _MIN_TOL * (1 + certificate[1]):
            return
        previous, price = price, max((over_budget.score - within_budget.score) / usage_range, 0.0)
        if price == previous:
            return
