"""The result for every task but minimum error."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.display import SHOWN, Block, Table
from qsd_sdp.core.quantity import Quantity
from qsd_sdp.core.task_program import Ranks
from qsd_sdp.files.results import Fields
from qsd_sdp.solving.results.base import Origin, Result, about_blocks
from qsd_sdp.solving.results.records import DUAL_PREFIX, read_dual
from qsd_sdp.tasks import dual_variables
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.verification import Verification, Witness, meanings
from qsd_sdp.verification.sums import SummedWitness

_NUMBER_FIELDS = ("confidence_error", "multiplier")
_VECTOR_FIELDS = {"confidences": float, "worst_priors": float, "probe": complex}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TaskSolution(Result):
    """An optimal measurement for a task, with its certificate. What a task lacks is None.

    Attributes
    ----------
    task : str
        Its name on the command line.
    value : float
        What ``povm`` achieves. An inconclusive outcome comes last in ``povm``, and ``sigma`` lies
        above the rewards, or below the costs.
    lower, upper : float
        The verified interval around the optimum. It holds ``value``.
    dual : mapping
        Every dual variable but sigma, by name. ``verify(task, povm, sigma, dual=dual)`` confirms
        the result without solving.
    confidences : (m,), confidence_error : float
        Of `MaxConfidence`: each guess's best confidence, and how far that may be off.
    worst_priors : (m,)
        Of `Minimax`.
    multiplier : float
        Of a rate, a margin or a size.
    probe : (d^2,)
        Of `Channels`: a ket on reference (x) input.
    ranks : Ranks
        Where the value jumps with the data: ``exact``, ``cut``, ``least_kept``,
        ``largest_dropped`` and ``tilt``.
    remarks : tuple of str
    """

    task: str
    confidences: Array | None = None
    confidence_error: float | None = None
    worst_priors: Array | None = None
    multiplier: float | None = None
    probe: Array | None = None
    ranks: Ranks | None = None

    _value_field = "value"

    @classmethod
    def of(
        cls,
        task: GeneralTask,
        verification: Verification,
        witness: Witness,
        value: float,
        origin: Origin,
    ) -> Self:
        """Internal: the result for a verified answer."""
        return cls(
            task=task.name,
            value=value,
            lower=verification.lower,
            upper=verification.upper,
            backend=origin.backend,
            solver=origin.solver,
            timings=origin.timings,
            verification=verification,
            witness=_by_blocks(task, witness) if witness.sigma.ndim == 3 else witness,
            dual=dual_variables.named(task.program, witness.multipliers, witness.extensions),
            remarks=tuple(remark.text for remark in task.remarks()),
            probe=None if witness.probe is None else read_only(witness.probe),
            **task.result_attributes(witness.multipliers),
        )

    def _own_fields(self, *, with_effects: bool) -> Fields:
        return {
            "task": self.task,
            "quantity": self.verification.quantity.name,
            **{name: getattr(self, name) for name in (*_NUMBER_FIELDS, *_VECTOR_FIELDS)},
            "ranks": self.ranks._asdict() if self.ranks else None,
            "remarks": list(self.remarks) or None,
            "povm": self.povm if with_effects else None,
            **{
                DUAL_PREFIX + name: value if with_effects or value.ndim < 2 else None
                for name, value in self.dual.items()
            },
        }

    @classmethod
    def _from_file(cls, fields: Fields, shared: dict[str, Any]) -> Self:
        quantity = Quantity.named(fields["quantity"])
        verification = replace(shared["verification"], quantity=quantity, glossary=meanings.TASKS)
        own: dict[str, Any] = {name: fields.get(name) for name in _NUMBER_FIELDS}
        for name in _VECTOR_FIELDS.keys() & fields.keys():
            own[name] = read_only(np.array(fields[name], dtype=_VECTOR_FIELDS[name]).ravel())
        return cls(
            **shared | {"verification": verification},
            **own,
            task=str(fields["task"]),
            dual=read_dual(fields),
            ranks=Ranks(**fields["ranks"]) if "ranks" in fields else None,
            remarks=tuple(fields.get("remarks", ())),
        )

    def to_blocks(self) -> list[Block]:
        rows = [
            ("task", self.task),
            (
                self.verification.quantity.name,
                display.supported(self.value, self.lower, self.upper),
            ),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("back end", self.method),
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
            rows.append(("ranks", "exact" if ranks.exact else f"cut at {ranks.cut:g}; {nearest}"))
        remarks = [f"{remark[0].upper()}{remark[1:]}." for remark in self.remarks]
        if isinstance(self.witness, SummedWitness):
            remarks.append(about_blocks(self.witness))
        left_out = display.left_out(self.witness.count, "outcomes")
        outcomes = self._outcomes()
        return [Table((), rows), *([outcomes, *left_out] if outcomes.header[1:] else []), *remarks]

    def _outcomes(self) -> Table:
        columns = {
            "trace of its effect": self.witness.traces()
            if isinstance(self.witness, Witness)
            else None,
            "confidence": self.confidences,
            "worst prior": self.worst_priors,
        }
        shown = {title: numbers for title, numbers in columns.items() if numbers is not None}
        rows = [
            [label, *(display.fixed(each[y]) if y < len(each) else "" for each in shown.values())]
            for y, label in enumerate(list(self.verification.labels or ())[:SHOWN])
        ]
        return Table(["outcome", *shown], rows)


def _by_blocks(task: GeneralTask, padded: Witness) -> SummedWitness:
    """Cut the padding off each block's operators. What is left is still a POVM and feasible."""
    assert task.copies_in_blocks is not None
    reduction, heavy = task.copies_in_blocks
    solved = {}
    for place, (index, block) in enumerate(zip(heavy, task.program.blocks, strict=True)):
        rows = slice(block.dim)
        effects, sigma = padded.effects[:, place, rows, rows], padded.sigma[place, rows, rows]
        solved[index] = replace(padded, dim=block.dim, effects=effects, sigma=sigma)
    return SummedWitness(
        count=padded.count, dim=task.ensemble.dim, reduction=reduction, solved=solved
    )
