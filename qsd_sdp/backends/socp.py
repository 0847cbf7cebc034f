"""The conic quadratic program for qubits, Eq. (6) of the paper.

    minimise t   such that   |s - r_x| <= t - p_x for all x

The dual variable (w_x, e_x) of each cone gives the effect w_x I + e_x.pauli.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from qsd_sdp.backends import conic
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core import bloch
from qsd_sdp.core.forms import Operators


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    scale = rewards.weights.max()  # Solvers do best on data of order one.
    p = rewards.weights / scale
    r = rewards.centers / scale

    t = cp.Variable()
    s = cp.Variable((1, 3))
    cones = cp.SOC(t - p, s - r, axis=1)
    problem = cp.Problem(cp.Minimize(t), [cones])

    def read() -> conic.Found:
        w, e = cones.dual_value
        effects = 2 * bloch.to_matrices(np.column_stack([np.ravel(w), np.reshape(e, (-1, 3))]))
        sigma = scale * bloch.to_matrices(np.append(t.value, s.value))
        return conic.Found(effects=effects, sigma=sigma)

    return conic.proposals(problem, read, None, request)
