"""The fixed-point iteration of Jezek, Rehacek and Fiurasek, on thin factors, accelerated.

With E^x = B_x^H B_x, a step replaces the stacked blocks B_x rho_x by their polar factor. Optimal effects have
low rank, so rows that die out are dropped: with k rows in a block, a step costs m k n^2 + n^3. Momentum
brings the iterate near the optimum, and Anderson's extrapolation finishes. Between rounds, the moves in
`escape` get it out of a stall.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from qsd_sdp.backends.native import escape
from qsd_sdp.backends.native.algebra import adjoint, hermitian, polar, violations
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.compact import Answer, Array, States

_HISTORY = 20  # Steps that Anderson's extrapolation remembers.
#: Arrays of the size of the factors that are alive at once.
COPIES = 2 * _HISTORY + 10


@dataclass
class _Ascent:
    states: States
    tol: float
    steps_left: int

    def __post_init__(self) -> None:
        states, n = self.states, self.states.dim
        # Adding one operator to every rho_x changes no optimal POVM. A trace of the identity keeps the
        # polar factor defined; taking away what the states have in common lengthens the steps.
        self.lift = 1e-3 * self.tol * float(states.priors.max()) / n
        self.rho = None if states.form == "ket" else _without_common_part(states.weighted()) + self.lift * np.eye(n)
        self.dying = 1e-3 / len(states)
        self.residual = self.gap = 1.0
        self.factors = self._start()

    def _start(self) -> Array:
        """The square-root measurement for kets. For matrices, that of rho_x^4, which is nearer the optimum."""
        if self.rho is None:
            return polar((np.sqrt(self.states.priors)[:, None] * self.states.data.conj())[:, None, :])[0]
        return polar(polar(self.rho)[0] @ self.rho)[0]

    def step(self, factors: Array) -> tuple[Array, Array]:
        """Return the next factors and the move to them, and record the residual of B_x rho_x = B_x sigma."""
        if self.rho is None:
            kets = self.states.data[:, None, :]
            overlaps = self.states.priors[:, None, None] * (factors * kets).sum(axis=2, keepdims=True)
            pushed = overlaps * kets.conj() + self.lift * factors
        else:
            pushed = factors @ self.rho
        following, values, vectors = polar(pushed)
        move = following - factors
        weighted = move.reshape(-1, len(values)) @ (vectors * values)
        self.residual = float(np.sqrt(len(values) * np.vdot(weighted, weighted).real) / values.sum())
        self.steps_left -= 1
        return following, move

    def progress(self, factors: Array) -> Proposal:
        return Proposal(partial(_answer, self.states, factors), max(self.residual, 2 * self.tol))

    def momentum(self, steps: int, target: float) -> Iterator[Proposal]:
        """Nesterov's momentum, restarted whenever the step turns against it."""
        previous, run = self.factors, 0
        for count in range(min(steps, self.steps_left)):
            if count % 8 == 7 and self.factors.shape[1] > 1:
                kept = _live_rows(self.factors, self.dying)
                self.factors, previous = kept @ self.factors, kept @ previous
            following, move = self.step(self.factors + run / (run + 3) * (self.factors - previous))
            run = run + 1 if np.vdot(move, following - self.factors).real > 0 else 0
            previous, self.factors = self.factors, following
            yield self.progress(following)
            if self.residual <= target:
                return

    def anderson(self, target: float) -> Iterator[Proposal]:
        """Mix the last steps so that their moves cancel. Keep the best iterate; stop when it stops improving."""
        point, best, milestone, idle = self.factors, self.residual, self.residual, 0
        moves, images = np.empty((2, _HISTORY, point.size * point.itemsize // 8))
        gram = np.zeros((_HISTORY, _HISTORY))
        for count in range(self.steps_left):
            if best <= target or idle > 2 * _HISTORY:
                break
            following, move = self.step(point)
            if self.residual < best:
                best, self.factors = self.residual, following
            milestone, idle = (best, 0) if best < milestone / 2 else (milestone, idle + 1)
            yield self.progress(following)
            slot, used = count % _HISTORY, min(count + 1, _HISTORY)
            moves[slot], images[slot] = move.reshape(-1).view(float), following.reshape(-1).view(float)
            gram[slot, :used] = gram[:used, slot] = moves[:used] @ moves[slot]
            gram[slot, slot] = gram[slot, slot] * (1 + 1e-10) + 1e-40
            mix = np.linalg.solve(gram[:used, :used], np.ones(used))
            point = ((mix / mix.sum()) @ images[:used]).view(following.dtype).reshape(following.shape)
        self.residual = best


def propose(states: States, tol: float, steps: int) -> Iterator[Proposal]:
    ascent, target, run = _Ascent(states, tol, steps), tol / 4, 24
    while True:
        yield from ascent.momentum(run, target)
        yield from ascent.anderson(target)
        # Leave out the states whose effects have died, unless that costs the tolerance.
        for negligible in (max(tol, 1e-12), 0.0):
            answer = _answer(states, ascent.factors, negligible)
            sigma = np.asarray(answer.sigma)
            excess = violations(states, sigma) * states.dim / np.trace(sigma).real
            yield Proposal(partial(lambda found: found, answer), float(excess.max()))
            if len(answer.support) == len(states):
                break
        if ascent.residual <= target:
            target = max(target / 8, 1e-16)
        if ascent.steps_left == 0:
            return
        if excess.max() > 4 * ascent.residual:
            ascent.factors = escape.revive(states, ascent.factors, sigma, excess > excess.max() / 100)
        ascent.factors = escape.exchange(states, ascent.factors)
        ascent.dying, run = max(ascent.dying / 10, 1e-14), min(2 * run, 400)


def _without_common_part(rho: Array) -> Array:
    mean = rho.mean(axis=0)
    spread = rho - mean
    # Only where the states are so alike that even this loose bound on the spread is below their mean.
    if np.vdot(spread, spread).real / len(rho) > 0.05 * np.vdot(mean, mean).real:
        return rho
    floor = -np.linalg.eigvalsh(spread).min()
    thinner: Array = spread + floor * np.eye(len(mean))
    return thinner if floor * len(mean) < np.trace(mean).real else rho


def _live_rows(factors: Array, dying: float) -> Array:
    """For each block, the combinations of its rows that carry weight. All blocks keep equally many."""
    weights, vectors = np.linalg.eigh(factors @ adjoint(factors))
    return adjoint(vectors[:, :, -int((weights > dying).sum(axis=1).max()) :])


def _answer(states: States, factors: Array, negligible: float = 0.0) -> Answer:
    traces = np.einsum("xki,xki->x", factors.conj(), factors).real
    support = np.flatnonzero(traces > negligible)
    if len(support) < len(states):
        factors = polar(factors[support])[0]
    if states.form == "ket":
        rows, kets = factors[:, 0], states.data[support]
        overlaps = states.priors[support] * np.einsum("xi,xi->x", rows, kets)
        return Answer(support, rows.conj(), hermitian((adjoint(rows) * overlaps) @ kets.conj()))
    pushed = (factors @ states.weighted(support)).reshape(-1, states.dim)
    return Answer(support, adjoint(factors) @ factors, hermitian(adjoint(factors.reshape(pushed.shape)) @ pushed))
