"""The paper's procedure: the interior ball gives sigma, and its tangent directions the POVM."""

from collections.abc import Iterator

import numpy as np

from qsd_geometric.cases import Outcome, Step, four_cases
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core import bloch
from qsd_sdp.core.compact import Answer, States


def steps(states: States) -> Iterator[Step]:
    """The subsets tried, in order. The last one decides."""
    return four_cases(states.priors.tolist(), states.centers.tolist())


def propose(states: States, request: Request) -> Iterator[Proposal]:
    *_, last = steps(states)
    if last.outcome is not Outcome.DECIDED or last.s is None:
        raise GaveUp("none of the four cases applied")
    effects, sigma = (
        2 * bloch.to_matrices(last.effects),
        bloch.to_matrices(np.array([last.t, *last.s])),
    )
    yield Proposal(lambda: Answer(np.array(last.subset), effects, sigma), case=len(last.subset))
