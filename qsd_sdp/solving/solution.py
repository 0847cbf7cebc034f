"""A verified answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsd_sdp.core import bloch, display
from qsd_sdp.core.compact import Answer, Array, read_only
from qsd_sdp.core.display import SHOWN, Block, Printable, Table
from qsd_sdp.core.memory import require_memory
from qsd_sdp.verification.result import Verification


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Printable):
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
    _answer: Answer
    _shape: tuple[int, int]

    @property
    def min_entropy(self) -> float:
        """-log2(p_guess), in bits."""
        return -math.log2(self.p_guess) + 0.0

    @cached_property
    def povm(self) -> Array:
        """The (m, n, n) effects, expanded on first use."""
        count, dim = self._shape
        size = 16 * (count + 2 * len(self.support)) * dim**2
        require_memory(size, "expanding the POVM", "The value and its interval do not need it.")
        povm = np.zeros((count, dim, dim), dtype=complex)
        povm[self.support] = self._answer.full_effects()
        return read_only(povm)

    @cached_property
    def sigma(self) -> Array:
        """The (n, n) Lagrange operator, expanded on first use.

        It is feasible; its trace is the upper bound.
        """
        return read_only(self._answer.full_sigma())

    def _summary(self) -> Table:
        method = self.backend + (f" on {self.solver}" if self.solver else "")
        rows = [
            ("P_guess", f"{self.p_guess:.15g}"),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("min-entropy", f"{self.min_entropy:.12g} bits"),
            ("back end", method + (f", decided by case {self.case}" if self.case else "")),
            ("outcomes used", f"{len(self.support):,} of {self._shape[0]:,}"),
        ]
        return Table((), rows)

    def _outcomes(self, labels: Sequence[str] | None) -> list[Block]:
        effects = self._answer.effects
        assert effects is not None
        header: tuple[str, ...] = ("guess", "trace of its effect")
        if self._shape[1] == 2:
            header += ("Bloch vector of its effect",)
            coordinates = bloch.to_coordinates(self._answer.full_effects()[:SHOWN])
            cells = [
                (display.fixed(row[0]), display.vector(row[1:] / (row[0] or 1)))
                for row in coordinates
            ]
        else:
            traces = [
                np.vdot(e, e).real if e.ndim == 1 else np.trace(e).real for e in effects[:SHOWN]
            ]
            traces[0] += self._shape[1] - effects.shape[1]
            cells = [(display.fixed(trace),) for trace in traces]  # type: ignore[misc]
        rows = [
            (display.label_of(labels, x), *row) for x, row in zip(self.support, cells, strict=False)
        ]
        spare = self._shape[1] - effects.shape[1]
        remark = [f"The first effect includes the {spare:,} dimensions that no state reaches."] * (
            spare > 1
        )
        return [Table(header, rows), *display.left_out(len(self.support), "outcomes"), *remark]

    def _blocks(self) -> list[Block]:
        return [self._summary(), *self._outcomes(self.verification._labels)]
