"""Positive partial transposes, of the effects or of their symmetric extensions.

At level k, an effect on A x B must be the marginal of an operator on A x Sym^k(B) that stays
positive when any number j of the copies of B is transposed. Doherty, Parrilo and Spedalieri, Phys.
Rev. A 69, 022308 (2004).
"""

import math
from itertools import combinations_with_replacement, permutations

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import PositiveTransposes, TaskAnswer
from qsd_sdp.verification.algebra import REPAIRABLE, hermitian_part
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    clipped,
    largest,
    with_feasible_slacks,
)


class _Extension:
    """The linear maps from and to operators on A x Sym^k(B). They all act on stacks."""

    def __init__(self, local: PositiveTransposes) -> None:
        self.first, self.second = local.dims
        self.level = local.level
        symmetric = [_symmetric_basis(self.second, k) for k in range(self.level + 1)]
        self._sizes = [basis.shape[1] for basis in symmetric]
        #: Entry j embeds Sym^k in Sym^(k - j) x Sym^j.
        self._splits = [
            np.kron(symmetric[self.level - j], symmetric[j]).T @ symmetric[self.level]
            for j in range(self.level + 1)
        ]
        self.dim = self.first * self._sizes[self.level]

    def _split(self, j: int) -> Array:
        return np.kron(np.eye(self.first), self._splits[j])

    def transposed(self, extensions: Array, j: int) -> Array:
        """The partial transposes over j of the copies."""
        return _transpose_last(self._split(j) @ extensions @ self._split(j).T, self._sizes[j])

    def transposed_back(self, multipliers: Array, j: int) -> Array:
        """The adjoint of `transposed`."""
        back = self._split(j).T @ _transpose_last(multipliers, self._sizes[j]) @ self._split(j)
        return np.asarray(back)

    def marginals(self, extensions: Array) -> Array:
        """The partial traces over all copies of B but one."""
        split, rest = self._split(self.level - 1), self._sizes[self.level - 1]
        dim = self.first * self.second
        apart = (split @ extensions @ split.T).reshape(-1, dim, rest, dim, rest)
        return np.asarray(np.einsum("yiaja->yij", apart))

    def lifted(self, operators: Array) -> Array:
        """The adjoint of `marginals`."""
        split, rest = self._split(self.level - 1), self._sizes[self.level - 1]
        return np.asarray(split.T @ np.kron(operators, np.eye(rest)) @ split)

    def with_marginal(self, operator: Array) -> Array:
        """An operator on the extension that has this marginal.

        The map `marginals(lifted(.))` commutes with every unitary on B. So it multiplies the part
        of an operator that is proportional to I on B by one number, and the rest by another.
        """
        symmetric_dim, second = self._sizes[self.level], self.second
        blocks = operator.reshape(self.first, second, self.first, second)
        with_trace = np.kron(np.einsum("ibjb->ij", blocks), np.eye(second) / second)
        identity_gain = symmetric_dim / second
        other_gain = identity_gain * (self.level + second) / (self.level * (second + 1))
        scaled = with_trace / identity_gain + (operator - with_trace) / other_gain
        return np.asarray(self.lifted(scaled[None])[0])

    def least_eigenvalues(self, extensions: Array) -> Array:
        """A row for the extensions, and one for each transpose. Each outcome has a column."""
        images = (self.transposed(extensions, j) for j in range(self.level + 1))
        return np.array([np.linalg.eigvalsh(image)[:, 0] for image in images])


def lower(problem: ReadProgram, local: PositiveTransposes, answer: TaskAnswer) -> Lower:
    """Add I - sum E to the first effect. Then mix the POVM with guessing at random, in which
    all effects are equal, until every partial transpose is positive.
    """
    assert answer.effects is not None
    maps, count = _Extension(local), len(answer.effects)
    given = hermitian_part(answer.effects)
    negative = -np.linalg.eigvalsh(_transpose_last(given, maps.second))[:, 0]
    found = Lower(score=problem.score(answer.effects), residuals={"ppt": largest(negative)})
    extensions = given if local.level == 1 else answer.extensions
    assert extensions is not None
    extensions = hermitian_part(extensions).astype(complex)
    if local.level > 1:
        mismatch = np.linalg.norm(maps.marginals(extensions) - given, 2, axis=(1, 2))
        outside = -maps.least_eigenvalues(extensions).min(axis=0)
        found.residuals["extendible"] = largest(np.maximum(mismatch, outside))

    if np.abs(extensions).max() > REPAIRABLE:  # The repair would lose its digits to cancellation.
        return found
    identity = np.eye(problem.dim)
    extensions[0] += maps.with_marginal(identity - maps.marginals(extensions).sum(axis=0))
    random_guess = maps.with_marginal(identity / count)[None]
    room = maps.least_eigenvalues(random_guess)
    deficits = np.maximum(-maps.least_eigenvalues(extensions), 0)
    share = float((deficits / (deficits + room)).max())
    extensions = (1 - share) * extensions + share * random_guess
    found.effects = maps.marginals(extensions)
    found.extensions = extensions if local.level > 1 else None
    found.achieved = problem.score(found.effects)
    return found


def upper(problem: ReadProgram, local: PositiveTransposes, answer: TaskAnswer) -> Upper:
    """At level 1 the dual constraints are Q_y >= 0 and sigma - C_y - Q_y^(T_B) >= 0.

    At every level, adding d I to sigma adds d I to each slack, so the usual repair serves.
    """
    assert answer.sigma is not None
    maps = _Extension(local)
    multipliers = [clipped(stack) for stack in answer.multipliers]
    slacks = maps.lifted(answer.sigma - problem.rewards)
    for j, stack in enumerate(multipliers, start=1):
        slacks = slacks - maps.transposed_back(stack, j)
    found = with_feasible_slacks(answer.sigma, slacks)
    found.multipliers = multipliers
    found.sensitivity = sum(
        float(np.linalg.norm(stack, axis=(1, 2)).max()) for stack in multipliers
    )
    return found


def _transpose_last(matrices: Array, size: int) -> Array:
    """Transpose the last tensor factor, which has this size."""
    count, dim, _ = matrices.shape
    factors = matrices.reshape(count, dim // size, size, dim // size, size)
    return factors.transpose(0, 1, 4, 3, 2).reshape(count, dim, dim)


def _symmetric_basis(dim: int, copies: int) -> Array:
    """The columns span Sym^copies among the products."""
    basis = np.zeros((dim**copies, math.comb(dim + copies - 1, copies)))
    for column, letters in enumerate(combinations_with_replacement(range(dim), copies)):
        words = set(permutations(letters))
        rows = [sum(letter * dim**place for place, letter in enumerate(word)) for word in words]
        basis[rows, column] = len(words) ** -0.5
    return basis
