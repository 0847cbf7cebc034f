"""A primal-dual interior point with Nesterov-Todd scaling and Mehrotra's corrector.

The iterate is a POVM E and a sigma whose slacks Z_x = sigma - rho_x are, like the effects,
positive definite. The only free variable is sigma, so with scalings W_x the Newton system is
sum_x W_x dS W_x = B: one n^2 by n^2 Cholesky factorisation a step. The number of steps hardly
depends on how degenerate the states are.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qsd_sdp.backends.native.newton_system import NewtonSystem
from qsd_sdp.backends.native.polar import polar
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

# Within these, a step takes about a second at most, and the whole under 1 GB.
_MAX_DIM = 64
_MAX_ENTRIES = 2**21

_MAX_STEPS = 80  # Twenty are usual.
_START = 1.5  # Sigma starts as this multiple of the least feasible multiple of I.
_MARGIN = 8  # Aiming this far below the tolerance sets the vanishing effects apart from the rest.
_ROUNDING = 1e-15  # A relative gap that no step can lower.
_VANISHING = 1e-4  # Over m, the largest weight that may be taken for zero.

_REFINEMENTS = 2  # Solves for one direction. The second keeps the effects summing to I.
_LEAST_CENTRING = 1e-3  # A step never aims to lower the gap by more than this factor.
_FURTHEST = 2.0  # A boundary beyond this many full steps is as good as none.
_SHARE = 0.9  # A step goes this share of the way to the boundary,
_BONUS = 0.08  # and up to this much more when the predictor could go far.


class _Iterate(NamedTuple):
    effects: Array
    sigma: Array


class _Direction(NamedTuple):
    sigma: Array
    #: The changes of the effects and of the slacks, in the scaled space.
    effects: Array
    slacks: Array
    #: How many such steps lead to the boundary of each cone.
    primal_reach: float
    dual_reach: float


def affordable(rewards: Operators) -> bool:
    return rewards.dim <= _MAX_DIM and len(rewards) * rewards.dim**2 <= _MAX_ENTRIES


def propose(rewards: Operators, tol: float) -> Iterator[Proposal]:
    rho = rewards.matrices()
    identity = np.eye(rewards.dim, dtype=rho.dtype)
    iterate = _Iterate(
        effects=np.broadcast_to(identity / len(rho), rho.shape),
        sigma=_START * np.linalg.eigvalsh(rho).max() * identity,
    )
    for _ in range(_MAX_STEPS):
        try:
            iterate = _step(rho, iterate)
        except np.linalg.LinAlgError:  # It is as close to the boundary as doubles can tell.
            return
        effects, sigma = iterate
        gap = float(np.vdot(effects, sigma - rho).real / np.trace(sigma).real)
        if gap <= tol / _MARGIN:
            yield Proposal(partial(_answer, rho, iterate, prune=True), gap)
        yield Proposal(partial(_answer, rho, iterate, prune=False), _MARGIN * gap)
        if gap < _ROUNDING:
            return


def _step(rho: Array, iterate: _Iterate) -> _Iterate:
    scaled = _ScaledSpace(iterate.effects, iterate.sigma - rho)

    # Predictor: aim straight at a gap of zero, and see how far that can go.
    predictor = scaled.direction(-scaled.point)
    primal_length = min(predictor.primal_reach, 1)
    dual_length = min(predictor.dual_reach, 1)

    # Centring: the less of the gap that step would close, the nearer to the central path to aim.
    gap = float(np.sum(scaled.spectrum**2))
    moved_effects = scaled.point + primal_length * predictor.effects
    moved_slacks = scaled.point + dual_length * predictor.slacks
    centring = max((np.vdot(moved_effects, moved_slacks).real / gap) ** 2, _LEAST_CENTRING)

    # Corrector: aim at E Z = mu I, less the second-order term that the predictor left out.
    mu = centring * gap / scaled.spectrum.size
    second_order = hermitian(predictor.effects @ predictor.slacks)
    wanted = mu * np.eye(len(iterate.sigma)) - scaled.point**2 - second_order
    corrector = scaled.direction(scaled.divide(wanted))

    # Move, and stop short of the boundary.
    share = _SHARE + _BONUS * min(primal_length, dual_length)
    effects_change = min(share * corrector.primal_reach, 1) * scaled.unscale(corrector.effects)
    sigma_change = min(share * corrector.dual_reach, 1) * corrector.sigma
    return _Iterate(hermitian(iterate.effects + effects_change), iterate.sigma + sigma_change)


class _ScaledSpace:
    """Nesterov and Todd's R, in which R^-1 E R^-H and R^H Z R are the same diagonal `point`."""

    def __init__(self, effects: Array, slacks: Array) -> None:
        identity = np.eye(effects.shape[1])
        factor = np.linalg.cholesky(effects)
        _, self.spectrum, right = np.linalg.svd(adjoint(np.linalg.cholesky(slacks)) @ factor)
        self.point = self.spectrum[:, :, None] * identity
        self._roots = np.sqrt(self.spectrum)
        self._r = factor @ adjoint(right) / self._roots[:, None, :]
        self._r_adjoint = adjoint(self._r)
        self._system = NewtonSystem(self._r @ self._r_adjoint)
        self._missing = identity - effects.sum(axis=0)

    def unscale(self, effects: Array) -> Array:
        unscaled: Array = self._r @ effects @ self._r_adjoint
        return unscaled

    def divide(self, wanted: Array) -> Array:
        """Solve (point X + X point)/2 = wanted."""
        quotient: Array = 2 * wanted / (self.spectrum[:, :, None] + self.spectrum[:, None, :])
        return quotient

    def direction(self, target: Array) -> _Direction:
        """Solve dE + dZ = target, with effects that sum to I after the step."""
        effects = target
        sigma = np.zeros_like(self._missing)
        slacks = np.zeros_like(target)
        for _ in range(_REFINEMENTS):
            change = self._system.solve(self.unscale(effects).sum(axis=0) - self._missing)
            scaled = self._r_adjoint @ change @ self._r
            sigma = sigma + change
            effects = effects - scaled
            slacks = slacks + scaled
        return _Direction(
            sigma=sigma,
            effects=effects,
            slacks=slacks,
            primal_reach=self._reach(effects),
            dual_reach=self._reach(slacks),
        )

    def _reach(self, change: Array) -> float:
        relative = change / (self._roots[:, :, None] * self._roots[:, None, :])
        return 1 / max(-float(np.linalg.eigvalsh(relative).min()), 1 / _FURTHEST)


def _answer(rho: Array, iterate: _Iterate, *, prune: bool) -> Answer:
    """With `prune`, drop each direction whose weight is below its slack: it tends to zero."""
    effects, sigma = iterate
    weights, vectors = np.linalg.eigh(effects)
    if prune:
        slacks = np.einsum("xik,xik->xk", vectors.conj(), (sigma - rho) @ vectors).real
        vanishing = (weights < slacks / np.trace(sigma).real) & (weights < _VANISHING / len(rho))
        weights = np.where(vanishing, 0, weights)
    support = np.flatnonzero(weights[:, -1] > 0)
    factors = polar(adjoint(vectors * np.sqrt(np.maximum(weights, 0))[:, None, :])[support])
    return Answer(support=support, effects=adjoint(factors) @ factors, sigma=sigma)
