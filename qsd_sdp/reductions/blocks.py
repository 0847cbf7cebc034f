"""Find the blocks that all the states share, numerically.

The eigenvectors of a random combination of the states lie inside those blocks. A second random
combination couples the eigenvectors that belong to one block. Where a block occurs several times,
as for copies of a state, the eigenvalues repeat. The second combination then also aligns the
eigenvectors of the occurrences with each other. This is the block-diagonalisation of Murota,
Kanno, Kojima and Kojima, Japan J. Indust. Appl. Math. 27, 125 (2010).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.reductions.direct_sum import Block, Reduction

# Both are relative to the largest eigenvalue. Two eigenvalues that are closer than the first count
# as equal, and a coupling below the second counts as zero.
_REPEATED = 1e-13
_UNCOUPLED = 1e-11

#: A spanning tree over the eigenspaces of one block, as (eigenspace, its parent).
_Tree = list[tuple[int, int]]


def common_blocks(states: Operators, *, largest_error: float) -> Reduction | None:
    """The states' common blocks, if they neglect no more than `largest_error` of any state.

    The result is None also if there is only one block, or the states are not held as matrices.
    """
    if not isinstance(states, Matrices) or states.dim == 1:
        return None
    count, dim = len(states), states.dim
    first, second = (_random_weights(count) @ states.data.reshape(count, -1)).reshape(2, dim, dim)
    values, vectors = np.linalg.eigh(first)
    coupling = adjoint(vectors) @ second @ vectors
    coupled = np.abs(coupling) > _UNCOUPLED * values[-1]
    repeats = np.diff(values) < _REPEATED * values[-1]
    if not repeats.any() and coupled[-1, :-1].all():  # One eigenvector couples to all the others.
        return None
    eigenspaces = np.split(np.arange(dim), np.flatnonzero(~repeats) + 1)
    strengths = _coupling_strengths(np.where(coupled, np.abs(coupling), 0), eigenspaces)
    trees = _spanning_trees(strengths)
    isometries = [_aligned_isometries(tree, eigenspaces, vectors, coupling) for tree in trees]
    if len(isometries) == 1 and len(isometries[0]) == 1:
        return None

    rho = states.matrices()
    # The occurrences of a block are equal, so the first stands for all of them.
    parts = [hermitian(adjoint(each[0]) @ rho @ each[0]) for each in isometries]
    blocks = list(map(_block, isometries, parts))
    reduction = Reduction(description="the blocks that the states share", blocks=blocks)
    error = dim * float(np.linalg.norm(rho - reduction.embed(parts), axis=(1, 2)).max())
    return replace(reduction, representation_error=error) if error <= largest_error else None


def _block(isometries: Array, one_occurrence: Array) -> Block:
    multiplicity, _, dim = isometries.shape
    operators = Matrices.of(multiplicity * one_occurrence)
    return Block(
        name=f"dimension {dim}",
        dim=dim,
        multiplicity=multiplicity,
        weight=float(operators.weights.sum()),
        operators=lambda: operators,
        isometries=lambda: isometries,
    )


@lru_cache(maxsize=8)
def _random_weights(count: int) -> Array:
    """Two rows of seeded weights, of the order of 1/m."""
    return np.asarray(np.random.default_rng(0).uniform(0.5, 1.5, (2, count)) / count)


def _coupling_strengths(couplings: Array, eigenspaces: list[Array]) -> Array:
    """The largest coupling between each two eigenspaces."""
    starts = [space[0] for space in eigenspaces]
    by_row = np.maximum.reduceat(couplings, starts, axis=0)
    return np.asarray(np.maximum.reduceat(by_row, starts, axis=1))


def _spanning_trees(strengths: Array) -> Iterator[_Tree]:
    """A maximum spanning tree of each connected set of eigenspaces, by Prim's algorithm.

    Following the strongest couplings keeps the rounding small. The root is its own parent.
    """
    unvisited = np.ones(len(strengths), dtype=bool)
    while unvisited.any():
        newest = int(np.flatnonzero(unvisited)[-1])
        tree = []
        to_tree = np.zeros(len(strengths))  # Each eigenspace's strongest coupling to the tree.
        parents = np.full(len(strengths), newest)
        while True:
            tree.append((newest, int(parents[newest])))
            unvisited[newest] = False
            parents[strengths[newest] > to_tree] = newest
            to_tree = np.where(unvisited, np.maximum(to_tree, strengths[newest]), 0)
            newest = int(to_tree.argmax())
            if to_tree[newest] == 0:
                break
        yield tree


def _aligned_isometries(
    tree: _Tree, eigenspaces: list[Array], vectors: Array, coupling: Array
) -> Array:
    """The (multiplicity, n, d) isometries of one block.

    Each eigenspace gives one basis vector to each occurrence of the block.
    """
    spaces = [eigenspaces[member] for member, _ in tree]
    multiplicity = len(spaces[0])
    if multiplicity == 1 or any(len(space) != multiplicity for space in spaces):
        return np.asarray(vectors[None, :, np.concatenate(spaces)])
    rotations: dict[int, Array] = {}
    for member, parent in tree:
        if member == parent:
            rotations[member] = np.eye(multiplicity)
        else:
            # The coupling between two eigenspaces is a multiple of a unitary: its polar factor.
            link = coupling[np.ix_(eigenspaces[member], eigenspaces[parent])]
            left, _, right = np.linalg.svd(link @ rotations[parent])
            rotations[member] = left @ right
    aligned = [vectors[:, eigenspaces[member]] @ unitary for member, unitary in rotations.items()]
    return np.transpose(aligned, (2, 1, 0))
