"""Eq.

(qsdd): minimise Tr sigma such that sigma >= rho_x for all x. The constraints' duals are the POVM.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from qsd_sdp.backends import conic
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.backends.span import restrict
from qsd_sdp.core.compact import Array, States


def propose(states: States, request: Request) -> Iterator[Proposal]:
    states, basis = restrict(states)
    scale = states.priors.max()  # Solvers do best on data of order one.
    rho, n = states.weighted() / scale, states.dim

    # A Hermitian matrix is positive exactly when [[Re, -Im], [Im, Re]] is. The embedding is done
    # here because cvxpy's own reads only half of each dual, and takes only one state to a
    # constraint.
    real = cp.Variable((n, n), symmetric=True)
    sigma, is_complex = real, n > 1 and bool(rho.imag.any())
    if is_complex:
        upper = cp.vec_to_upper_tri(cp.Variable(n * (n - 1) // 2), strict=True)
        sigma = cp.bmat([[real, upper.T - upper], [upper - upper.T, real]])
    embedded = np.block([[rho.real, -rho.imag], [rho.imag, rho.real]]) if is_complex else rho.real
    if request.solver in ("CLARABEL", "SCS"):
        above = [cp.PSD(cp.broadcast_to(sigma, embedded.shape) - embedded)]
    else:  # cvxpy does not pass a batched constraint correctly to every solver.
        above = [cp.PSD(sigma - state) for state in embedded]
    problem = cp.Problem(cp.Minimize(cp.trace(real)), above)

    def read() -> tuple[Array, Array]:
        duals = np.reshape([constraint.dual_value for constraint in above], embedded.shape)
        if is_complex:
            return _complex(duals), scale * _complex(sigma.value) / 2
        return duals, scale * sigma.value

    return conic.proposals(problem, read, basis, request)


def _complex(blocks: Array) -> Array:
    """The adjoint of the embedding: [[A, B], [C, D]] gives (A + D) + i (C - B)."""
    n = blocks.shape[-1] // 2
    matrices: Array = (
        blocks[..., :n, :n] + blocks[..., n:, n:] + 1j * (blocks[..., n:, :n] - blocks[..., :n, n:])
    )
    return matrices
