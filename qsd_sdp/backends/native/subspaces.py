"""Carry an answer that was found in a subspace back to the whole space."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint, projectors
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.program import Answer


def within(basis: Array | None, proposals: Iterator[Proposal]) -> Iterator[Proposal]:
    """Mark proposals as acting on the span of `basis`."""

    def build(proposal: Proposal) -> Answer:
        return replace(proposal.build(), basis=basis)

    if basis is None:
        return proposals
    return (Proposal(partial(build, proposal), proposal.gap) for proposal in proposals)


def expanded(answer: Answer) -> Answer:
    """The same answer as matrices on the whole space. The first effect gets the complement."""
    assert answer.effects is not None
    effects = projectors(answer.effects) if answer.effects.ndim == 2 else answer.effects
    basis = answer.basis
    if basis is None:
        return replace(answer, effects=effects)
    effects = basis @ effects @ adjoint(basis)
    effects[0] += np.eye(len(basis)) - basis @ adjoint(basis)
    sigma = basis @ answer.sigma @ adjoint(basis)
    return Answer(support=answer.support, effects=effects, sigma=sigma)
