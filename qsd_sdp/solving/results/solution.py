"""The result for minimum error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qsd_sdp.core import bloch, display
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN, Block, Table
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.errors import InputError
from qsd_sdp.files.results import Fields
from qsd_sdp.solving.results.base import Origin, Result, about_blocks
from qsd_sdp.solving.results.records import INTACT
from qsd_sdp.verification import Verification, Witness
from qsd_sdp.verification.sums import SummedWitness

#: With more entries than this, a file has the non-zero effects in place of the whole POVM.
_DENSE_ENTRIES = 2**20
_ERROR_FIELDS = ("p_error", "error_lower", "error_upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result):
    """An optimal measurement with its certificate.

    Attributes
    ----------
    p_guess, value : float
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

    p_error: float
    error_lower: float
    error_upper: float
    case: int | None

    _value_field = "p_guess"

    @classmethod
    def of(
        cls,
        verification: Verification,
        witness: Witness | SummedWitness,
        value: float,
        origin: Origin,
    ) -> Self:
        """Internal: the result for a verified answer."""
        return cls(
            value=value,
            lower=verification.lower,
            upper=verification.upper,
            verification=verification,
            witness=witness,
            **_error_interval(value, verification),
            **origin._asdict(),
        )

    @property
    def p_guess(self) -> float:
        """The success probability that ``povm`` achieves."""
        return self.value

    @property
    def support(self) -> Array:
        """The (k,) indices of the states with a non-zero effect."""
        return self.witness.support

    @property
    def min_entropy(self) -> float:
        """-log2(p_guess), in bits."""
        return -math.log2(self.p_guess) + 0.0  # Adding 0.0 turns -0.0 into 0.0.

    def sigma_comparison(self, other: Self) -> tuple[float, float]:
        """Internal. With a gap g, sigma is within sqrt(g Tr sigma) of the optimal one."""
        limit = sum(math.sqrt((each.upper - each.lower) * each.upper) for each in (self, other))
        first, second = self.witness, other.witness
        if isinstance(first, Witness) and isinstance(second, Witness):
            return _sigma_distance(first, second), limit
        if isinstance(first, SummedWitness) and isinstance(second, SummedWitness):
            both = first.solved.keys() & second.solved.keys()
            distances = (_sigma_distance(first.solved[j], second.solved[j]) for j in both)
            return math.hypot(*distances), limit
        return float(np.linalg.norm(self.sigma - other.sigma)), limit

    def _own_fields(self, *, with_effects: bool) -> Fields:
        dense = self.witness.count * self.witness.dim**2 <= _DENSE_ENTRIES
        return {
            **{name: getattr(self, name) for name in (*_ERROR_FIELDS, "min_entropy", "case")},
            "outcomes": self.witness.count,
            "support": self.support,
            "povm": self.povm if with_effects and dense else None,
            "effects": self.witness.full_effects() if with_effects and not dense else None,
        }

    @classmethod
    def _from_file(cls, fields: Fields, shared: dict[str, Any]) -> Self:
        lower, upper = shared["lower"], shared["upper"]
        trace = min(np.trace(shared["witness"].sigma).real, 1)
        if lower < 0 or not abs(trace - upper) <= max(INTACT, upper - lower):
            raise InputError("the result is damaged: the trace of sigma does not fit its bounds")
        error = _error_interval(shared["value"], shared["verification"])
        error |= {name: float(fields[name]) for name in _ERROR_FIELDS if name in fields}
        return cls(**shared, **error, case=fields.get("case"))

    def to_blocks(self) -> list[Block]:
        least, most = (max(0.0, -math.log2(max(p, TINY))) for p in (self.upper, self.lower))
        entropy = display.supported(self.min_entropy, least, most, most=12)
        method = self.method
        if self.case:
            method += f", decided by case {self.case}"
        rows = [
            ("P_guess", display.supported(self.value, self.lower, self.upper)),
            ("verified interval", display.interval(self.lower, self.upper)),
            ("P_error", display.supported(self.p_error, self.error_lower, self.error_upper)),
            ("min-entropy", f"{entropy} bits"),
            ("back end", method),
            ("outcomes used", f"{len(self.support):,} of {self.witness.count:,}"),
        ]
        return [Table((), rows), *outcome_blocks(self.witness, self.verification.labels)]


def _error_interval(p_guess: float, verification: Verification) -> dict[str, Any]:
    """The error probability is 1 - P_guess. Its bounds are rounded outwards."""
    return {
        "p_error": max(0.0, 1 - p_guess),
        "error_lower": max(0.0, math.nextafter(1 - verification.upper, 0)),
        "error_upper": min(1.0, math.nextafter(1 - verification.lower, 1)),
    }


def _sigma_distance(first: Witness, second: Witness) -> float:
    """The distance between two sigmas in Frobenius norm."""
    if first.basis is None or second.basis is None:
        return float(np.linalg.norm(first.full_sigma() - second.full_sigma()))
    # Both act on small subspaces, so compare them in a basis of the two subspaces together.
    joint = np.linalg.qr(np.hstack([first.basis, second.basis]), mode="r")
    left, right = np.hsplit(joint, [first.basis.shape[1]])
    difference: Array = left @ first.sigma @ left.conj().T - right @ second.sigma @ right.conj().T
    return float(np.linalg.norm(difference))


def outcome_blocks(witness: Witness | SummedWitness, labels: Sequence[str] | None) -> list[Block]:
    """A table of the non-zero effects, or for a direct sum how it was solved."""
    if isinstance(witness, SummedWitness):
        return [about_blocks(witness)]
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
