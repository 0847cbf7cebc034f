"""The fixed-point iteration of Jezek, Rehacek and Fiurasek, on thin factors, accelerated.

With E^x = B_x^H B_x, a step replaces the stacked blocks B_x rho_x by their polar factor. Optimal
effects have low rank, so rows that die out are dropped: with k rows in a block, a step costs m k
n^2 + n^3. Momentum brings the iterate near the optimum, and Anderson's extrapolation finishes.
Between rounds, the moves in `escape` get it out of a stall.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg.lapack import dsysv

from qsd_sdp.backends.native import escape
from qsd_sdp.backends.native.algebra import Polar, adjoint, covers, hermitian, polar, violations
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.compact import Answer, Array, States

_HISTORY = 20  # Steps that Anderson's extrapolation remembers.
_WARM = 20  # Steps with momentum in the first round.
_EVERY = 5  # Steps between looks for rows that have died.
# Over m, the weight below which a row counts as dead. One dropped by mistake is revived.
_DYING = 0.02
# The squared change of the polar step's Gram matrix that is let pass, against the residual.
_SLOPPY = 20.0
_NEAR = 100  # The largest ratio of gap to residual that more steps are expected to close.
#: Arrays of the size of the factors that are alive at once.
COPIES = 2 * _HISTORY + 10


@dataclass
class _Ascent:
    states: States
    tol: float
    steps_left: int

    def __post_init__(self) -> None:
        states, n = self.states, self.states.dim
        # Adding one operator to every rho_x changes no optimal POVM. A trace of the identity keeps
        # the polar factor defined; taking away what the states have in common lengthens the steps.
        self.lift = 1e-3 * self.tol * float(states.priors.max()) / n
        self.rho = (
            None
            if states.form == "ket"
            else _without_common_part(states.weighted()) + self.lift * np.eye(n)
        )
        self.dying = _DYING / len(states)
        self.residual, self.target, self.polar = 1.0, self.tol / 6, Polar()
        #: From the last offer: its sigma, and how far each state sticks out above that, as a
        #: relative gap.
        self.sigma: Array = np.empty(0)
        self.excess: Array = np.empty(0)
        self.factors = self._start()

    def _start(self) -> Array:
        """The square-root measurement for kets.

        For matrices, that of rho_x^4, which is nearer the optimum.
        """
        if self.rho is None:
            return polar(
                (np.sqrt(self.states.priors)[:, None] * self.states.data.conj())[:, None, :]
            )
        return polar(polar(self.rho) @ self.rho)

    def step(self, factors: Array) -> tuple[Array, Array]:
        """Return the next factors and the move to them, and record the residual."""
        if self.rho is None:
            kets = self.states.data[:, None, :]
            overlaps = self.states.priors[:, None, None] * (factors * kets).sum(
                axis=2, keepdims=True
            )
            pushed = overlaps * kets.conj() + self.lift * factors
        else:
            pushed = factors @ self.rho
        following = self.polar(pushed, _SLOPPY * self.residual)
        move, values = following - factors, self.polar.values
        # Sigma is so near a multiple of I that weighting can be skipped.
        if values[-1] > values[0] > values[-1] / 4:
            self.residual = math.sqrt(np.vdot(move, move).real / len(values))
        else:
            weighted = move.reshape(-1, len(values)) @ (self.polar.vectors * values)
            self.residual = math.sqrt(len(values) * np.vdot(weighted, weighted).real) / float(
                values.sum()
            )
        self.steps_left -= 1
        return following, move

    def progress(self, factors: Array) -> Proposal:
        return Proposal(partial(_answer, self.states, factors), max(self.residual, 2 * self.tol))

    def momentum(self, steps: int) -> Iterator[Proposal]:
        """Nesterov's momentum, restarted whenever the step turns against it."""
        previous, run = self.factors, 0
        for count in range(min(steps, self.steps_left)):
            if count % _EVERY == _EVERY - 1 and self.factors.shape[1] > 1:
                kept = _live_rows(self.factors, self.dying)
                self.factors, previous = kept @ self.factors, kept @ previous
            following, move = self.step(self.factors + run / (run + 3) * (self.factors - previous))
            run = run + 1 if np.vdot(move, following - self.factors).real > 0 else 0
            previous, self.factors = self.factors, following
            yield self.progress(following)
            if self.residual <= self.target:
                return

    def anderson(self) -> Iterator[Proposal]:
        """Mix the last steps so that their moves cancel.

        Keep the best iterate, and offer it when it has settled.
        """
        point, best, milestone, idle = self.factors, self.residual, self.residual, 0
        moves, images = np.empty((2, _HISTORY, point.size * point.itemsize // 8))
        gram, ones = np.zeros((_HISTORY, _HISTORY)), np.ones(_HISTORY)
        for count in itertools.count():
            stalled = idle > 2 * _HISTORY or self.steps_left == 0
            if stalled or best <= self.target:
                yield from self.offer()
                # A gap of the order of the residual needs only more steps. A larger one needs a way
                # out.
                if stalled or self.excess.max() > _NEAR * best or best < 1e-15:
                    self.residual = best
                    return
                self.target = best / 3
            following, move = self.step(point)
            if self.residual < best:
                best, self.factors = self.residual, following
            milestone, idle = (best, 0) if best < milestone / 2 else (milestone, idle + 1)
            yield self.progress(following)
            slot, used = count % _HISTORY, min(count + 1, _HISTORY)
            moves[slot], images[slot] = (
                move.reshape(-1).view(float),
                following.reshape(-1).view(float),
            )
            gram[slot, :used] = gram[:used, slot] = moves[:used].dot(moves[slot])
            gram[slot, slot] = gram[slot, slot] * (1 + 1e-10) + 1e-40
            mix = dsysv(gram[:used, :used], ones[:used])[2]
            point = (
                (mix / mix.dot(ones[:used]))
                .dot(images[:used])
                .view(following.dtype)
                .reshape(following.shape)
            )

    def offer(self) -> Iterator[Proposal]:
        """Propose the iterate with its true gap: without the dead effects, then with them."""
        states, tol = self.states, self.tol
        for negligible in (max(tol, 1e-12), 0.0):
            answer = _answer(states, self.factors, negligible)
            self.sigma = np.asarray(answer.sigma)
            unit, build = np.trace(self.sigma).real / states.dim, partial(replace, answer)
            if states.form != "ket" and covers(
                states, self.sigma + 0.9 * tol * unit * np.eye(states.dim)
            ):
                yield Proposal(build, 0.9 * tol)
            self.excess = violations(states, self.sigma) / unit
            yield Proposal(build, float(self.excess.max()))
            if len(answer.support) == len(states):
                return


def propose(states: States, tol: float, steps: int) -> Iterator[Proposal]:
    ascent, run = _Ascent(states, tol, steps), _WARM
    while True:
        yield from ascent.momentum(run)
        yield from ascent.anderson()
        if ascent.steps_left == 0:
            return
        if (worst := ascent.excess.max()) > 4 * ascent.residual:
            ascent.factors = escape.revive(
                states, ascent.factors, ascent.sigma, ascent.excess > worst / 100
            )
        ascent.factors = escape.exchange(states, ascent.factors)
        ascent.dying, run = max(ascent.dying / 30, 1e-14), min(2 * run, 400)
        ascent.target = max(ascent.target / 2, 1e-16)


def _without_common_part(rho: Array) -> Array:
    mean = rho.mean(axis=0)
    spread = rho - mean
    # Only where the states are so alike that even this loose bound on the spread is below their
    # mean.
    if np.vdot(spread, spread).real / len(rho) > 0.05 * np.vdot(mean, mean).real:
        return rho
    floor = -np.linalg.eigvalsh(spread).min()
    thinner: Array = spread + floor * np.eye(len(mean))
    return thinner if floor * len(mean) < np.trace(mean).real else rho


def _live_rows(factors: Array, dying: float) -> Array:
    """For each block, the combinations of its rows that carry weight.

    All blocks keep equally many.
    """
    weights, vectors = np.linalg.eigh(factors @ adjoint(factors))
    return adjoint(vectors[:, :, -int((weights > dying).sum(axis=1).max()) :])


def _answer(states: States, factors: Array, negligible: float = 0.0) -> Answer:
    traces = np.einsum("xki,xki->x", factors.conj(), factors).real
    support = np.flatnonzero(traces > negligible)
    factors = polar(factors[support])
    if states.form == "ket":
        rows, kets = factors[:, 0], states.data[support]
        overlaps = states.priors[support] * np.einsum("xi,xi->x", rows, kets)
        return Answer(support, rows.conj(), hermitian((adjoint(rows) * overlaps) @ kets.conj()))
    pushed = (factors @ states.weighted(support)).reshape(-1, states.dim)
    return Answer(
        support,
        adjoint(factors) @ factors,
        hermitian(adjoint(factors.reshape(pushed.shape)) @ pushed),
    )
