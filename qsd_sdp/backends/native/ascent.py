"""The fixed-point iteration of Ježek, Řeháček and Fiurášek, on low-rank factors and accelerated.

Write each effect as E^x = B_x^H B_x. A step stacks the blocks B_x rho_x, and takes the polar factor
of the stack as the new B_x. Optimal effects have low rank, so rows of B_x whose weight vanishes are
pruned. With k rows in each block, a step costs m k n^2 + n^3.

The method runs in rounds of three phases. Nesterov's momentum brings the iterate near the optimum.
Anderson acceleration then converges to it. If the iteration stalls instead, `escape_stall` changes
the factors in ways that no step can, and the next round begins.

Ježek, Řeháček and Fiurášek, Phys. Rev. A 65, 060301 (2002).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.native.anderson import HISTORY, Anderson
from qsd_sdp.backends.native.exchange import exchange
from qsd_sdp.backends.native.polar import Polar, polar
from qsd_sdp.backends.native.reward_operations import operations_for
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.costs import EIGENVALUES, SVD, product_operations, require_time_for
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer

#: How many arrays of the size of the factors are alive at once.
COPIES = 2 * HISTORY + 10

# Each reward is shifted by a multiple of I, which keeps the polar factor defined. The shift may
# cost this fraction of the tolerance.
_SHIFT_FRACTION = 1e-3
# The polar factor is updated to first order while the squared relative change of its Gram matrix
# is below this multiple of the residual.
_POLAR_INEXACTNESS = 20.0
# The residual is weighted by sigma only if sigma's condition number is above this.
_MAX_UNWEIGHTED_CONDITION = 4

# The momentum phase has this many steps in the first round, and doubles in each later round.
_FIRST_MOMENTUM_STEPS = 10
_MAX_MOMENTUM_STEPS = 400
_PRUNE_EVERY = 5  # The momentum phase prunes rows once in this many steps.
# A row is pruned if its weight is below _PRUNE_WEIGHT / m. A row pruned by mistake causes a stall
# and is then revived, so each later round divides the threshold, down to a minimum.
_PRUNE_WEIGHT = 0.02
_PRUNE_WEIGHT_DIVISOR = 30
_MIN_PRUNE_WEIGHT = 1e-14

# The duality gap is usually this multiple of the residual, which sets the residual's first target.
_GAP_OVER_RESIDUAL = 6
# If an offer is refused but its gap is within this multiple of the residual, more steps should
# close the gap. The next target is then the residual divided by _TARGET_DIVISOR.
_MAX_GAP_OVER_RESIDUAL = 100
_TARGET_DIVISOR = 3
_STALL_STEPS = 2 * HISTORY  # The iteration has stalled if so many steps do not halve the residual.
_ROUNDING_LEVEL = 1e-15  # No step can lower a residual of this size.
_MIN_TARGET = 1e-16
_NEGLIGIBLE_TRACE = 1e-12  # At any tolerance, an effect of smaller trace is first offered as zero.
_QUICK_TEST_FRACTION = 0.9  # The quick feasibility test may use this fraction of the tolerance.

# After a stall, rows are revived if the worst violation of sigma >= rho_x is above this multiple of
# the residual. Each state whose violation is above _REVIVE_FRACTION of the worst then gets a row.
_REVIVE_OVER_RESIDUAL = 4
_REVIVE_FRACTION = 0.01


def propose(rewards: Operators, tol: float, *, steps: int) -> Iterator[Proposal]:
    ascent = _Ascent(rewards, tol, steps)
    yield ascent.progress(ascent.factors)
    momentum_steps = _FIRST_MOMENTUM_STEPS
    while True:
        yield from ascent.with_momentum(momentum_steps)
        yield from ascent.with_anderson()
        if ascent.steps_left == 0:
            return
        ascent.escape_stall()
        momentum_steps = min(2 * momentum_steps, _MAX_MOMENTUM_STEPS)


class _Ascent:
    def __init__(self, rewards: Operators, tol: float, steps: int) -> None:
        self.rewards = rewards
        self.tol = tol
        self.steps_left = steps
        self.operations = operations_for(rewards)(rewards)
        shift = _SHIFT_FRACTION * tol * float(rewards.weights.max()) / rewards.dim
        # The start takes two polar factors, which cost at least two products each.
        rows = rewards.data.reshape(-1, rewards.data.shape[-1])
        require_time_for(4 * product_operations(rows))
        self.factors, self.multiply = self.operations.iteration(shift)
        self.polar = Polar()
        self.prune_weight = _PRUNE_WEIGHT / len(rewards)
        #: The residual of the optimality condition B_x rho_x = B_x sigma, at the last step.
        self.residual = 1.0
        self.target = tol / _GAP_OVER_RESIDUAL
        #: The sigma of the last offer, and each state's violation of sigma >= rho_x. A violation is
        #: given as the relative duality gap that repairing it would open.
        self.sigma: Array = np.empty(0)
        self.violations: Array = np.empty(0)

    def step(self, factors: Array) -> tuple[Array, Array]:
        """Take one step. Return the new factors and their change, and record the residual."""
        following = self.polar(self.multiply(factors), _POLAR_INEXACTNESS * self.residual)
        move = following - factors
        spectrum = self.polar.values
        dim = len(spectrum)
        if spectrum[-1] > spectrum[0] > spectrum[-1] / _MAX_UNWEIGHTED_CONDITION:
            self.residual = math.sqrt(np.vdot(move, move).real / dim)
        else:
            weighted = move.reshape(-1, dim) @ (self.polar.vectors * spectrum)
            self.residual = math.sqrt(dim * np.vdot(weighted, weighted).real) / spectrum.sum()
        self.steps_left -= 1
        return following, move

    def with_momentum(self, steps: int) -> Iterator[Proposal]:
        """Take steps with Nesterov's momentum, and restart it whenever a step opposes it.

        Nesterov, Soviet Math. Dokl. 27, 372 (1983). The restart is the gradient scheme of
        O'Donoghue and Candès, Found. Comput. Math. 15, 715 (2015).
        """
        previous = self.factors
        since_restart = 0
        for count in range(1, min(steps, self.steps_left) + 1):
            if count % _PRUNE_EVERY == 0 and self.factors.shape[1] > 1:
                require_time_for(SVD * product_operations(self.factors))
                compression = _row_compression(self.factors, self.prune_weight)
                self.factors = compression @ self.factors
                previous = compression @ previous
            momentum = since_restart / (since_restart + 3) * (self.factors - previous)
            following, move = self.step(self.factors + momentum)
            since_restart = (
                since_restart + 1 if np.vdot(move, following - self.factors).real > 0 else 0
            )
            previous = self.factors
            self.factors = following
            yield self.progress(following)
            if self.residual <= self.target:
                return

    def with_anderson(self) -> Iterator[Proposal]:
        """Take accelerated steps, and offer the best iterate at the target or after a stall."""
        point = self.factors
        anderson = Anderson(like=point)
        best = self.residual
        last_halving = best
        idle_steps = 0
        # Where sigma is tiny, as in the tail of a thermal state, a large change of the factors
        # hardly changes the score. Weighting the changes by sigma^(1/2) keeps such directions from
        # steering the acceleration.
        metric = None
        if self.polar.ill_conditioned:
            metric = self.polar.vectors * np.sqrt(self.polar.values)
        while True:
            stalled = idle_steps > _STALL_STEPS or self.steps_left == 0
            if stalled or best <= self.target:
                yield from self.offer()
                # The offer was refused. More steps will close a duality gap of the order of the
                # residual, but a larger gap means that the iteration is stuck.
                if (
                    stalled
                    or self.violations.max() > _MAX_GAP_OVER_RESIDUAL * best
                    or best < _ROUNDING_LEVEL
                ):
                    self.residual = best
                    return
                self.target = best / _TARGET_DIVISOR
            following, move = self.step(point)
            if self.residual < best:
                best = self.residual
                self.factors = following
            idle_steps += 1
            if best < last_halving / 2:
                last_halving = best
                idle_steps = 0
            yield self.progress(following)
            point = anderson.next_point(following, move if metric is None else move @ metric)

    def escape_stall(self) -> None:
        """Revive violated directions, split pairs of effects anew, and prune less from now on."""
        require_time_for(SVD * product_operations(self.rewards.data))
        worst = self.violations.max()
        if worst > _REVIVE_OVER_RESIDUAL * self.residual:
            violated = self.violations > _REVIVE_FRACTION * worst
            self.factors = self.operations.revive(self.factors, self.sigma, violated)
        self.factors = exchange(self.operations, self.factors)
        self.prune_weight = max(self.prune_weight / _PRUNE_WEIGHT_DIVISOR, _MIN_PRUNE_WEIGHT)
        self.target = max(self.target / 2, _MIN_TARGET)

    def progress(self, factors: Array) -> Proposal:
        """Report an intermediate iterate.

        Its duality gap is unknown. The estimate is kept above the tolerance, so that the iterate is
        verified only if the solve is cut short.
        """
        return Proposal(partial(self.answer, factors), max(self.residual, 2 * self.tol))

    def offer(self) -> Iterator[Proposal]:
        """Propose the iterate with its true gap, first without its negligible effects."""
        dim = self.rewards.dim
        for negligible in (max(self.tol, _NEGLIGIBLE_TRACE), 0.0):
            answer = self.answer(self.factors, negligible)
            build = partial(replace, answer)
            self.sigma = np.asarray(answer.sigma)
            # Adding unit * I to sigma doubles its trace, which is a relative gap of 1.
            unit = np.trace(self.sigma).real / dim
            allowed = _QUICK_TEST_FRACTION * self.tol
            if self.operations.passes_quick_feasibility_test(
                self.sigma + allowed * unit * np.eye(dim)
            ):
                yield Proposal(build, allowed)
            require_time_for(EIGENVALUES * product_operations(self.rewards.data))
            self.violations = self.operations.violations(self.sigma) / unit
            yield Proposal(build, float(self.violations.max()))
            if len(answer.support) == len(self.rewards):
                return

    def answer(self, factors: Array, negligible: float = 0.0) -> Answer:
        traces = np.einsum("xki,xki->x", factors.conj(), factors).real
        support = np.flatnonzero(traces > negligible)
        return self.operations.answer(support, polar(factors[support]))


def _row_compression(factors: Array, prune_weight: float) -> Array:
    """For each block B, a matrix U such that U B keeps the rows that carry weight.

    The rows of U are the leading eigenvectors of B B^H. All blocks keep equally many.
    """
    weights, vectors = np.linalg.eigh(factors @ adjoint(factors))
    rank = int((weights > prune_weight).sum(axis=1).max())
    return adjoint(vectors[:, :, -rank:])
