"""What every form of states offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Protocol, Self

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.tolerances import EPS

Rows = Array | slice
ALL = slice(None)

#: Takes the possible error of each typed number, and the indices of some states. It returns, for
#: each of those states, the largest defect that such errors can explain.
Explained = Callable[[Array, Array], Array]

_CHUNK_ENTRIES = 2**16  # Matrix entries that are expanded at once. They stay in the cache.
# If the eigenvalues of the states' sum are within this ratio, the states span the whole space.
_FULL_RANK = 1e-10
# Leaving a direction out of the span changes P_guess by about its singular value. So only singular
# values at the level of rounding noise are dropped.
_NOISE = 4e-15


class Inspector(Protocol):
    """Decides whether a defect in the input is rounding or an error. Indices count the stack."""

    @property
    def normalize(self) -> bool: ...

    def refuse(self, index: int, cause: str) -> NoReturn: ...

    def allow_repair(
        self, defects: Array, explained: Explained, cause: Callable[[int], str], near: Array
    ) -> None:
        """Refuse a defect, unless it is rounding, or the user consents and a state is `near`."""

    def rescale(
        self, data: Array, sizes: Array, name: str, explained: Explained, allowed: str = "1"
    ) -> None:
        """Divide each state by its size, if that is 1 but for rounding or the user consented."""

    def record_repair(self, indices: Array, distances: Array) -> None:
        """These states were changed by more than a factor: by at most this, in trace norm."""


@dataclass(frozen=True, eq=False)
class Operators(KeepsArraysReadOnly, ABC):
    """m positive operators, each a weight times a state that is held in a compact form.

    With the priors as weights they are the paper's rho_x. A back end sees them as the rewards
    C_y of a program, whose weights need not sum to 1.
    """

    #: One state a row, as real numbers where they can be.
    data: Array
    weights: Array

    #: The form's name, in files and in the tables of forms.
    form: ClassVar[str]
    #: How many axes one state has, and its shape in words.
    axes: ClassVar[int]
    described: ClassVar[str]

    @staticmethod
    @abstractmethod
    def dim_of(shape: tuple[int, ...]) -> int | None:
        """The dimension of a state with this shape, or None if the form has no such state."""

    @staticmethod
    @abstractmethod
    def make_valid(data: Array, inspector: Inspector) -> None:
        """Take the rounding out of a stack of finite input, in place, or refuse it."""

    @staticmethod
    @abstractmethod
    def size_of(state: Array) -> Any:
        """The norm, trace or length that normalises one state, for entries of any precision."""

    @staticmethod
    @abstractmethod
    def sensitivity(shape: tuple[int, ...]) -> float:
        """How far a state can move in trace norm, per unit of error in each of its real numbers."""

    @staticmethod
    @abstractmethod
    def expand(data: Array) -> Array:
        """The (k, n, n) density matrices of a stack."""

    @abstractmethod
    def in_span(self) -> tuple["Operators", Array | None]:
        """The operators in an orthonormal basis of their span, and that (n, r) basis.

        The basis is None if they span everything. The result holds kets or matrices.
        """

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dim(self) -> int:
        dim = self.dim_of(self.data.shape[1:])
        assert dim is not None
        return dim

    @property
    def largest_span(self) -> int:
        """A bound on the dimension of the span that takes no work."""
        return self.dim

    def take(self, rows: Rows) -> Self:
        return type(self)(self.data[rows], self.weights[rows])

    def matrices(self, rows: Rows = ALL) -> Array:
        """The (k, n, n) operators, weights included."""
        matrices: Array = self.expand(self.data[rows]) * self.weights[rows, None, None]
        return matrices

    def chunks(self) -> Iterator[slice]:
        """Slices over the states, so that no full copy of a large ensemble need be made."""
        step = max(1, _CHUNK_ENTRIES // self.dim**2)
        return (slice(start, start + step) for start in range(0, len(self), step))

    @abstractmethod
    def bloch_vectors(self) -> Array:
        """For qubits, the (m, 3) Bloch vectors of the states."""

    @cached_property
    def centers(self) -> Array:
        """For qubits, the paper's r_x: each Bloch vector times its weight."""
        return read_only(self.bloch_vectors() * self.weights[:, None])

    def factors(self) -> Array:
        """(m, k, n) blocks F_x such that F_x^H F_x is operator x."""
        values, vectors = np.linalg.eigh(self.matrices())
        # An eigenvalue at the level of rounding would put its square root into the factor.
        values[values < 4 * self.dim * EPS * values[:, -1:]] = 0
        factors: Array = np.sqrt(values)[:, :, None] * adjoint(vectors)
        return factors


def span_basis(rows: Array, average: Callable[[], Array]) -> Array | None:
    """An orthonormal (n, r) basis for the span of the rows, or None if they span everything.

    `average` gives a positive matrix with that span. Its eigenvalues show cheaply that the span
    is everything, which is the usual case. They cannot show a smaller span, because they are the
    squares of the singular values, and rounding hides the small ones.
    """
    count, dim = rows.shape
    if count >= dim:
        spectrum = np.linalg.eigvalsh(average())
        if spectrum[0] > _FULL_RANK * spectrum[-1]:
            return None
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    left, singular, _ = np.linalg.svd(rows.T, full_matrices=False)
    basis: Array = left[:, singular > _NOISE * singular[0]]
    return None if basis.shape[1] == dim else basis


def norm_error(data: Array) -> Explained:
    """Bound the change in a unit vector's norm when each entry moves by at most `errors`."""

    def bound(errors: Array, suspects: Array) -> Array:
        sizes = np.abs(data.take(suspects, axis=0))
        first_order = np.einsum("xi,xi->x", errors, sizes)
        change: Array = first_order + np.einsum("xi,xi->x", errors, errors) / 2
        return change

    return bound
