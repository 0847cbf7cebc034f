"""The dual of the cone of effects that have PPT symmetric extensions.

This is the hierarchy of Doherty, Parrilo and Spedalieri, Phys. Rev. A 69, 022308 (2004).
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

import cvxpy as cp
import numpy as np

from qsd_sdp.backends.embedding import Embedding, Expression
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import PositiveTransposes


class Extensions:
    """The constraints that put each slack S in the dual cone at level k.

        J^H (S x I) J >= sum_j U_j^H Q_j^T U_j,  with Q_j >= 0 for j = 1, ..., k

    Sym^k is the symmetric subspace of k copies of B. The isometry U_j embeds A x Sym^k in A x
    Sym^(k - j) x Sym^j, J is U_(k - 1), and T transposes the last factor. Staying within the
    symmetric subspaces keeps the program strictly feasible.
    """

    def __init__(
        self, embedding: Embedding, local: PositiveTransposes, slacks: list[Expression]
    ) -> None:
        (first, second), level = local.dims, local.level
        self._embedding = embedding
        self._sizes = [math.comb(second + j - 1, j) for j in range(level + 1)]
        self._splits = [
            np.kron(np.eye(first), _split_isometry(second, level, j)) for j in range(level + 1)
        ]
        self._variables = [
            [replace(embedding, dim=len(split)).hermitian_variable() for _ in slacks]
            for split in self._splits[1:]
        ]
        self._above = [cp.PSD(self._remainder(y, slack)) for y, slack in enumerate(slacks)]
        self.constraints = self._above + [cp.PSD(q) for stack in self._variables for q in stack]

    def _remainder(self, outcome: int, slack: Expression) -> Expression:
        splits = [self._embedding.of(split) for split in self._splits]
        remainder = splits[-2].T @ cp.kron(slack, np.eye(self._sizes[-2])) @ splits[-2]
        for j, stack in enumerate(self._variables, start=1):
            remainder -= splits[j].T @ _transpose_last(stack[outcome], self._sizes[j]) @ splits[j]
        return remainder

    def extensions(self) -> Array:
        """After a solve, the extension of each effect to A x Sym^k."""
        return np.array([self._embedding.dual(constraint) for constraint in self._above])

    def marginals(self, extensions: Array) -> Array:
        """The effects on A x B, which are left when k - 1 copies of B are traced out."""
        apart, rest = self._splits[-2] @ extensions @ self._splits[-2].T, self._sizes[-2]
        return np.asarray(sum(apart[:, k::rest, k::rest] for k in range(rest)))

    def multipliers(self) -> list[Array]:
        return [np.array([self._embedding.value(q) for q in stack]) for stack in self._variables]


def _transpose_last(variable: Expression, size: int) -> Expression:
    """The partial transpose on the last tensor factor, whose dimension is `size`."""
    rows, columns = np.indices(variable.shape)
    shift = columns % size - rows % size
    return variable[rows + shift, columns - shift]


def _split_isometry(dim: int, copies: int, last: int) -> Array:
    """The isometry from Sym^copies into Sym^(copies - last) x Sym^last.

    Each basis vector is named by a sorted word. The entries are square roots of hypergeometric
    probabilities: those of drawing the tail's letters from the whole word.
    """

    def words(length: int) -> list[tuple[int, ...]]:
        return list(combinations_with_replacement(range(dim), length))

    columns = {word: column for column, word in enumerate(words(copies))}
    pairs = list(product(words(copies - last), words(last)))
    split = np.zeros((len(pairs), len(columns)))
    for row, (head, tail) in enumerate(pairs):
        whole = tuple(sorted(head + tail))
        ways = math.prod(math.comb(n, tail.count(letter)) for letter, n in Counter(whole).items())
        split[row, columns[whole]] = math.sqrt(ways / math.comb(copies, last))
    return split
