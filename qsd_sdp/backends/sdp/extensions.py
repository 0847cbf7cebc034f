"""The cone that is dual to effects with symmetric extensions and positive partial transposes."""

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
    """For each slack S, asks J^H (S x I) J >= sum_j U_j^H Q_j^T U_j, with every Q_j >= 0.

    U_j embeds A x Sym^k(B) in A x Sym^(k - j) x Sym^j, and J is U_(k - 1). Staying within these
    subspaces keeps the program strictly feasible.
    """

    def __init__(
        self, space: Embedding, local: PositiveTransposes, slacks: list[Expression]
    ) -> None:
        (first, second), level = local.dims, local.level
        self._space = space
        self._sizes = [math.comb(second + j - 1, j) for j in range(level + 1)]
        self._splits = [np.kron(np.eye(first), _split(second, level, j)) for j in range(level + 1)]
        self._variables = [
            [replace(space, dim=len(split)).hermitian_variable() for _ in slacks]
            for split in self._splits[1:]
        ]
        self._above = [cp.PSD(self._left_over(y, slack)) for y, slack in enumerate(slacks)]
        self.constraints = self._above + [cp.PSD(q) for stack in self._variables for q in stack]

    def _left_over(self, outcome: int, slack: Expression) -> Expression:
        splits = [self._space.of(split) for split in self._splits]
        left_over = splits[-2].T @ cp.kron(slack, np.eye(self._sizes[-2])) @ splits[-2]
        for j, stack in enumerate(self._variables, start=1):
            left_over -= splits[j].T @ _transpose_last(stack[outcome], self._sizes[j]) @ splits[j]
        return left_over

    def extensions(self) -> Array:
        return np.array([self._space.dual(constraint) for constraint in self._above])

    def marginals(self, extensions: Array) -> Array:
        apart, rest = self._splits[-2] @ extensions @ self._splits[-2].T, self._sizes[-2]
        return np.asarray(sum(apart[:, k::rest, k::rest] for k in range(rest)))

    def multipliers(self) -> list[Array]:
        return [np.array([self._space.value(q) for q in stack]) for stack in self._variables]


def _transpose_last(variable: Expression, size: int) -> Expression:
    rows, columns = np.indices(variable.shape)
    shift = columns % size - rows % size
    return variable[rows + shift, columns - shift]


def _split(dim: int, copies: int, last: int) -> Array:
    """Sym^copies in Sym^(copies - last) x Sym^last, by the hypergeometric amplitudes."""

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
