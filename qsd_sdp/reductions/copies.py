"""Copies of each state, in far fewer dimensions than their tensor products have.

Copies of m pure states span at most m dimensions. Copies of commuting states split by the method
of types. Copies of qubit states split by total spin, which is Schur-Weyl duality.
"""

import math
from collections.abc import Iterator
from functools import partial, reduce
from itertools import accumulate, combinations, pairwise, product

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.forms import Kets, Matrices, Operators
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS, TINY, clean_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.physics import spins
from qsd_sdp.physics.copies import MAX_KET_DIM, MAX_MATRIX_DIM, pure_kets
from qsd_sdp.reductions.direct_sum import Block, Reduction

#: The most copies of mixed qubit states.
MAX_MIXED_COPIES = 500
#: For commuting states: the most types, which are the ways of counting the copies' outcomes.
MAX_TYPES = 50_000

_NOISE = 4 * EPS  # A singular value below this share of the largest counts as zero.
_WELL_CONDITIONED = 1e-2  # With no smaller eigenvalue, a Gram matrix gives its kets to rounding.
_ROUNDINGS = 16  # Each copy may add this many rounding errors to the doubles of a reduction.


def of_copies(single: Operators, copies: int) -> Reduction | None:
    """The blocks of `copies` copies of each state, or None if they are to be multiplied out.

    It raises `InputError` if neither way is within the limits.
    """
    if copies == 1 or single.dim == 1:
        return None
    error = _ROUNDINGS * EPS * copies
    expandable = single.dim**copies <= MAX_MATRIX_DIM
    if (kets := pure_kets(single)) is not None:
        if single.dim**copies <= MAX_KET_DIM:
            return None
        block = Block(
            name="span",
            dim=len(single),
            multiplicity=1,
            weight=float(single.weights.sum()),
            operators=partial(_kets_in_span, Kets(kets, single.weights), copies),
            isometries=None,
        )
        # The errors of k kets add up in squares, to sqrt(k) times one. A matrix that is pure only
        # to rounding has an error that grows like k.
        error /= math.sqrt(copies) if isinstance(single, Kets) else 4
        description, blocks = "the span of the states", [block]
    elif (common := _common_eigenbasis(single, copies)) is not None:
        description = "one block for each count of outcomes in the states' common eigenbasis"
        blocks = _by_types(single, copies, common, expandable=expandable)
        error *= single.dim
    elif single.dim == 2 and copies <= MAX_MIXED_COPIES:
        description = "one block for each total spin"
        blocks = _by_spins(single, copies, expandable=expandable)
    elif expandable:
        return None
    else:
        raise InputError(
            f"{copies:,} copies of these mixed states are too many: qubits may have "
            f"{MAX_MIXED_COPIES}, and other states a dimension of {MAX_MATRIX_DIM:,} in all"
        )
    return Reduction(description=description, blocks=blocks, representation_error=error)


def _kets_in_span(single: Kets, copies: int) -> Kets:
    """Kets whose overlaps are the k-th powers of the single ones'."""
    kets = _compressed(single.data)
    if len(kets) <= math.comb(copies + kets.shape[1] - 1, copies):  # Or they must be dependent.
        require_memory(96 * len(kets) ** 2, "the overlaps of the copies")
        gram = kets.conj() @ kets.T
        np.fill_diagonal(gram, 1)
        powers = gram**copies
        values, vectors = np.linalg.eigh(powers)
        # A k-th power has k times the relative error of its base, and the kets have that error
        # over the root of the least eigenvalue. The representation error allows sqrt(k) roundings.
        magnified = copies * np.abs(powers - np.eye(len(kets))).max()
        allowed = _ROUNDINGS * math.sqrt(copies * max(values[0], 0))
        if values[0] > _WELL_CONDITIONED and magnified <= allowed:
            return Kets(_unit_rows(vectors.conj() * np.sqrt(values)), single.weights)
    # Rounding would spoil the overlaps, so take the tensor power of the kets by repeated squaring.
    power = kets
    for digit in bin(copies)[3:]:
        power = _product(power, power)
        if digit == "1":
            power = _product(power, kets)
    return Kets(power, single.weights)


def _product(first: Array, second: Array) -> Array:
    require_memory(64 * first.size * second.shape[1], "the copies of almost dependent kets")
    return _compressed((first[:, :, None] * second[:, None, :]).reshape(len(first), -1))


def _compressed(kets: Array) -> Array:
    """The same kets in a basis of their span."""
    if kets.shape[1] > len(kets):
        kets = np.asarray(np.linalg.qr(kets.T, mode="r")).T
    left, singular, _ = np.linalg.svd(kets, full_matrices=False)
    return _unit_rows((left * singular)[:, singular > _NOISE * singular[0]])


def _unit_rows(rows: Array) -> Array:
    return read_only(np.ascontiguousarray(rows / np.linalg.norm(rows, axis=1, keepdims=True)))


def _by_spins(single: Operators, copies: int, *, expandable: bool) -> list[Block]:
    vectors = single.bloch_vectors()
    return [
        Block(
            name=f"spin {spin}/2" if spin % 2 else f"spin {spin // 2}",
            dim=spin + 1,
            multiplicity=spins.multiplicity(copies, spin),
            weight=float(single.weights @ spins.spectra(vectors, copies, spin).sum(axis=1)),
            operators=partial(_spin_operators, vectors, single.weights, copies, spin),
            isometries=partial(spins.isometries, copies, spin) if expandable else None,
        )
        for spin in spins.spins(copies)
    ]


def _spin_operators(vectors: Array, priors: Array, copies: int, spin: int) -> Matrices:
    require_memory(96 * len(vectors) * (spin + 1) ** 2, "one spin block of the copies")
    return Matrices.of(priors[:, None, None] * spins.block(vectors, copies, spin))


def _common_eigenbasis(states: Operators, copies: int) -> Array | None:
    """The eigenvectors that the states share, as columns.

    It is None unless the states commute to rounding, and the copies have at most `MAX_TYPES` types.
    """
    if math.comb(copies + states.dim - 1, copies) > MAX_TYPES:
        return None
    matrices = states.expand(states.data)
    mixture = np.tensordot(np.random.default_rng(0).random(len(states)), matrices, axes=1)
    _, basis = np.linalg.eigh(mixture)
    off_diagonal = (adjoint(basis) @ matrices @ basis) * (1 - np.eye(states.dim))
    return basis if np.abs(off_diagonal).max() <= clean_tolerance(states.dim) else None


def _by_types(single: Operators, copies: int, basis: Array, *, expandable: bool) -> list[Block]:
    """One block for each type: a count of how often each outcome occurs among the copies.

    Under each state, all the sequences of outcomes of one type are equally likely.
    """
    matrices = single.expand(single.data)
    probabilities = np.einsum("ik,xij,jk->xk", basis.conj(), matrices, basis).real
    logs = np.log(np.maximum(probabilities, TINY))
    blocks = []
    for counts in _counts(copies, single.dim):
        sequences = math.prod(map(math.comb, accumulate(counts), counts))
        weights = single.weights * np.exp(logs @ counts + math.log(sequences))
        blocks.append(
            Block(
                name=f"counts {counts}",
                dim=1,
                multiplicity=sequences,
                weight=float(weights.sum()),
                operators=partial(Matrices, np.ones((len(single), 1, 1)), weights),
                isometries=partial(_sequences_with, counts, basis) if expandable else None,
            )
        )
    return blocks


def _counts(total: int, outcomes: int) -> Iterator[tuple[int, ...]]:
    """Every way of splitting `total` among the outcomes, by placing bars between stars."""
    slots = total + outcomes - 1
    for bars in combinations(range(slots), outcomes - 1):
        yield tuple(right - left - 1 for left, right in pairwise((-1, *bars, slots)))


def _sequences_with(counts: tuple[int, ...], basis: Array) -> Array:
    """The product kets of one type, each as an isometry of one column."""
    wanted = [outcome for outcome, count in enumerate(counts) for _ in range(count)]
    sequences = (s for s in product(range(len(counts)), repeat=len(wanted)) if sorted(s) == wanted)
    return np.array([reduce(np.kron, basis.T[list(sequence)])[:, None] for sequence in sequences])
