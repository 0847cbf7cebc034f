"""A verified answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qsd_sdp.core import bloch, display
from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.display import SHOWN, Block, Printable, Table
from qsd_sdp.files.disk import Path
from qsd_sdp.solving.results import records
from qsd_sdp.verification import Verification, Witness
from qsd_sdp.verification.sums import SolvedBlock, SummedWitness


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Printable, KeepsArraysReadOnly):
    """An optimal measurement with its certificate.

    Attributes
    ----------
    p_guess : float
        The success probability that ``povm`` achieves.
    lower, upper : float
        The verified interval around the optimum, with ``lower <= p_guess <= upper``.
    p_error, error_lower, error_upper : float
        The least probability of error, and its verified interval. With ``error_tol`` they may come
        from a measurement that is held to more digits than ``povm`` is.
    support : (k,) int
        The states with a non-zero effect.
    backend, solver : str, str or None
        The back end that ran, and cvxpy's solver if it used one.
    case : int or None
        For the analytic back end, how many states decide sigma: 1 to 4.
    verification : Verification
    timings : mapping
        Seconds spent on "solve" and on "verify".
    """

    p_guess: float
    lower: float
    upper: float
    p_error: float
    error_lower: float
    error_upper: float
    support: Array
    backend: str
    solver: str | None
    case: int | None
    verification: Verification
    timings: Mapping[str, float]
    #: Internal: the POVM and sigma in compact form.
    witness: Witness | SummedWitness

    @classmethod
    def of(
        cls,
        *,
        p_guess: float,
        verification: Verification,
        witness: Witness | SummedWitness,
        backend: str,
        solver: str | None,
        timings: Mapping[str, float],
        case: int | None = None,
    ) -> Self:
        """Internal. The error's interval is that of P_guess, mirrored and rounded outwards."""
        return cls(
            p_guess=p_guess,
            lower=verification.lower,
            upper=verification.upper,
            p_error=max(0.0, 1 - p_guess),
            error_lower=max(0.0, math.nextafter(1 - verification.upper, 0)),
            error_upper=min(1.0, math.nextafter(1 - verification.lower, 1)),
            support=witness.support,
            backend=backend,
            solver=solver,
            case=case,
            verification=verification,
            timings=timings,
            witness=witness,
        )

    @property
    def value(self) -> float:
        """Another name for ``p_guess``."""
        return self.p_guess

    @property
    def min_entropy(self) -> float:
        """-log2(p_guess), in bits."""
        return -math.log2(self.p_guess) + 0.0  # Adding 0.0 turns -0.0 into 0.0.

    @cached_property
    def povm(self) -> Array:
        """The (m, n, n) effects, expanded on first use."""
        return read_only(self.witness.full_povm())

    @cached_property
    def sigma(self) -> Array:
        """The (n, n) Lagrange operator, expanded on first use.

        It is feasible; its trace is the upper bound.
        """
        return read_only(self.witness.full_sigma())

    @cached_property
    def blocks(self) -> tuple[SolvedBlock, ...] | None:
        """For copies that were solved as a direct sum: the states, POVM and sigma of each block."""
        return tuple(self.witness.blocks()) if isinstance(self.witness, SummedWitness) else None

    def save(self, path: Path) -> None:
        """Write a .json, .npz or .mat file, atomically, as ``qsd solve -o`` does."""
        records.save_solution(self, path, {})

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a result file.

        It holds no ensemble, so its verification is the recorded one. `verify` renews it.
        """
        attributes, error = records.load_attributes(path)
        return replace(cls.of(**attributes), **error)

    def to_blocks(self) -> list[Block]:
        method = self.backend
        if self.solver:
            method += f" on {self.solver}"
        if self.case:
            method += f", decided by case {self.case}"
        rows = [
            ("P_guess", f"{self.p_guess:.15g}"),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("P_error", display.supported(self.p_error, self.error_lower, self.error_upper)),
            ("min-entropy", f"{self.min_entropy:.12g} bits"),
            ("back end", method),
            ("outcomes used", f"{len(self.support):,} of {self.witness.count:,}"),
        ]
        return [Table((), rows), *outcome_blocks(self.witness, self.verification.labels)]


def outcome_blocks(witness: Witness | SummedWitness, labels: Sequence[str] | None) -> list[Block]:
    """A table of the non-zero effects, or for a direct sum how it was solved."""
    if isinstance(witness, SummedWitness):
        return [_about_blocks(witness)]
    header = ["guess", "trace of its effect"]
    shown = zip(witness.support[:SHOWN], witness.traces(), strict=False)
    rows = [[display.label_of(labels, x), display.fixed(trace)] for x, trace in shown]
    if witness.dim == 2:
        header.append("Bloch vector of its effect")
        coordinates = bloch.to_coordinates(witness.full_effects()[:SHOWN])
        for row, (trace, *vector) in zip(rows, coordinates, strict=True):
            row.append(display.vector(np.divide(vector, trace or 1)))
    blocks = [Table(header, rows), *display.left_out(len(witness.support), "outcomes")]
    if witness.spare_dimensions > 1:
        spare = witness.spare_dimensions
        blocks.append(f"The first effect includes the {spare:,} dimensions that no state reaches.")
    return blocks


def _about_blocks(witness: SummedWitness) -> str:
    text = f"The copies were solved in {witness.reduction.description}."
    if light := len(witness.reduction.blocks) - len(witness.solved):
        text += f" {light:,} blocks were too light to matter, and the interval covers them."
    if witness.expandable:
        return f"{text} The POVM and sigma are given on the products."
    return f"{text} The products are too large for the POVM, which Python has as solution.blocks."
