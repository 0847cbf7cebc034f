"""The ascent's arithmetic on the rewards: for matrices, and a cheaper one for kets.

Factors are (m, k, n) blocks B_x with E^x = B_x^H B_x. For kets, k is 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsd_sdp.backends.native.polar import polar
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.program import Answer
from qsd_sdp.core.tolerances import TINY

_SEED = 1e-2  # The length of a revived row.
# The states' common part is looked for only if their mean squared spread is below this share of
# the mean's square. Otherwise it is too small to be worth the eigenvalues.
_ALIKE = 0.05
_NEWTON_STEPS = 12  # For a ket's violation, of which two digits are enough.
_NEWTON_ACCURACY = 0.01
# Against sigma's largest eigenvalue: the least that sigma + d is raised to, and divided by.
_FLOOR = 1e-16
_DIVISOR_FLOOR = 1e-17


class Iteration(NamedTuple):
    """Where the ascent starts, and the map from the B_x to the B_x rho_x."""

    start: Array
    push: Callable[[Array], Array]


class Kernel:
    """For rewards in any form, by way of their matrices."""

    def __init__(self, rewards: Operators) -> None:
        self.rewards = rewards

    @staticmethod
    def rows_in_factor(dim: int) -> int:
        return dim

    def iteration(self, lift: float) -> Iteration:
        """Start from the square-root measurement of the rho_x^4, which is near the optimum.

        Adding one operator to every rho_x changes no optimal POVM. `lift` times the identity keeps
        the polar factor defined; taking away what the states have in common lengthens the steps.
        """
        rho = _without_common_part(self.rewards.matrices()) + lift * np.eye(self.rewards.dim)
        return Iteration(start=polar(polar(rho) @ rho), push=lambda factors: factors @ rho)

    def answer(self, support: Array, factors: Array) -> Answer:
        """The POVM of complete factors, with sum_x E^x rho_x as sigma."""
        pushed = (factors @ self.rewards.matrices(support)).reshape(-1, self.rewards.dim)
        sigma = hermitian(adjoint(factors.reshape(pushed.shape)) @ pushed)
        return Answer(support=support, effects=adjoint(factors) @ factors, sigma=sigma)

    def plainly_covered_by(self, sigma: Array) -> bool:
        """Whether a test far quicker than `violations` shows sigma to be above every rho_x."""
        try:
            np.linalg.cholesky(sigma - self.rewards.matrices())
        except np.linalg.LinAlgError:
            return False
        return True

    def violations(self, sigma: Array) -> Array:
        """For each state, lambda_max(rho_x - sigma) where positive, and at most zero elsewhere."""
        differences = (self.rewards.matrices(rows) - sigma for rows in self.rewards.blocks())
        return np.concatenate([np.linalg.eigvalsh(block)[:, -1] for block in differences])

    def revive(self, factors: Array, sigma: Array, violated: Array) -> Array:
        """Give weight where a state sticks out above sigma: the ascent cannot grow a zero."""
        _, vectors = np.linalg.eigh(self.rewards.matrices(violated) - sigma)
        rows = np.zeros_like(factors[:, :1])
        rows[violated] = _SEED * adjoint(vectors[:, :, -1:])
        return polar(np.concatenate([factors, rows], axis=1))

    def gains(self, factor: Array) -> Array:
        """Tr[E rho_y] for one effect and every y."""
        flat = self.rewards.data.reshape(len(self.rewards), -1)
        gains: Array = self.rewards.weights * (flat @ (factor.T @ factor.conj()).reshape(-1)).real
        return gains

    def seen_through(self, rows: Array, x: int) -> Array:
        """B rho_x B^H, for the rows B."""
        seen: Array = self.rewards.weights[x] * (rows @ self.rewards.data[x] @ adjoint(rows))
        return seen

    def rows_for_first(self, advantages: Array) -> int:
        """When a pair is split anew, how many of the rising eigenvalues go to its first state."""
        return int((advantages < 0).sum())


class KetKernel(Kernel):
    """For pure states. Effects have rank one, and no matrix is built for any state."""

    @staticmethod
    def rows_in_factor(dim: int) -> int:
        return 1

    def iteration(self, lift: float) -> Iteration:
        """Start from the square-root measurement."""
        kets = self.rewards.data[:, None, :]
        weights = self.rewards.weights[:, None, None]

        def push(factors: Array) -> Array:
            overlaps = weights * (factors * kets).sum(axis=2, keepdims=True)
            pushed: Array = overlaps * kets.conj() + lift * factors
            return pushed

        return Iteration(start=polar(self.rewards.factors()), push=push)

    def answer(self, support: Array, factors: Array) -> Answer:
        rows, kets = factors[:, 0], self.rewards.data[support]
        overlaps = self.rewards.weights[support] * np.einsum("xi,xi->x", rows, kets)
        sigma = hermitian((adjoint(rows) * overlaps) @ kets.conj())
        return Answer(support=support, effects=rows.conj(), sigma=sigma)

    def plainly_covered_by(self, sigma: Array) -> bool:
        return False  # No test is quicker than `violations`.

    def violations(self, sigma: Array) -> Array:
        sizes, _ = self._violations_and_directions(sigma)
        return sizes

    def revive(self, factors: Array, sigma: Array, violated: Array) -> Array:
        _, directions = self._violations_and_directions(sigma)
        weak = violated & (np.linalg.norm(factors, axis=(1, 2)) < _SEED)
        return polar(np.where(weak[:, None, None], _SEED * directions.conj()[:, None, :], factors))

    def gains(self, factor: Array) -> Array:
        gains: Array = self.rewards.weights * np.abs(self.rewards.data @ factor[0]) ** 2
        return gains

    def seen_through(self, rows: Array, x: int) -> Array:
        amplitudes = rows @ self.rewards.data[x]
        seen: Array = self.rewards.weights[x] * np.outer(amplitudes, amplitudes.conj())
        return seen

    def rows_for_first(self, advantages: Array) -> int:
        return 1  # Each ket keeps one, even where rounding gives both eigenvalues one sign.

    def _violations_and_directions(self, sigma: Array) -> tuple[Array, Array]:
        """The largest eigenvalue d of each rho_x - sigma, and its eigenvector as a row.

        It solves f(d) = p <psi|(sigma + d)^(-1)|psi> = 1. Newton's method on 1/f, which is
        concave, climbs to it from below.
        """
        values, vectors = np.linalg.eigh(sigma)
        amplitudes = self.rewards.data @ vectors.conj()
        shares = self.rewards.weights[:, None] * np.abs(amplitudes) ** 2
        d = np.full(len(shares), max(0.0, _FLOOR * values[-1] - values[0]))
        for _ in range(_NEWTON_STEPS):
            inverse = 1 / np.maximum(values + d[:, None], _DIVISOR_FLOOR * values[-1])
            f = np.einsum("xi,xi->x", shares, inverse)
            descent = np.einsum("xi,xi,xi->x", shares, inverse, inverse)
            step = np.maximum(f - 1, 0) * f / np.maximum(descent, TINY)
            d += step
            if step.max() <= _NEWTON_ACCURACY * d.max():
                break
        rows = (amplitudes * inverse) @ vectors.T
        return d, rows / np.linalg.norm(rows, axis=1, keepdims=True)


def kernel_for(rewards: Operators) -> type[Kernel]:
    return KetKernel if isinstance(rewards, Kets) else Kernel


def _without_common_part(rho: Array) -> Array:
    mean = rho.mean(axis=0)
    spread = rho - mean
    if np.vdot(spread, spread).real / len(rho) > _ALIKE * np.vdot(mean, mean).real:
        return rho
    floor = -np.linalg.eigvalsh(spread).min()
    thinner: Array = spread + floor * np.eye(len(mean))
    return thinner if floor * len(mean) < np.trace(mean).real else rho
