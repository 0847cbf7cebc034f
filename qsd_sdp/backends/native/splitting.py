"""Solve each block that the rewards share on its own, and put the answers together.

The verifier sees the whole answer, so a wrong split could cost time but cannot give a wrong result.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from qsd_sdp import reductions
from qsd_sdp.backends.native.methods import guess_largest
from qsd_sdp.backends.native.subspaces import expanded
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer
from qsd_sdp.reductions import Reduction

_NEGLECTED_FRACTION = 0.1  # The split may cost this fraction of the tolerance.
_MARGIN = 2  # Each block is solved this many times more tightly than the whole.

Solve = Callable[[Operators, float], Iterator[Proposal]]


def common_blocks(rewards: Operators, tol: float) -> Reduction | None:
    """The rewards' common blocks, if the entries outside them are negligible at this tolerance."""
    return reductions.common_blocks(
        rewards, largest_error=_NEGLECTED_FRACTION * tol * rewards.weights.max()
    )


def propose(reduction: Reduction, tol: float, solve: Solve) -> Iterator[Proposal]:
    """Solve one block after another. Until its turn, a block's answer is to guess blindly."""
    blocks = [block.operators() for block in reduction.blocks]
    answers: list[Callable[[], Answer]] = [partial(guess_largest, rewards) for rewards in blocks]
    # A block whose weight is below this cannot matter, whatever its answer is.
    negligible = (
        _NEGLECTED_FRACTION * tol * max(rewards.weights.max() for rewards in blocks) / len(blocks)
    )
    gaps = []
    for index, rewards in enumerate(blocks):
        if rewards.dim == 1 or rewards.weights.sum() <= negligible:
            continue
        best = Proposal(answers[index], gap=1.0)
        for proposal in solve(rewards, tol / _MARGIN):
            best = min(best, proposal, key=lambda offer: offer.gap)
            if best.gap <= tol / _MARGIN:
                break
            yield Proposal(partial(_joined, reduction, list(answers)), gap=1.0)
        answers[index] = best.build
        gaps.append(best.gap)
    yield Proposal(partial(_joined, reduction, answers), gap=max(gaps, default=0.0))


def _joined(reduction: Reduction, builders: Sequence[Callable[[], Answer]]) -> Answer:
    """The answer on the whole space, from one answer for each block."""
    answers = [expanded(build()) for build in builders]
    support = np.unique(np.concatenate([answer.support for answer in answers]))
    povms, sigmas = [], []
    for answer in answers:
        assert answer.effects is not None and answer.sigma is not None
        povm = np.zeros((len(support), *answer.sigma.shape), dtype=answer.effects.dtype)
        povm[np.searchsorted(support, answer.support)] = answer.effects
        povms.append(povm)
        sigmas.append(answer.sigma)
    return Answer(
        support=support,
        effects=reduction.invert_effects(povms),
        sigma=reduction.invert_sigma(sigmas),
    )
