"""Find the blocks that all the rewards share, so that each can be solved on its own.

A random combination of the rewards has its eigenvectors inside those blocks, and a second one shows
which of them belong together. Where a block occurs several times, as for copies of a state, the
eigenvalues repeat. The second combination then also lines up the eigenvectors of the repeats, and
one solve serves them all. Whatever a split neglects is measured, and it is used only if that is
harmless. The verifier sees the whole answer, so a wrong split could cost time but no truth.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from qsd_sdp.backends.native.polar import polar
from qsd_sdp.backends.native.subspaces import expanded
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.core.program import Answer

# Against the largest eigenvalue: eigenvalues this near are equal, and a smaller coupling is none.
_REPEATED = 1e-13
_UNCOUPLED = 1e-11
_NEGLECTED = 0.1  # The share of the tolerance that the split may cost.
_MARGIN = 2  # Each block is solved this much more tightly than the whole.

Solve = Callable[[Operators, float], Iterator[Proposal]]


class Block(NamedTuple):
    #: (repeats, n, d): an orthonormal basis for each place where it occurs.
    bases: Array
    #: The (m, d, d) rewards there.
    rewards: Array


def common_blocks(rewards: Operators, tol: float) -> list[Block] | None:
    """None if there is only one, or the rewards are not held as matrices."""
    if not isinstance(rewards, Matrices) or rewards.dim == 1:
        return None
    count, dim = len(rewards), rewards.dim
    first, second = (_mixtures(count) @ rewards.data.reshape(count, -1)).reshape(2, dim, dim)
    values, vectors = np.linalg.eigh(first)
    coupling = adjoint(vectors) @ second @ vectors
    coupled = np.abs(coupling) > _UNCOUPLED * values[-1]
    repeats = np.diff(values) < _REPEATED * values[-1]
    if not repeats.any() and coupled[-1, :-1].all():  # The usual case, settled at once.
        return None
    eigenspaces = np.split(np.arange(dim), np.flatnonzero(~repeats) + 1)
    strengths = _strengths(np.where(coupled, np.abs(coupling), 0), eigenspaces)
    bases = [_lined_up(tree, eigenspaces, vectors, coupling) for tree in _trees(strengths)]
    if len(bases) == 1 and len(bases[0]) == 1:
        return None

    rho = rewards.matrices()
    # The repeats of a block are equal, so the first stands for all.
    blocks = [Block(each, hermitian(adjoint(each[0]) @ rho @ each[0])) for each in bases]
    neglected = np.linalg.norm(rho - _assembled(blocks, [b.rewards for b in blocks]), axis=(1, 2))
    return blocks if dim * neglected.max() <= _NEGLECTED * tol * rewards.weights.max() else None


def propose(blocks: list[Block], tol: float, solve: Solve) -> Iterator[Proposal]:
    """Each block starts with just guessing, which for one dimension is optimal."""
    answers: list[Callable[[], Answer]] = [partial(_just_guess, block.rewards) for block in blocks]
    weights = [len(bases) * np.einsum("xii->x", rewards).real for bases, rewards in blocks]
    # A block that is this light cannot matter, whatever its answer.
    light = _NEGLECTED * tol * max(each.max() for each in weights) / len(blocks)
    gaps = []
    for index, block in enumerate(blocks):
        if block.rewards.shape[1] == 1 or weights[index].sum() <= light:
            continue
        best = Proposal(answers[index], gap=1.0)
        for proposal in solve(Matrices.of(block.rewards), tol / _MARGIN):
            best = min(best, proposal, key=lambda offer: offer.gap)
            if best.gap <= tol / _MARGIN:
                break
            yield Proposal(partial(_whole, blocks, list(answers)), gap=1.0)
        answers[index] = best.build
        gaps.append(best.gap)
    yield Proposal(partial(_whole, blocks, answers), gap=max(gaps, default=0.0))


@lru_cache(maxsize=8)
def _mixtures(count: int) -> Array:
    """Two rows of seeded weights, of the order of 1/m."""
    return np.asarray(np.random.default_rng(0).uniform(0.5, 1.5, (2, count)) / count)


def _strengths(couplings: Array, eigenspaces: list[Array]) -> Array:
    """The largest coupling between each two eigenspaces."""
    starts = [space[0] for space in eigenspaces]
    by_row = np.maximum.reduceat(couplings, starts, axis=0)
    return np.asarray(np.maximum.reduceat(by_row, starts, axis=1))


def _trees(strengths: Array) -> Iterator[list[tuple[int, int]]]:
    """Each connected set of eigenspaces as (member, the one it hangs on), by Prim's method.

    Hanging on the strongest coupling keeps the rounding small. The first hangs on itself.
    """
    free = np.ones(len(strengths), dtype=bool)
    while free.any():
        newest = int(np.flatnonzero(free)[-1])
        tree = []
        pull = np.zeros(len(strengths))
        parents = np.full(len(strengths), newest)
        while True:
            tree.append((newest, int(parents[newest])))
            free[newest] = False
            parents[strengths[newest] > pull] = newest
            pull = np.where(free, np.maximum(pull, strengths[newest]), 0)
            newest = int(pull.argmax())
            if pull[newest] == 0:
                break
        yield tree


def _lined_up(
    tree: list[tuple[int, int]], eigenspaces: list[Array], vectors: Array, coupling: Array
) -> Array:
    """The (repeats, n, d) bases of one block. Each eigenspace gives one vector to each repeat."""
    spaces = [eigenspaces[member] for member, _ in tree]
    repeats = len(spaces[0])
    if repeats == 1 or any(len(space) != repeats for space in spaces):
        return np.asarray(vectors[None, :, np.concatenate(spaces)])
    turns: dict[int, Array] = {}
    for member, parent in tree:
        if member == parent:
            turns[member] = np.eye(repeats)
        else:  # Between two eigenspaces, the coupling is a multiple of a unitary.
            link = coupling[np.ix_(eigenspaces[member], eigenspaces[parent])]
            turns[member] = polar(link @ turns[parent])
    turned = [vectors[:, eigenspaces[member]] @ turn for member, turn in turns.items()]
    return np.transpose(turned, (2, 1, 0))


def _assembled(blocks: list[Block], parts: list[Array]) -> Array:
    """The (m, n, n) operators that are the (m, d, d) `parts` on each repeat of their blocks."""
    basis = np.hstack([basis for block in blocks for basis in block.bases])
    diagonal = np.zeros((len(parts[0]), *basis.shape), dtype=np.result_type(*parts))
    start = 0
    for block, part in zip(blocks, parts, strict=True):
        for _ in block.bases:
            stop = start + part.shape[1]
            diagonal[:, start:stop, start:stop] = part
            start = stop
    return np.asarray(basis @ diagonal @ adjoint(basis))


def _just_guess(rewards: Array) -> Answer:
    best = np.einsum("xii->x", rewards).real.argmax(keepdims=True)
    sigma = rewards[best[0]] if rewards.shape[1] == 1 else rewards.sum(axis=0)
    return Answer(support=best, effects=np.eye(rewards.shape[1])[None], sigma=sigma)


def _whole(blocks: list[Block], builders: Sequence[Callable[[], Answer]]) -> Answer:
    answers = [build() for build in builders]
    support = np.unique(np.concatenate([answer.support for answer in answers]))
    parts = []
    for answer in answers:
        answer = expanded(answer)
        assert answer.effects is not None and answer.sigma is not None
        dtype = np.result_type(answer.effects, answer.sigma)
        part = np.zeros((len(support) + 1, *answer.sigma.shape), dtype=dtype)
        part[np.searchsorted(support, answer.support)] = answer.effects
        part[-1] = answer.sigma
        parts.append(part)
    operators = _assembled(blocks, parts)
    return Answer(support=support, effects=operators[:-1], sigma=operators[-1])
