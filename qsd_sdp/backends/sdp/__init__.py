"""The semidefinite program, Eq. (4) of the paper.

    minimise Tr sigma   such that   sigma >= rho_x for all x

The duals of the constraints are the effects of the optimal POVM.
"""

from collections.abc import Iterator

import cvxpy as cp

from qsd_sdp.backends import conic
from qsd_sdp.backends.embedding import Embedding
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core.forms import Operators


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    rewards, basis = rewards.in_span()
    scale = rewards.weights.max()  # Solvers do best on data of order one.
    rho = rewards.matrices() / scale
    embedding = Embedding.suited_to(rho, request.solver)

    sigma = embedding.hermitian_variable()
    above = embedding.above_each(sigma, rho)
    problem = cp.Problem(cp.Minimize(embedding.trace(sigma)), above)

    def read() -> conic.Found:
        return conic.Found(effects=embedding.duals(above), sigma=scale * embedding.value(sigma))

    return conic.proposals(problem, read, basis, request)
