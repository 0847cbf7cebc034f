"""The result of every task, and its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qsd_sdp.core import display
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.display import SHOWN, Block, Printable, Table
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.task_program import Ranks
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, about, require_suffix
from qsd_sdp.files.json.jsontext import FORMAT
from qsd_sdp.files.results import SUFFIXES, Fields, read_result, write_result
from qsd_sdp.solving.results import records
from qsd_sdp.verification import Check, Verification

_VECTORS = {"confidences": float, "worst_priors": float, "probe": complex}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TaskSolution(Printable, KeepsArraysReadOnly):
    """An optimal measurement for a task, with its certificate. What a task lacks is None.

    Attributes
    ----------
    task : str
        Its name on the command line.
    value : float
        What ``povm`` achieves.
    lower, upper : float
        The verified interval around the optimum. It holds ``value``.
    confidences : (m,), confidence_error : float
        Of `MaxConfidence`: each guess's best confidence, and how far that may be off.
    worst_priors : (m,)
        Of `Minimax`.
    multiplier : float
        Of a rate, a margin or a size.
    probe : (d^2,)
        Of `Channels`: a ket on reference (x) input.
    ranks : Ranks
        Where the value jumps with the data: ``cut``, ``least_kept``, ``largest_dropped``, ``tilt``.
    remarks : tuple of str
    """

    task: str
    value: float
    lower: float
    upper: float
    backend: str
    solver: str | None
    verification: Verification
    timings: Mapping[str, float]
    confidences: Array | None
    confidence_error: float | None
    worst_priors: Array | None
    multiplier: float | None
    probe: Array | None
    ranks: Ranks | None
    remarks: tuple[str, ...]
    #: Internal: the POVM and sigma on the states' span, and its basis if it is not everything.
    inner_effects: Array
    inner_sigma: Array
    basis: Array | None = None

    @cached_property
    def povm(self) -> Array:
        """The (k, n, n) effects. An inconclusive one is last, and takes what no state reaches."""
        effects = self._expanded(self.inner_effects)
        if self.basis is not None:
            effects[-1] += np.eye(len(self.basis)) - self.basis @ adjoint(self.basis)
        return read_only(effects)

    @cached_property
    def sigma(self) -> Array:
        """The (n, n) Lagrange operator: above the rewards, or below the costs."""
        return read_only(self._expanded(self.inner_sigma))

    def _expanded(self, operators: Array) -> Array:
        if self.basis is None:
            return operators.astype(complex)
        require_memory(48 * len(self.inner_effects) * len(self.basis) ** 2, "expanding the POVM")
        return np.asarray(self.basis @ operators @ adjoint(self.basis), dtype=complex)

    def fields(self, suffix: str = ".json") -> Fields:
        """Internal. Operators too large for the format are None."""
        dim = len(self.inner_sigma if self.basis is None else self.basis)
        fits = len(self.inner_effects) * dim**2 <= records.MAX_ENTRIES[suffix]
        plain = ("value", "lower", "upper", "backend", "solver", "confidence_error", "multiplier")
        return {
            "format": FORMAT,
            "task": self.task,
            "quantity": self.verification.quantity,
            **{name: getattr(self, name) for name in (*plain, *_VECTORS)},
            "ranks": self.ranks._asdict() if self.ranks else None,
            "remarks": list(self.remarks) or None,
            "labels": list(self.verification.labels or ()),
            "povm": self.povm if fits else None,
            "sigma": self.sigma if fits else None,
            "verification": records.verification_fields(self.verification),
            "timings": dict(self.timings),
        }

    def save(self, path: Path) -> None:
        """Write a .json, .npz or .mat file, atomically, as ``qsd solve --task -o`` does."""
        suffix = require_suffix(path, *SUFFIXES)
        fields = self.fields(suffix)
        if fields["povm"] is None:
            with about(path):
                limit = records.MAX_ENTRIES[suffix]
                raise InputError(
                    f"the effects have more than the {limit:,} entries that {suffix} holds"
                )
        write_result(fields, path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a result file. Its verification is the recorded one; `verify` renews it."""
        with about(path), records.damage_reported():
            fields = read_result(path)
            if "task" not in fields:
                raise InputError("this is no task's result; for minimum error use Solution.load")
            lower, value, upper = (float(fields[name]) for name in ("lower", "value", "upper"))
            effects, sigma = (np.array(fields[name], dtype=complex) for name in ("povm", "sigma"))
            labels = tuple(map(str, fields["labels"]))
            if not lower <= value <= upper or effects.shape != (len(labels), *sigma.shape):
                raise InputError("the result is damaged: its numbers do not fit each other")
            records.require_povm(effects)
            recorded = fields["verification"]
            checks = tuple(Check(**check) for check in recorded["checks"])
            vectors = {
                name: read_only(np.array(fields[name], dtype=kind).ravel())
                for name, kind in _VECTORS.items()
                if name in fields
            }
            return cls(
                task=str(fields["task"]),
                value=value,
                lower=lower,
                upper=upper,
                backend=str(fields["backend"]),
                solver=fields.get("solver"),
                verification=Verification(
                    **recorded | {"checks": checks}, labels=labels, quantity=fields["quantity"]
                ),
                timings=dict(fields["timings"]),
                confidences=vectors.get("confidences"),
                confidence_error=fields.get("confidence_error"),
                worst_priors=vectors.get("worst_priors"),
                multiplier=fields.get("multiplier"),
                probe=vectors.get("probe"),
                ranks=Ranks(**fields["ranks"]) if "ranks" in fields else None,
                remarks=tuple(fields.get("remarks", ())),
                inner_effects=effects,
                inner_sigma=sigma,
            )

    def to_blocks(self) -> list[Block]:
        rows = [
            ("task", self.task),
            (str(self.verification.quantity), f"{self.value:.15g}"),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("back end", f"{self.backend} on {self.solver}" if self.solver else self.backend),
        ]
        if self.multiplier is not None:
            rows.append(("multiplier", f"{self.multiplier:.6g}"))
        if self.probe is not None:
            more = " and more" if len(self.probe) > SHOWN else ""
            rows.append(("probe", display.vector(self.probe[:SHOWN]) + more))
        if "no_error" in self.verification:
            rows.append(("error of this POVM", f"{self.verification['no_error'].residual:.1e}"))
        if ranks := self.ranks:
            nearest = f"{ranks.least_kept:.1e} was kept, {ranks.largest_dropped:.1e} dropped"
            rows.append(("ranks", f"cut at {ranks.cut:g}; {nearest}"))
        remarks = [f"{remark[0].upper()}{remark[1:]}." for remark in self.remarks]
        left_out = display.left_out(len(self.inner_effects), "outcomes")
        return [Table((), rows), self._outcomes(), *left_out, *remarks]

    def _outcomes(self) -> Table:
        traces = np.einsum("yii->y", self.inner_effects).real
        if self.basis is not None:
            traces[-1] += len(self.basis) - self.basis.shape[1]
        columns = {"trace of its effect": traces, "confidence": self.confidences}
        columns["worst prior"] = self.worst_priors
        shown = {title: numbers for title, numbers in columns.items() if numbers is not None}
        rows = [
            [label, *(display.fixed(each[y]) if y < len(each) else "" for each in shown.values())]
            for y, label in enumerate(list(self.verification.labels or ())[:SHOWN])
        ]
        return Table(["outcome", *shown], rows)
