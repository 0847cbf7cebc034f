"""The operations on the rewards that the ascent needs: for matrices, and cheaper ones for kets.

The factors are an (m, k, n) array of blocks B_x, with E^x = B_x^H B_x. For kets, k is 1.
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

_REVIVED_NORM = 1e-2  # A revived row of a factor starts with this norm.
# The states' common part is removed only if their variance is below this fraction of the squared
# norm of their mean. Otherwise that part is too small to be worth an eigendecomposition.
_MAX_RELATIVE_VARIANCE = 0.05
_NEWTON_STEPS = 12  # Newton's method finds a ket's violation, for which two digits are enough.
_NEWTON_ACCURACY = 0.01
# Lower limits on the eigenvalues of sigma + d I, relative to the largest eigenvalue of sigma. The
# first sets the starting d, and the second guards the division.
_FLOOR = 1e-16
_DIVISOR_FLOOR = 1e-17


class Iteration(NamedTuple):
    """The ascent's first factors, and the map B_x -> B_x rho_x."""

    start: Array
    multiply: Callable[[Array], Array]


class RewardOperations:
    """The operations for rewards in any form, computed from their matrices."""

    def __init__(self, rewards: Operators) -> None:
        self.rewards = rewards

    @staticmethod
    def rows_in_factor(dim: int) -> int:
        return dim

    def iteration(self, shift: float) -> Iteration:
        """Start from the square-root measurement of the rho_x^4, which is near the optimum.

        Adding the same operator to every rho_x leaves the optimal POVMs unchanged, and this is used
        twice. Adding `shift` times I keeps the polar factor defined. Subtracting the part that the
        states have in common makes the steps longer.
        """
        rho = _without_common_part(self.rewards.matrices()) + shift * np.eye(self.rewards.dim)
        return Iteration(start=polar(polar(rho) @ rho), multiply=lambda factors: factors @ rho)

    def answer(self, support: Array, factors: Array) -> Answer:
        """The POVM with these factors, which must be complete, and sigma = sum_x E^x rho_x."""
        products = (factors @ self.rewards.matrices(support)).reshape(-1, self.rewards.dim)
        sigma = hermitian(adjoint(factors.reshape(products.shape)) @ products)
        return Answer(support=support, effects=adjoint(factors) @ factors, sigma=sigma)

    def passes_quick_feasibility_test(self, sigma: Array) -> bool:
        """Whether Cholesky's test, far quicker than `violations`, shows sigma > rho_x for all x."""
        try:
            np.linalg.cholesky(sigma - self.rewards.matrices())
        except np.linalg.LinAlgError:
            return False
        return True

    def violations(self, sigma: Array) -> Array:
        """For each state, lambda_max(rho_x - sigma) where positive, and at most zero elsewhere."""
        differences = (self.rewards.matrices(rows) - sigma for rows in self.rewards.chunks())
        return np.concatenate([np.linalg.eigvalsh(block)[:, -1] for block in differences])

    def revive(self, factors: Array, sigma: Array, violated: Array) -> Array:
        """Give each violated state a new row, along the direction in which rho_x exceeds sigma.

        A step multiplies the factors, so it can never make a zero row grow.
        """
        _, vectors = np.linalg.eigh(self.rewards.matrices(violated) - sigma)
        rows = np.zeros_like(factors[:, :1])
        rows[violated] = _REVIVED_NORM * adjoint(vectors[:, :, -1:])
        return polar(np.concatenate([factors, rows], axis=1))

    def scores(self, factor: Array) -> Array:
        """Tr[E rho_y] for one effect and every y."""
        flat = self.rewards.data.reshape(len(self.rewards), -1)
        scores: Array = self.rewards.weights * (flat @ (factor.T @ factor.conj()).reshape(-1)).real
        return scores

    def compressed(self, rows: Array, x: int) -> Array:
        """B rho_x B^H, where B is the matrix `rows`."""
        compressed: Array = self.rewards.weights[x] * (rows @ self.rewards.data[x] @ adjoint(rows))
        return compressed

    def rows_for_first(self, advantages: Array) -> int:
        """How many rows the first state of a pair gets when the pair is split anew.

        `advantages` holds the eigenvalues of B (rho_second - rho_first) B^H, in ascending order.
        """
        return int((advantages < 0).sum())


class KetOperations(RewardOperations):
    """The operations for pure states. Effects have rank one, and no state becomes a matrix."""

    @staticmethod
    def rows_in_factor(dim: int) -> int:
        return 1

    def iteration(self, shift: float) -> Iteration:
        """Start from the square-root measurement."""
        kets = self.rewards.data[:, None, :]
        weights = self.rewards.weights[:, None, None]

        def multiply(factors: Array) -> Array:
            overlaps = weights * (factors * kets).sum(axis=2, keepdims=True)
            products: Array = overlaps * kets.conj() + shift * factors
            return products

        return Iteration(start=polar(self.rewards.factors()), multiply=multiply)

    def answer(self, support: Array, factors: Array) -> Answer:
        rows, kets = factors[:, 0], self.rewards.data[support]
        overlaps = self.rewards.weights[support] * np.einsum("xi,xi->x", rows, kets)
        sigma = hermitian((adjoint(rows) * overlaps) @ kets.conj())
        return Answer(support=support, effects=rows.conj(), sigma=sigma)

    def passes_quick_feasibility_test(self, sigma: Array) -> bool:
        return False  # No test is quicker than `violations`.

    def violations(self, sigma: Array) -> Array:
        sizes, _ = self._violations_and_directions(sigma)
        return sizes

    def revive(self, factors: Array, sigma: Array, violated: Array) -> Array:
        _, directions = self._violations_and_directions(sigma)
        weak = violated & (np.linalg.norm(factors, axis=(1, 2)) < _REVIVED_NORM)
        return polar(
            np.where(weak[:, None, None], _REVIVED_NORM * directions.conj()[:, None, :], factors)
        )

    def scores(self, factor: Array) -> Array:
        scores: Array = self.rewards.weights * np.abs(self.rewards.data @ factor[0]) ** 2
        return scores

    def compressed(self, rows: Array, x: int) -> Array:
        amplitudes = rows @ self.rewards.data[x]
        compressed: Array = self.rewards.weights[x] * np.outer(amplitudes, amplitudes.conj())
        return compressed

    def rows_for_first(self, advantages: Array) -> int:
        return 1  # Each ket keeps one row, even if rounding gives both eigenvalues the same sign.

    def _violations_and_directions(self, sigma: Array) -> tuple[Array, Array]:
        """The largest eigenvalue d of each rho_x - sigma, and its eigenvector as a row.

        For rho_x = p |psi><psi|, d solves the secular equation f(d) = p
        <psi|(sigma + d)^-1|psi> = 1. The function 1/f is concave, so Newton's method on 1/f
        converges to d from below.
        """
        values, vectors = np.linalg.eigh(sigma)
        amplitudes = self.rewards.data @ vectors.conj()
        numerators = self.rewards.weights[:, None] * np.abs(amplitudes) ** 2
        d = np.full(len(numerators), max(0.0, _FLOOR * values[-1] - values[0]))
        for _ in range(_NEWTON_STEPS):
            inverse = 1 / np.maximum(values + d[:, None], _DIVISOR_FLOOR * values[-1])
            f = np.einsum("xi,xi->x", numerators, inverse)
            slope = np.einsum("xi,xi,xi->x", numerators, inverse, inverse)
            step = np.maximum(f - 1, 0) * f / np.maximum(slope, TINY)
            d += step
            if step.max() <= _NEWTON_ACCURACY * d.max():
                break
        rows = (amplitudes * inverse) @ vectors.T
        return d, rows / np.linalg.norm(rows, axis=1, keepdims=True)


def operations_for(rewards: Operators) -> type[RewardOperations]:
    return KetOperations if isinstance(rewards, Kets) else RewardOperations


def _without_common_part(rho: Array) -> Array:
    """Subtract one operator from all the states, so that they stay positive but get smaller.

    The operator is mean - c I, with the least c that keeps every state positive. The states are
    returned unchanged if that would not lower their traces.
    """
    mean = rho.mean(axis=0)
    deviations = rho - mean
    if (
        np.vdot(deviations, deviations).real / len(rho)
        > _MAX_RELATIVE_VARIANCE * np.vdot(mean, mean).real
    ):
        return rho
    floor = -np.linalg.eigvalsh(deviations).min()
    reduced: Array = deviations + floor * np.eye(len(mean))
    return reduced if floor * len(mean) < np.trace(mean).real else rho
