"""A working-set method for many states in a small dimension.

Some optimal POVM has at most n^2 non-zero effects, so most states do not matter. Each round solves
a subset, and then adds the states that violate sigma >= rho_x most. The idea is that of Clarkson,
J. ACM 42, 488 (1995).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.native import methods
from qsd_sdp.backends.native.reward_operations import operations_for
from qsd_sdp.backends.native.subspaces import expanded, within
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

_MAX_ROUNDS = 60  # No state ever leaves the working set, and about five rounds are usual.
# A subset is solved this many times more tightly than the whole, so that the error of its solution
# is not mistaken for a violation.
_MARGIN = 16


def _batch_size(dim: int) -> int:
    """How many states a round adds: twice the most that can matter, and a few for small n."""
    return 2 * dim**2 + 16


def largest_size(dim: int) -> int:
    """About the most states that are worked on at once."""
    return 4 * _batch_size(dim)


def is_worthwhile(rewards: Operators) -> bool:
    """Whether there are well over two batches of states."""
    return rewards.dim > 1 and len(rewards) > 2 * _batch_size(rewards.dim) + 32


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    dim, batch = rewards.dim, _batch_size(rewards.dim)
    operations, inner_tol = operations_for(rewards)(rewards), tol / _MARGIN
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
        violations = operations.violations(sigma) * dim / np.trace(sigma).real
        gap = min(1.0, max(float(violations.max()), best.gap))
        yield Proposal(partial(_among_all, best, working), gap)

        violations[working] = 0
        if not violations.max() > inner_tol:
            return
        worst = np.argpartition(violations, -batch)[-batch:]
        working = np.union1d(working, worst[violations[worst] > 0])


def _among_all(proposal: Proposal, working: Array) -> Answer:
    """Restate a subset's answer with the indices of all states, and on the whole space."""
    answer = proposal.build()
    answer = answer if answer.basis is None else expanded(answer)
    return replace(answer, support=working[answer.support])
