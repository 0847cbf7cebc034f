"""The fixed-point iteration of Jezek, Rehacek and Fiurasek, on thin factors, accelerated.

With E^x = B_x^H B_x, a step replaces the stacked blocks B_x rho_x by their polar factor. Optimal
effects have low rank, so rows that die out are dropped: with k rows in a block, a step costs
m k n^2 + n^3. A round has three parts. Momentum brings the iterate near the optimum, Anderson's
extrapolation finishes, and if that stalls, two moves that no step can make get it going again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.native.anderson import HISTORY, Anderson
from qsd_sdp.backends.native.exchange import exchange
from qsd_sdp.backends.native.polar import Polar, polar
from qsd_sdp.backends.native.reward_operations import kernel_for
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

#: Arrays of the size of the factors that are alive at once.
COPIES = 2 * HISTORY + 10

# Steps.
_LIFT = 1e-3  # The share of the tolerance that keeping the polar factor defined may cost.
_SLOPPY = 20.0  # The squared change of the Gram matrix that is let pass, against the residual.
_ROUND_SIGMA = 4  # Up to this condition number of sigma, the residual is not weighted by it.

# Momentum.
_FIRST_RUN = 10  # Its steps in the first round. Each later round has twice as many,
_LONGEST_RUN = 400  # up to this.
_PRUNE_EVERY = 5  # Steps between looks for rows that have died.
_DYING = 0.02  # Over m, the weight below which a row is dead. One dropped by mistake is revived,
_CAUTION = 30  # and each later round lowers that weight by this factor,
_LEAST_DYING = 1e-14  # down to this.

# When to stop.
_GAP_OVER_RESIDUAL = 6  # The usual ratio, which sets the first target for the residual.
_NEAR = 100  # The largest such ratio that more steps are expected to close,
_FURTHER = 3  # by lowering the residual by this factor before the next offer.
_PATIENCE = 2 * HISTORY  # This many steps that do not halve the residual are a stall.
_ROUNDING = 1e-15  # A residual that no step can lower.
_LEAST_TARGET = 1e-16
_DEAD_EFFECT = 1e-12  # An effect with a smaller trace is first offered as zero, at any tolerance.
_SPARE = 0.9  # The share of the tolerance that the quick test of sigma may use.

# After a stall.
_STUCK = 4  # A violation this many times the residual needs reviving,
_ALSO_STUCK = 0.01  # and so does any that has this share of the worst.


def propose(rewards: Operators, tol: float, *, steps: int) -> Iterator[Proposal]:
    ascent = _Ascent(rewards, tol, steps)
    yield ascent.progress(ascent.factors)
    run = _FIRST_RUN
    while True:
        yield from ascent.with_momentum(run)
        yield from ascent.with_extrapolation()
        if ascent.steps_left == 0:
            return
        ascent.escape()
        run = min(2 * run, _LONGEST_RUN)


class _Ascent:
    def __init__(self, rewards: Operators, tol: float, steps: int) -> None:
        self.rewards = rewards
        self.tol = tol
        self.steps_left = steps
        self.kernel = kernel_for(rewards)(rewards)
        lift = _LIFT * tol * float(rewards.weights.max()) / rewards.dim
        self.factors, self.push = self.kernel.iteration(lift)
        self.polar = Polar()
        self.dying = _DYING / len(rewards)
        #: Of B_x rho_x = B_x sigma, at the last step.
        self.residual = 1.0
        self.target = tol / _GAP_OVER_RESIDUAL
        #: From the last offer: its sigma, and how far each state sticks out, as a relative gap.
        self.sigma: Array = np.empty(0)
        self.excess: Array = np.empty(0)

    def step(self, factors: Array) -> tuple[Array, Array]:
        """Return the next factors and the move to them, and record the residual."""
        following = self.polar(self.push(factors), _SLOPPY * self.residual)
        move = following - factors
        spectrum = self.polar.values
        dim = len(spectrum)
        if spectrum[-1] > spectrum[0] > spectrum[-1] / _ROUND_SIGMA:
            self.residual = math.sqrt(np.vdot(move, move).real / dim)
        else:
            weighted = move.reshape(-1, dim) @ (self.polar.vectors * spectrum)
            self.residual = math.sqrt(dim * np.vdot(weighted, weighted).real) / spectrum.sum()
        self.steps_left -= 1
        return following, move

    def with_momentum(self, steps: int) -> Iterator[Proposal]:
        """Nesterov's momentum, restarted whenever the step turns against it."""
        previous = self.factors
        streak = 0
        for count in range(1, min(steps, self.steps_left) + 1):
            if count % _PRUNE_EVERY == 0 and self.factors.shape[1] > 1:
                kept = _live_rows(self.factors, self.dying)
                self.factors = kept @ self.factors
                previous = kept @ previous
            momentum = streak / (streak + 3) * (self.factors - previous)
            following, move = self.step(self.factors + momentum)
            streak = streak + 1 if np.vdot(move, following - self.factors).real > 0 else 0
            previous = self.factors
            self.factors = following
            yield self.progress(following)
            if self.residual <= self.target:
                return

    def with_extrapolation(self) -> Iterator[Proposal]:
        """Keep the best iterate, and offer it whenever it meets the target or has stalled."""
        point = self.factors
        anderson = Anderson(like=point)
        best = self.residual
        milestone = best
        idle_steps = 0
        # Where sigma is tiny, as in the tail of a thermal state, large moves mean little. Weighting
        # them by its root keeps them from steering the extrapolation.
        metric = None
        if self.polar.ill_conditioned:
            metric = self.polar.vectors * np.sqrt(self.polar.values)
        while True:
            stalled = idle_steps > _PATIENCE or self.steps_left == 0
            if stalled or best <= self.target:
                yield from self.offer()
                # A gap of the order of the residual needs only more steps. A larger one needs a
                # way out.
                if stalled or self.excess.max() > _NEAR * best or best < _ROUNDING:
                    self.residual = best
                    return
                self.target = best / _FURTHER
            following, move = self.step(point)
            if self.residual < best:
                best = self.residual
                self.factors = following
            idle_steps += 1
            if best < milestone / 2:
                milestone = best
                idle_steps = 0
            yield self.progress(following)
            point = anderson.next_point(following, move if metric is None else move @ metric)

    def escape(self) -> None:
        """Get out of a stall, and be more careful in the next round."""
        worst = self.excess.max()
        if worst > _STUCK * self.residual:
            violated = self.excess > _ALSO_STUCK * worst
            self.factors = self.kernel.revive(self.factors, self.sigma, violated)
        self.factors = exchange(self.kernel, self.factors)
        self.dying = max(self.dying / _CAUTION, _LEAST_DYING)
        self.target = max(self.target / 2, _LEAST_TARGET)

    def progress(self, factors: Array) -> Proposal:
        """An iterate on the way. Its gap is unknown, and is given as too large to verify."""
        return Proposal(partial(self.answer, factors), max(self.residual, 2 * self.tol))

    def offer(self) -> Iterator[Proposal]:
        """Propose the iterate with its true gap: without the dead effects, then with them."""
        dim = self.rewards.dim
        for negligible in (max(self.tol, _DEAD_EFFECT), 0.0):
            answer = self.answer(self.factors, negligible)
            build = partial(replace, answer)
            self.sigma = np.asarray(answer.sigma)
            unit = np.trace(self.sigma).real / dim  # Raising sigma by this times I is a gap of 1.
            allowed = _SPARE * self.tol
            if self.kernel.plainly_covered_by(self.sigma + allowed * unit * np.eye(dim)):
                yield Proposal(build, allowed)
            self.excess = self.kernel.violations(self.sigma) / unit
            yield Proposal(build, float(self.excess.max()))
            if len(answer.support) == len(self.rewards):
                return

    def answer(self, factors: Array, negligible: float = 0.0) -> Answer:
        traces = np.einsum("xki,xki->x", factors.conj(), factors).real
        support = np.flatnonzero(traces > negligible)
        return self.kernel.answer(support, polar(factors[support]))


def _live_rows(factors: Array, dying: float) -> Array:
    """For each block, the combinations of its rows that carry weight. All keep equally many."""
    weights, vectors = np.linalg.eigh(factors @ adjoint(factors))
    alive = int((weights > dying).sum(axis=1).max())
    return adjoint(vectors[:, :, -alive:])
