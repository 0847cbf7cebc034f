"""The interior point for a plain POVM.

The only free variable is sigma, so with scalings W_x the Newton system is sum_x W_x dS W_x = B:
one n^2 by n^2 Cholesky factorisation a step.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from qsd_sdp.backends.native.polar import polar
from qsd_sdp.backends.native.predictor_corrector import Blocks, Conic, Iterate, iterates
from qsd_sdp.backends.native.schur_complement import NewtonSystem
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

# Within these, a step takes about a second at most, and the whole under 1 GB.
_MAX_DIM = 64
_MAX_ENTRIES = 2**21

_START = 1.5  # Sigma starts as this multiple of the least feasible multiple of I.
_MARGIN = 8  # Aiming this far below the tolerance sets the vanishing effects apart from the rest.
_ROUNDING = 1e-15  # A relative gap that no step can lower.
_VANISHING = 1e-4  # Over m, the largest weight that may be taken for zero.


class _AnyPovm(Conic):
    """X is the POVM, y is sigma, and Z_x = sigma - rho_x."""

    def __init__(self, rho: Array) -> None:
        self._identity = np.eye(rho.shape[1], dtype=rho.dtype)
        self.costs, self.bounds = [rho], [self._identity]

    def start(self) -> Iterate:
        (rho,) = self.costs
        effects = np.broadcast_to(self._identity / len(rho), rho.shape)
        return Iterate([effects], [_START * np.linalg.eigvalsh(rho).max() * self._identity])

    def gather(self, primal: Blocks) -> Blocks:
        return [primal[0].sum(axis=0)]

    def spread(self, dual: Blocks) -> Blocks:
        return dual

    def newton(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        system = NewtonSystem(scalings[0])
        return lambda right_side: [system.solve(right_side[0])]


def affordable(rewards: Operators) -> bool:
    return rewards.dim <= _MAX_DIM and len(rewards) * rewards.dim**2 <= _MAX_ENTRIES


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    rho = rewards.matrices()
    for iterate, absolute_gap in iterates(_AnyPovm(rho)):
        gap = absolute_gap / float(np.trace(iterate.dual[0]).real)
        if gap <= tol / _MARGIN:
            yield Proposal(partial(_answer, rho, iterate, prune=True), gap)
        yield Proposal(partial(_answer, rho, iterate, prune=False), _MARGIN * gap)
        if gap < _ROUNDING:
            return


def _answer(rho: Array, iterate: Iterate, *, prune: bool) -> Answer:
    """With `prune`, drop each direction whose weight is below its slack: it tends to zero."""
    (effects,), (sigma,) = iterate
    weights, vectors = np.linalg.eigh(effects)
    if prune:
        slacks = np.einsum("xik,xik->xk", vectors.conj(), (sigma - rho) @ vectors).real
        vanishing = (weights < slacks / np.trace(sigma).real) & (weights < _VANISHING / len(rho))
        weights = np.where(vanishing, 0, weights)
    support = np.flatnonzero(weights[:, -1] > 0)
    factors = polar(adjoint(vectors * np.sqrt(np.maximum(weights, 0))[:, None, :])[support])
    return Answer(support=support, effects=adjoint(factors) @ factors, sigma=sigma)
