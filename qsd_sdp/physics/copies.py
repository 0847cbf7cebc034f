"""Several copies of each state, held in far fewer dimensions than their products have."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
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

#: Of pure states, and of mixed qubit states.
MAX_COPIES = 100_000
MAX_MIXED_COPIES = 500
#: The largest dimension in which kets, and matrices, are multiplied out.
MAX_KET_DIM = 4096
MAX_MATRIX_DIM = 1024
#: For commuting states: the most ways of counting the copies' outcomes.
MAX_TYPES = 50_000

_NOISE = 4 * EPS  # Against the largest: a singular value that stands for zero.
_WELL_CONDITIONED = 1e-2  # With no smaller eigenvalue, a Gram matrix gives its kets to rounding.
_ROUNDINGS = 16  # For each copy: how far the doubles of a reduction may be off.


@dataclass(frozen=True, kw_only=True)
class Part:
    """One block of a direct sum that all the states share."""

    name: str
    multiplicity: int
    #: The sum of its rewards' traces. All the parts' weights sum to 1.
    weight: float
    #: The states there, times their priors and the multiplicity.
    rewards: Callable[[], Operators]
    #: (multiplicity, n^k, d): its bases among the products. None if they are too many.
    places: Callable[[], Array] | None


@dataclass(frozen=True, kw_only=True)
class Reduction:
    #: In words, what the parts are.
    basis: str
    parts: list[Part]
    #: How far P_guess of the parts' doubles may be from that of the copies.
    distance: float


def dimension_text(dim: int, copies: int) -> str:
    return f"{dim**copies:,}" if dim**copies < 10**9 else f"{dim}^{copies}"


def multiplied_out(single: Operators, copies: int) -> Operators:
    """The products themselves, in the order of `numpy.kron`."""
    kets = pure_kets(single)
    limit = MAX_MATRIX_DIM if kets is None else MAX_KET_DIM
    dim = single.dim**copies
    if dim > limit:
        raise InputError(
            f"{copies:,} copies have dimension {dimension_text(single.dim, copies)}, and these "
            f"states are multiplied out only up to {limit:,}"
        )
    form, data = (Matrices, single.expand(single.data)) if kets is None else (Kets, kets)
    require_memory(48 * len(data) * dim**form.axes, "multiplying out the copies")
    products = np.array([reduce(np.kron, [state] * copies) for state in data])
    return form(read_only(products), single.weights)


def reduction(single: Operators, copies: int) -> Reduction | None:
    """None if the copies are to be multiplied out. It raises if neither is within the limits."""
    if single.dim == 1:
        return None
    distance = _ROUNDINGS * EPS * copies
    expandable = single.dim**copies <= MAX_MATRIX_DIM
    if (kets := pure_kets(single)) is not None:
        if single.dim**copies <= MAX_KET_DIM:
            return None
        rewards = partial(_in_span, Kets(kets, single.weights), copies)
        part = Part(name="span", multiplicity=1, weight=1.0, rewards=rewards, places=None)
        # The errors of kets add up in squares. A state that is pure only to rounding adds more.
        distance /= math.sqrt(copies) if isinstance(single, Kets) else 4
        return Reduction(basis="the span of the states", parts=[part], distance=distance)
    few_types = math.comb(copies + single.dim - 1, copies) <= MAX_TYPES
    if few_types and (common := _common_eigenbasis(single)) is not None:
        parts = _by_types(single, copies, common, expandable=expandable)
        basis = "one block for each count of outcomes in the states' common eigenbasis"
        return Reduction(basis=basis, parts=parts, distance=distance * single.dim)
    if single.dim == 2 and copies <= MAX_MIXED_COPIES:
        parts = _by_spins(single, copies, expandable=expandable)
        return Reduction(basis="one block for each total spin", parts=parts, distance=distance)
    if not expandable:
        raise InputError(
            f"{copies:,} copies of these mixed states are too many: qubits may have "
            f"{MAX_MIXED_COPIES}, and other states a dimension of {MAX_MATRIX_DIM:,} in all"
        )
    return None


def pure_kets(states: Operators) -> Array | None:
    """The kets, if every state is pure to rounding."""
    if isinstance(states, Kets):
        return states.data
    matrices = states.expand(states.data)
    rows = np.arange(len(states))
    largest = np.einsum("xii->xi", matrices).real.argmax(axis=1)
    kets = matrices[rows, :, largest]
    kets = kets / np.linalg.norm(kets, axis=1, keepdims=True)
    pure = np.abs(Kets.expand(kets) - matrices).max() <= clean_tolerance(states.dim)
    return kets if pure else None


def _in_span(single: Kets, copies: int) -> Kets:
    """Kets whose overlaps are the k-th powers of the single ones'."""
    kets = _compressed(single.data)
    if len(kets) <= math.comb(copies + kets.shape[1] - 1, copies):  # They may be independent.
        require_memory(96 * len(kets) ** 2, "the overlaps of the copies")
        gram = kets.conj() @ kets.T
        np.fill_diagonal(gram, 1)
        values, vectors = np.linalg.eigh(gram**copies)
        if values[0] > _WELL_CONDITIONED:
            return Kets(_unit_rows(vectors.conj() * np.sqrt(values)), single.weights)
    # Overlaps hold only the squares of small amplitudes, so square and multiply the kets instead.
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


def _by_spins(single: Operators, copies: int, *, expandable: bool) -> list[Part]:
    vectors = single.bloch_vectors()
    return [
        Part(
            name=f"spin {spin}/2" if spin % 2 else f"spin {spin // 2}",
            multiplicity=spins.multiplicity(copies, spin),
            weight=float(single.weights @ spins.spectra(vectors, copies, spin).sum(axis=1)),
            rewards=partial(_spin_rewards, vectors, single.weights, copies, spin),
            places=partial(spins.places, copies, spin) if expandable else None,
        )
        for spin in spins.spins(copies)
    ]


def _spin_rewards(vectors: Array, priors: Array, copies: int, spin: int) -> Matrices:
    require_memory(96 * len(vectors) * (spin + 1) ** 2, "one spin block of the copies")
    return Matrices.of(priors[:, None, None] * spins.block(vectors, copies, spin))


def _common_eigenbasis(states: Operators) -> Array | None:
    """As columns, if the states commute to rounding."""
    matrices = states.expand(states.data)
    mixture = np.tensordot(np.random.default_rng(0).random(len(states)), matrices, axes=1)
    _, basis = np.linalg.eigh(mixture)
    off_diagonal = (adjoint(basis) @ matrices @ basis) * (1 - np.eye(states.dim))
    return basis if np.abs(off_diagonal).max() <= clean_tolerance(states.dim) else None


def _by_types(single: Operators, copies: int, basis: Array, *, expandable: bool) -> list[Part]:
    """All the sequences of outcomes with the same counts are equally likely, under each state."""
    matrices = single.expand(single.data)
    chances = np.einsum("ik,xij,jk->xk", basis.conj(), matrices, basis).real
    logs = np.log(np.maximum(chances, TINY))
    parts = []
    for counts in _counts(copies, single.dim):
        sequences = math.prod(map(math.comb, accumulate(counts), counts))
        weights = single.weights * np.exp(logs @ counts + math.log(sequences))
        parts.append(
            Part(
                name=f"counts {counts}",
                multiplicity=sequences,
                weight=float(weights.sum()),
                rewards=partial(Matrices, np.ones((len(single), 1, 1)), weights),
                places=partial(_sequences_with, counts, basis) if expandable else None,
            )
        )
    return parts


def _counts(total: int, outcomes: int) -> Iterator[tuple[int, ...]]:
    """Every way of splitting `total` among the outcomes, by placing bars between stars."""
    slots = total + outcomes - 1
    for bars in combinations(range(slots), outcomes - 1):
        yield tuple(right - left - 1 for left, right in pairwise((-1, *bars, slots)))


def _sequences_with(counts: tuple[int, ...], basis: Array) -> Array:
    wanted = [outcome for outcome, count in enumerate(counts) for _ in range(count)]
    sequences = (s for s in product(range(len(counts)), repeat=len(wanted)) if sorted(s) == wanted)
    return np.array([reduce(np.kron, basis.T[list(sequence)])[:, None] for sequence in sequences])
