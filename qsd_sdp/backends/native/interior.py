"""The interior-point method for minimum error, where the POVM has no restriction.

The only dual variable is sigma. With the scaling matrices W_x, the Schur complement is the map
S -> sum_x W_x S W_x, so each step needs one Cholesky factorisation of size n^2 by n^2.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from qsd_sdp.backends.native.polar import polar
from qsd_sdp.backends.native.predictor_corrector import Blocks, ConicProgram, Iterate, iterates
from qsd_sdp.backends.native.schur_complement import SchurComplement
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

# Within these limits a step takes at most about a second, and the method needs under 1 GB.
_MAX_DIM = 64
_MAX_ENTRIES = 2**21

_START_FACTOR = 1.5  # Sigma starts as this factor times the smallest feasible multiple of I.
# The method aims this factor below the tolerance, where the eigenvalues of the effects that tend to
# zero are well separated from the others.
_MARGIN = 8
_ROUNDING_LEVEL = 1e-15  # No step can lower a relative duality gap of this size.
_MAX_PRUNED_WEIGHT = 1e-4  # An eigenvalue of an effect is pruned only if it is below this over m.


class _AnyPovm(ConicProgram):
    """X is the POVM, y is sigma, A(X) = sum_x E^x, and the slacks are Z_x = sigma - rho_x."""

    def __init__(self, rho: Array) -> None:
        self._identity = np.eye(rho.shape[1], dtype=rho.dtype)
        self.objective, self.right_side = [rho], [self._identity]

    def start(self) -> Iterate:
        (rho,) = self.objective
        effects = np.broadcast_to(self._identity / len(rho), rho.shape)
        return Iterate([effects], [_START_FACTOR * np.linalg.eigvalsh(rho).max() * self._identity])

    def constraint_map(self, primal: Blocks) -> Blocks:
        return [primal[0].sum(axis=0)]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        return dual

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        system = SchurComplement(scalings[0])
        return lambda rhs: [system.solve(rhs[0])]


def affordable(rewards: Operators) -> bool:
    return rewards.dim <= _MAX_DIM and len(rewards) * rewards.dim**2 <= _MAX_ENTRIES


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    rho = rewards.matrices()
    for iterate, absolute_gap in iterates(_AnyPovm(rho)):
        gap = absolute_gap / float(np.trace(iterate.dual[0]).real)
        if gap <= tol / _MARGIN:
            yield Proposal(partial(_answer, rho, iterate, prune=True), gap)
        yield Proposal(partial(_answer, rho, iterate, prune=False), _MARGIN * gap)
        if gap < _ROUNDING_LEVEL:
            return


def _answer(rho: Array, iterate: Iterate, *, prune: bool) -> Answer:
    """Turn an iterate into a complete POVM and its sigma.

    By complementary slackness, along each eigenvector of an effect either the eigenvalue or the
    slack tends to zero. With `prune`, a small eigenvalue that is below its slack is set to zero.
    """
    (effects,), (sigma,) = iterate
    weights, vectors = np.linalg.eigh(effects)
    if prune:
        slacks = np.einsum("xik,xik->xk", vectors.conj(), (sigma - rho) @ vectors).real
        vanishing = (weights < slacks / np.trace(sigma).real) & (
            weights < _MAX_PRUNED_WEIGHT / len(rho)
        )
        weights = np.where(vanishing, 0, weights)
    support = np.flatnonzero(weights[:, -1] > 0)
    factors = polar(adjoint(vectors * np.sqrt(np.maximum(weights, 0))[:, None, :])[support])
    return Answer(support=support, effects=adjoint(factors) @ factors, sigma=sigma)
