"""The four cases for qubits of Deconinck and Terhal, Phys. Rev. A 81, 062304 (2010).

The interior ball of the deciding subset gives sigma, and the directions in which that ball touches
the subset's balls give the POVM.
"""

from collections.abc import Iterator

import numpy as np

from qsd_geometric.cases import Outcome, Step, four_cases
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core import bloch
from qsd_sdp.core.clock import require_time
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer


def steps(rewards: Operators) -> Iterator[Step]:
    """The subsets of states that the procedure tries, in order. The last one gives the answer."""
    return four_cases(rewards.weights.tolist(), rewards.centers.tolist())


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    for last in steps(rewards):
        if last.outcome is not Outcome.DECIDED:
            require_time()
    if last.outcome is not Outcome.DECIDED or last.s is None:
        raise GaveUp("none of the four cases applied")
    answer = Answer(
        support=np.array(last.subset),
        effects=2 * bloch.to_matrices(last.effects),
        sigma=bloch.to_matrices(np.array([last.t, *last.s])),
    )
    yield Proposal(lambda: answer, case=len(last.subset))
