"""Solve for all the rewards at once: each method hands over to the next if it stalls."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from qsd_sdp.backends.native import ascent, interior, weights
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

_STEPS_ALONE = 20_000  # For the ascent, where no interior point is there to take over.
_STEPS_FIRST = 150  # Otherwise it gets this and n^2 more: about the interior point's time.


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    """The rewards must span their space."""
    if len(rewards) == 1 or rewards.dim == 1:
        yield Proposal(partial(_just_guess, rewards))
    elif len(rewards) == 2:
        yield Proposal(partial(_helstrom, rewards))
    else:
        if weights.applies(rewards):
            yield from weights.propose(rewards, tol)
        if interior.affordable(rewards):
            yield from ascent.propose(rewards, tol, steps=_STEPS_FIRST + rewards.dim**2)
            yield from interior.propose(rewards, tol)
        else:
            yield from ascent.propose(rewards, tol, steps=_STEPS_ALONE)


def _just_guess(rewards: Operators) -> Answer:
    best = np.array([rewards.weights.argmax()])
    return Answer(support=best, effects=np.eye(rewards.dim)[None], sigma=rewards.matrices(best)[0])


def _helstrom(rewards: Operators) -> Answer:
    """Guess the first of two states where rho_0 - rho_1 is positive."""
    first, second = rewards.matrices()
    values, vectors = np.linalg.eigh(first - second)
    parts = vectors[:, values > 0], vectors[:, values <= 0]
    support = np.flatnonzero([part.size for part in parts])
    return Answer(
        support=support,
        effects=np.array([parts[x] @ adjoint(parts[x]) for x in support]),
        sigma=second + (vectors * np.maximum(values, 0)) @ adjoint(vectors),
    )
