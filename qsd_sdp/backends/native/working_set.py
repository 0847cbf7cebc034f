"""At most n^2 states matter: solve a subset, add the states left uncovered, and repeat."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.native import methods
from qsd_sdp.backends.native.reward_operations import kernel_for
from qsd_sdp.backends.native.subspaces import expanded, within
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

_MAX_ROUNDS = 60  # Each adds its worst violators for good; five or so are usual.
_MARGIN = 16  # A subset is solved this much more tightly, so that its own error is no violation.


def _batch_size(dim: int) -> int:
    """How many states a round adds: twice the most that can matter, and a few for small n."""
    return 2 * dim**2 + 16


def largest_size(dim: int) -> int:
    """About the most states that are worked on at once."""
    return 4 * _batch_size(dim)


def pays(rewards: Operators) -> bool:
    """Whether there are well over two batches of states."""
    return rewards.dim > 1 and len(rewards) > 2 * _batch_size(rewards.dim) + 32


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    dim, batch = rewards.dim, _batch_size(rewards.dim)
    kernel, inner_tol = kernel_for(rewards)(rewards), tol / _MARGIN
    sample = np.random.default_rng(0).choice(len(rewards), batch, replace=False)
    heaviest = np.argpartition(rewards.weights, -dim)[-dim:]
    working = np.union1d(sample, heaviest)
    gap = 1.0
    for _ in range(_MAX_ROUNDS):
        subset, basis = rewards.take(working).in_span()
        best = None
        for proposal in within(basis, methods.propose(subset, inner_tol)):
            if best is None or proposal.gap <= best.gap:
                best = proposal
            if proposal.gap <= inner_tol:
                break
            yield Proposal(partial(_among_all, best, working), gap)
        assert best is not None

        sigma = _among_all(best, working).sigma
        assert sigma is not None
        excess = kernel.violations(sigma) * dim / np.trace(sigma).real
        gap = min(1.0, max(float(excess.max()), best.gap))
        yield Proposal(partial(_among_all, best, working), gap)

        excess[working] = 0
        if not excess.max() > inner_tol:
            return
        worst = np.argpartition(excess, -batch)[-batch:]
        working = np.union1d(working, worst[excess[worst] > 0])


def _among_all(proposal: Proposal, working: Array) -> Answer:
    """A subset's answer for all states, which may reach beyond the subset's span."""
    answer = proposal.build()
    answer = answer if answer.basis is None else expanded(answer)
    return replace(answer, support=working[answer.support])
