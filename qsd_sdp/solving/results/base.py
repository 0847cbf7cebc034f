"""What the results of all tasks share, with the one saver and the one loader."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.display import Printable
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, about, require_suffix
from qsd_sdp.files.json.jsontext import FORMAT
from qsd_sdp.files.results import SUFFIXES, Fields, read_result, write_result
from qsd_sdp.solving.results import records
from qsd_sdp.verification import Verification, Witness
from qsd_sdp.verification.sums import SolvedBlock, SummedWitness

#: The most entries of effects that a file of each type holds.
MAX_ENTRIES = {".json": 2**22, ".npz": 2**27, ".mat": 2**27}
#: The class that loads a file, by the field that holds the file's value.
_LOADERS = {"p_guess": "Solution.load", "value": "TaskSolution.load"}


class Origin(NamedTuple):
    """Where a verified answer came from."""

    backend: str
    solver: str | None
    timings: Mapping[str, float]
    #: For the analytic back end, which of the paper's four cases decided.
    case: int | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Printable, KeepsArraysReadOnly, ABC):
    """An optimal measurement with its certificate. The two subclasses document the fields."""

    value: float
    lower: float
    upper: float
    backend: str
    solver: str | None
    verification: Verification
    timings: Mapping[str, float]
    dual: Mapping[str, Array] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    #: Internal: the POVM and sigma in compact form.
    witness: Witness | SummedWitness
    #: Internal: if we chose the basis of the POVM and sigma, the states' kets in that basis.
    basis: Array | None = None

    #: The field of a file that holds `value`.
    _value_field: ClassVar[str]

    @cached_property
    def povm(self) -> Array:
        """The (k, n, n) effects, one for each outcome, expanded on first use."""
        return read_only(self.witness.full_povm())

    @cached_property
    def sigma(self) -> Array:
        """The (n, n) Lagrange operator, expanded on first use. It is dual feasible."""
        return read_only(self.witness.full_sigma())

    @cached_property
    def blocks(self) -> tuple[SolvedBlock, ...] | None:
        """For copies that were solved as a direct sum: the states, POVM and sigma of each block."""
        return tuple(self.witness.blocks()) if isinstance(self.witness, SummedWitness) else None

    @property
    def method(self) -> str:
        """Internal: the back end and its solver, in words."""
        return f"{self.backend} on {self.solver}" if self.solver else self.backend

    def sigma_comparison(self, other: Self) -> tuple[float, float]:
        """Internal: how far two results' sigmas are apart, and how far their gaps allow.

        Both numbers are NaN unless the optimal sigma is unique.
        """
        return math.nan, math.nan

    def fields(self, suffix: str = ".json") -> Fields:
        """Internal: the fields of a file. Operators that are too large for its type are None."""
        fits = self.witness.expandable and self._entries() <= MAX_ENTRIES[suffix]
        labels = self.verification.labels
        return {
            "format": FORMAT,
            self._value_field: self.value,
            "lower": self.lower,
            "upper": self.upper,
            "backend": self.backend,
            "solver": self.solver,
            **self._own_fields(with_effects=fits),
            "sigma": self.sigma if fits else None,
            "basis": self.basis if fits else None,
            "verification": records.verification_fields(self.verification),
            "timings": dict(self.timings),
            "labels": None if labels is None else list(labels),
        }

    def save(self, path: Path) -> None:
        """Write a .json, .npz or .mat file, atomically, as ``qsd solve -o`` does."""
        self.save_with(path, {})

    def save_with(self, path: Path, more_fields: Fields) -> None:
        """Internal: `save`, with further fields such as the states' roles."""
        suffix = require_suffix(path, *SUFFIXES)
        with about(path):
            if not self.witness.expandable:
                raise InputError("these copies are too many for their POVM to be written out")
            if self._entries() > MAX_ENTRIES[suffix]:
                raise InputError(
                    f"the effects have {self._entries():,} entries, and the limit for {suffix} is "
                    f"{MAX_ENTRIES[suffix]:,}{'; use .npz' if suffix == '.json' else ''}"
                )
        write_result(self.fields(suffix) | more_fields, path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a result file.

        The file holds no ensemble, so its verification is the recorded one. `verify` renews it.
        """
        with about(path), records.damage_reported():
            fields = read_result(path)
            cls._require_own_file(fields)
            value = float(fields[cls._value_field])
            verification = records.read_verification(fields, value)
            shared = {
                "value": value,
                "lower": verification.lower,
                "upper": verification.upper,
                "backend": str(fields["backend"]),
                "solver": fields.get("solver"),
                "verification": verification,
                "timings": dict(fields.get("timings", {})),
                "witness": records.read_witness(fields),
                "basis": records.read_basis(fields),
            }
            return cls._from_file(fields, shared)

    @classmethod
    def _require_own_file(cls, fields: Fields) -> None:
        required = (cls._value_field, "lower", "upper", "backend", "sigma")
        missing = [name for name in required if name not in fields]
        if "povm" not in fields and "effects" not in fields:
            missing.append("povm")
        if missing == [cls._value_field] and (found := fields.keys() & _LOADERS.keys()):
            raise InputError(f"this is another kind of result; use {_LOADERS[found.pop()]}")
        if missing:
            raise InputError(f"this is not a result; it lacks {', '.join(missing)}")

    def _entries(self) -> int:
        return len(self.witness.support) * self.witness.dim**2

    @abstractmethod
    def _own_fields(self, *, with_effects: bool) -> Fields:
        """The fields of a file that only this class has, and the effects."""

    @classmethod
    @abstractmethod
    def _from_file(cls, fields: Fields, shared: dict[str, Any]) -> Self:
        """Build a result from the `shared` attributes, and from this class's own fields."""


def about_blocks(witness: SummedWitness) -> str:
    """How a direct sum was solved, and where its POVM is."""
    text = f"The copies were solved in {witness.reduction.description}."
    if light := len(witness.reduction.blocks) - len(witness.solved):
        text += f" {light:,} blocks were too light to matter, and the interval covers them."
    if witness.expandable:
        return f"{text} The POVM and sigma are given on the products."
    return f"{text} The products are too large for the POVM, which Python has as solution.blocks."
