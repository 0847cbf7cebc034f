"""A verified answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qsd_sdp.core import bloch, display
from qsd_sdp.core.arrays import Array, KeepsArraysReadOnly, read_only
from qsd_sdp.core.display import SHOWN, Block, Printable, Table
from qsd_sdp.files.disk import Path
from qsd_sdp.solving import records
from qsd_sdp.verification import Verification, Witness


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Printable, KeepsArraysReadOnly):
    """An optimal measurement with its certificate.

    Attributes
    ----------
    p_guess : float
        The success probability that ``povm`` achieves.
    lower, upper : float
        The verified interval around the optimum, with ``lower <= p_guess <= upper``.
    support : (k,) int
        The states with a non-zero effect.
    backend, solver : str, str or None
        The back end that ran, and cvxpy's solver if it used one.
    case : int or None
        For the analytic back end, which of the paper's four cases decided.
    verification : Verification
    timings : mapping
        Seconds spent on "solve" and on "verify".
    """

    p_guess: float
    lower: float
    upper: float
    support: Array
    backend: str
    solver: str | None
    case: int | None
    verification: Verification
    timings: Mapping[str, float]
    #: Internal: the POVM and sigma in compact form.
    witness: Witness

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

    def save(self, path: Path) -> None:
        """Write a .json, .npz or .mat file, atomically, as ``qsd solve -o`` does."""
        records.save_solution(self, path, {})

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a result file.

        It holds no ensemble, so its verification is the recorded one. `verify` renews it.
        """
        return cls(**records.load_attributes(path))

    def to_blocks(self) -> list[Block]:
        method = self.backend
        if self.solver:
            method += f" on {self.solver}"
        if self.case:
            method += f", decided by case {self.case}"
        rows = [
            ("P_guess", f"{self.p_guess:.15g}"),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("min-entropy", f"{self.min_entropy:.12g} bits"),
            ("back end", method),
            ("outcomes used", f"{len(self.support):,} of {self.witness.count:,}"),
        ]
        return [Table((), rows), *outcome_blocks(self.witness, self.verification.labels)]


def outcome_blocks(witness: Witness, labels: Sequence[str] | None) -> list[Block]:
    """A table of the non-zero effects."""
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
