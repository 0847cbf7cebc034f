"""Choose the methods for a set of rewards. If one method stalls, the next takes over."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from qsd_sdp.backends.native import ascent, interior, weights
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

# The ascent gets this many steps if the problem is too large for the interior-point method.
_STEPS_ALONE = 20_000
# Otherwise it gets this many plus n^2, which take about as long as the interior-point method.
_STEPS_BEFORE_INTERIOR = 150


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    """The rewards must span their space."""
    if len(rewards) == 1 or rewards.dim == 1:
        yield Proposal(partial(guess_largest, rewards))
    elif len(rewards) == 2:
        yield Proposal(partial(_helstrom, rewards))
    else:
        if weights.applies(rewards):
            yield from weights.propose(rewards, tol)
        if interior.affordable(rewards):
            yield from ascent.propose(rewards, tol, steps=_STEPS_BEFORE_INTERIOR + rewards.dim**2)
            yield from interior.propose(rewards, tol)
        else:
            yield from ascent.propose(rewards, tol, steps=_STEPS_ALONE)


def guess_largest(rewards: Operators) -> Answer:
    """Always name the largest reward. This is optimal for one reward, and in one dimension."""
    best = np.array([rewards.weights.argmax()])
    sigma = rewards.matrices(best)[0] if rewards.dim == 1 else rewards.matrices().sum(axis=0)
    return Answer(support=best, effects=np.eye(rewards.dim)[None], sigma=sigma)


def _helstrom(rewards: Operators) -> Answer:
    """Guess the first of two states on the positive eigenspace of rho_0 - rho_1.

    Helstrom, Quantum Detection and Estimation Theory (Academic Press, 1976).
    """
    first, second = rewards.matrices()
    values, vectors = np.linalg.eigh(first - second)
    parts = vectors[:, values > 0], vectors[:, values <= 0]
    support = np.flatnonzero([part.size for part in parts])
    return Answer(
        support=support,
        effects=np.array([parts[x] @ adjoint(parts[x]) for x in support]),
        sigma=second + (vectors * np.maximum(values, 0)) @ adjoint(vectors),
    )
