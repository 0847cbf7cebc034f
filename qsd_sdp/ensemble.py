"""The problem: states and their prior probabilities."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self, TypeVar

from qsd_sdp import files
from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path
from qsd_sdp.files.options import Options
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents, with_copies
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.inputs.gram import assemble_gram
from qsd_sdp.inputs.shapes import read_bloch_vectors, read_states
from qsd_sdp.inputs.weighted import assemble_weighted
from qsd_sdp.physics.copies import dimension_text

Priors = Iterable[Numeric] | None
Labels = Iterable[object] | None
AnyEnsemble = TypeVar("AnyEnsemble", bound="Ensemble")


class Ensemble(KeepsArraysReadOnly):
    """Quantum states with prior probabilities. It is validated once and never changes.

    Parameters
    ----------
    states : sequence
        Kets or density matrices, mixed freely. A 2-D array holds one ket a row. Integers,
        fractions, SymPy numbers and expression strings are kept exactly.
    priors : (m,), optional
        Uniform by default.
    labels : sequence of str, optional
        "0", "1", ... by default.
    normalize : bool
        Rescale norms, traces and priors instead of refusing them.

    Examples
    --------
    >>> Ensemble([[1, 0], ["1/sqrt(2)", "1/sqrt(2)"]], [0.9, 0.1])
    <Ensemble of 2 states in dimension 2>
    """

    def __init__(
        self,
        states: Iterable[Numeric],
        priors: Priors = None,
        *,
        labels: Labels = None,
        normalize: bool = False,
    ) -> None:
        self._contents = assemble(read_states(states), priors, labels=labels, normalize=normalize)

    @classmethod
    def from_bloch(
        cls,
        vectors: Iterable[Numeric],
        priors: Priors = None,
        *,
        labels: Labels = None,
        normalize: bool = False,
    ) -> Self:
        """Qubit states (I + v.pauli)/2 from (m, 3) vectors.

        `normalize` shortens those longer than 1.

        >>> Ensemble.from_bloch([[0, 0, 1], [0.5, 0, 0]]).dim
        2
        """
        given = read_bloch_vectors(vectors)
        return holding(cls, assemble(given, priors, labels=labels, normalize=normalize))

    @classmethod
    def from_weighted(
        cls, operators: Iterable[Numeric], *, labels: Labels = None, normalize: bool = False
    ) -> Self:
        """From the operators rho_x: each state times its prior, so the traces are the priors.

        A zero operator is a state never sent.

        >>> Ensemble.from_weighted([[[0.75, 0], [0, 0]], [[0, 0], [0, 0.25]]]).priors.tolist()
        [0.75, 0.25]
        """
        return holding(cls, assemble_weighted(operators, labels=labels, normalize=normalize))

    @classmethod
    def from_gram(cls, gram: Numeric, priors: Priors = None, *, labels: Labels = None) -> Self:
        """Pure states with the overlaps ``gram[x, y] = <psi_x|psi_y>``, in their span.

        >>> Ensemble.from_gram([[1, 0.5], [0.5, 1]])
        <Ensemble of 2 states in dimension 2>
        """
        return holding(cls, assemble_gram(to_numbers(gram), priors, labels=labels))

    @classmethod
    def load(cls, path: Path, *, normalize: bool = False, variable: str | None = None) -> Self:
        """Read a JSON, text, .npy, .npz or .mat file. ``"-"`` is standard input.

        `variable` names the states in a .mat or .npz file that holds other things too.
        """
        options = Options(normalize=normalize, variable=variable)
        return holding(cls, files.read_ensemble(path, options))

    def save(self, path: Path) -> None:
        """Write a JSON file, atomically, that loads back bit for bit and keeps exact numbers."""
        files.write_ensemble(self._contents, path)

    def copies(self, k: int) -> Self:
        """The ensemble in which k copies of each state are sent, in dimension n^k.

        Nothing is multiplied out unless it must be: pure states are held by their overlaps, and
        mixed qubit states by spin.

        >>> Ensemble([[1, 0], [0.6, 0.8]]).copies(100)
        <Ensemble of 2 states in dimension 2^100>
        """
        return holding(type(self), with_copies(self._contents, k))

    def __len__(self) -> int:
        return len(self._contents.single)

    @property
    def dim(self) -> int:
        """The dimension n of the Hilbert space."""
        return self._contents.dim

    @property
    def priors(self) -> Array:
        """The (m,) prior probabilities."""
        # A view of a read-only array cannot be unlocked, as the array itself could be.
        return self._contents.single.weights.view()

    @cached_property
    def states(self) -> Array:
        """The (m, n, n) density matrices, each of trace 1, expanded on first use."""
        compact = self._contents.states
        size = 32 * len(self) * self.dim**2
        require_memory(size, "expanding the states", "Solving does not need it.")
        return read_only(compact.expand(compact.data).astype(complex, copy=False)).view()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A name for each state."""
        return tuple(self._contents.labels or map(str, range(len(self))))

    def __repr__(self) -> str:
        noun = "state" if len(self) == 1 else "states"
        dim = dimension_text(self._contents.single.dim, self._contents.copies)
        return f"<Ensemble of {len(self):,} {noun} in dimension {dim}>"


def contents_of(ensemble: object) -> Contents:
    """What an ensemble holds. The rest of the package reaches it only through this function.

    Any other object is refused, with its own `advice_if_ensemble_expected` if it has one.
    """
    if not isinstance(ensemble, Ensemble):
        advice = getattr(ensemble, "advice_if_ensemble_expected", None)
        if isinstance(advice, str):
            raise InputError(advice)
        raise InputError(
            f"expected an Ensemble, got {type(ensemble).__name__}; build one with "
            "Ensemble(states, priors)"
        )
    return ensemble._contents  # noqa: SLF001  (this module defines the class)


def holding(kind: type[AnyEnsemble], contents: Contents) -> AnyEnsemble:
    """An ensemble of the class `kind`, from contents that have been validated already."""
    ensemble = object.__new__(kind)
    ensemble._contents = contents
    return ensemble
