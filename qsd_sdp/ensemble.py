"""The problem: states and their prior probabilities."""

from collections.abc import Callable, Iterable
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar

from qsd_sdp.core.compact import Array, density_matrices, read_only
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import input_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.contents import Contents, as_sequence, build, read_states
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.inputs.gram import kets_from_gram
from qsd_sdp.inputs.weighted import split_weighted

Path = str | PathLike[str]
Labels = Iterable[object] | None


class Ensemble:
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

    # The file formats sit above this module, and `qsd_sdp.files` fills these in when it is
    # imported.
    _reader: ClassVar[Callable[[Path, bool], Contents]]
    _writer: ClassVar[Callable[["Ensemble", Path], None]]

    def __init__(
        self, states: Any, priors: Any = None, *, labels: Labels = None, normalize: bool = False
    ) -> None:
        self._hold(build(read_states(states), priors, labels, normalize))

    def _hold(self, contents: Contents) -> None:
        self._states, self._labels, self._source = contents.states, contents.labels, contents.source

    @classmethod
    def _of(cls, contents: Contents) -> "Ensemble":
        ensemble = cls.__new__(cls)
        ensemble._hold(contents)
        return ensemble

    @classmethod
    def from_bloch(
        cls, vectors: Any, priors: Any = None, *, labels: Labels = None, normalize: bool = False
    ) -> "Ensemble":
        """Qubit states (I + v.pauli)/2 from (m, 3) vectors.

        `normalize` shortens those longer than 1.

        >>> Ensemble.from_bloch([[0, 0, 1], [0.5, 0, 0]]).dim
        2
        """
        vectors = as_sequence(vectors, "vectors")
        try:
            numbers = to_numbers(vectors)
        except InputError as error:
            read_states(vectors)  # Names the state, if the fault is one state's.
            raise InputError(f"the Bloch vectors must have shape (m, 3): {error}") from None
        if len(vectors) and numbers.values.shape[1:] not in ((3,), (3, 1), (1, 3)):
            raise InputError(
                f"the Bloch vectors must have shape (m, 3), not {numbers.values.shape}"
            )
        return cls._of(build(("bloch", numbers.reshape(-1, 3)), priors, labels, normalize))

    @classmethod
    def from_weighted(
        cls, operators: Any, *, labels: Labels = None, normalize: bool = False
    ) -> "Ensemble":
        """The paper's operators rho_x, whose traces are the priors.

        A zero operator is a state never sent.

        >>> Ensemble.from_weighted([[[0.75, 0], [0, 0]], [[0, 0], [0, 0.25]]]).priors.tolist()
        [0.75, 0.25]
        """
        states, traces = split_weighted(operators)
        contents = build(states, traces, labels, True)
        total = float(to_numbers(traces).values.real.sum())
        if not normalize and abs(total - 1) > input_tolerance(
            max(numbers.eps for _, numbers in states)
        ):
            raise InputError(
                f"the traces sum to {total:.12g}, not 1. Correct them, or pass normalize=True."
            )
        return cls._of(contents)

    @classmethod
    def from_gram(cls, gram: Any, priors: Any = None, *, labels: Labels = None) -> "Ensemble":
        """Pure states with the overlaps ``gram[x, y] = <psi_x|psi_y>``, in their span.

        >>> Ensemble.from_gram([[1, 0.5], [0.5, 1]])
        <Ensemble of 2 states in dimension 2>
        """
        return cls(kets_from_gram(to_numbers(gram)), priors, labels=labels)

    @classmethod
    def load(cls, path: Path, *, normalize: bool = False) -> "Ensemble":
        """Read a JSON, CSV, TSV, .npy, .npz or .mat file. ``"-"`` is standard input."""
        return cls._of(Ensemble._reader(path, normalize))

    def save(self, path: Path) -> None:
        """Write a JSON file, atomically, that loads back bit for bit and keeps exact numbers."""
        Ensemble._writer(self, path)

    def __len__(self) -> int:
        return len(self._states)

    @property
    def dim(self) -> int:
        """The dimension n of the Hilbert space."""
        return self._states.dim

    @property
    def priors(self) -> Array:
        """The (m,) prior probabilities."""
        return read_only(self._states.priors)

    @cached_property
    def states(self) -> Array:
        """The (m, n, n) density matrices, each of trace 1, expanded on first use."""
        require_memory(
            32 * len(self) * self.dim**2, "expanding the states", "Solving does not need it."
        )
        return read_only(
            density_matrices(self._states.form, self._states.data).astype(complex, copy=False)
        )

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A name for each state."""
        return tuple(self._labels or map(str, range(len(self))))

    def __repr__(self) -> str:
        return (
            f"<Ensemble of {len(self):,} state{'s' * (len(self) != 1)} in dimension {self.dim:,}>"
        )


def checked(ensemble: object) -> Ensemble:
    """Give a clear error where an `Ensemble` is expected and something else arrives."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(
            f"expected an Ensemble, got {type(ensemble).__name__}; build one with "
            "Ensemble(states, priors)"
        )
    return ensemble
