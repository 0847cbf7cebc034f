"""What a task asks about the ranks of its states, and the kernels that answer it."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.task_program import Ranks
from qsd_sdp.expressions import evaluate
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.parameters.values import double_and_sign
from qsd_sdp.inputs.stated.kinds import Amplitudes, Copies, Statement
from qsd_sdp.inputs.stated.lazy import lazy
from qsd_sdp.inputs.stated.source import has_doubles

_MAY_CANCEL = 1e-2  # The double of a smaller prior can have lost digits by cancellation.
#: Values below this are not told from zero, since products of them would underflow.
SMALLEST_SCALE = 1e-280
_SCALE_OVER_VALUE = 4  # So a value of 1/4 or more has the absolute tolerance of the other tasks.
_SCALE_OVER_ERROR = 1e10  # The default tolerance stays above the error of the earnings.


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    """The states, as stated and as held in doubles, and what each outcome earns."""

    contents: Contents
    #: `states` holds the states in doubles on the whole space. `basis` is an (N, n) orthonormal
    #: basis of their span, or None for the whole space. `inside` holds the states in that basis.
    states: Operators
    basis: Array | None
    inside: Operators
    #: How far those doubles may be from the stated states, in trace norm.
    representation_error: float
    #: rewarded[y][x] is True if outcome y on state x adds p_x Tr[E^y rho_x] to the value. The spare
    #: outcome, which no kernel restricts, has no entry.
    rewarded: dict[int, Array]
    #: If False, each state is sent and earns 1.
    uses_priors: bool = True

    @property
    def stated(self) -> Statement:
        return self.contents.stated

    @property
    def _single(self) -> Statement:
        return self.stated.single if isinstance(self.stated, Copies) else self.stated

    @property
    def are_thermal(self) -> bool:
        return isinstance(self._single, Amplitudes) and "thermal" in self._single.arguments

    @property
    def are_coherent(self) -> bool:
        return isinstance(self._single, Amplitudes) and not self.are_thermal

    @lazy
    def has_exact_overlaps(self) -> bool:
        """Whether overlaps define the states. Amplitudes in floats count as the binary numbers."""
        return self.are_coherent or self.stated.exact_gram is not None

    @lazy
    def rounded(self) -> Array:
        """For each state, whether it is known only by floats that may have been rounded."""
        count = len(self.states)
        if self.are_thermal or self.has_exact_overlaps:
            return np.zeros(count, dtype=bool)
        if self.stated.overlaps.gram is not None:
            return np.ones(count, dtype=bool)
        return np.array([has_doubles(state.entries) for state in self.stated.listing.states])

    @property
    def weights(self) -> Array:
        """The priors, each right to rounding however small it is."""
        return self._priors[0]

    @property
    def sent(self) -> Array:
        """For each state, whether its stated prior is positive. Its double may still be zero."""
        return self._priors[1]

    @lazy
    def _priors(self) -> tuple[Array, Array]:
        if not self.uses_priors:
            return np.ones(len(self.states)), np.ones(len(self.states), dtype=bool)
        weights = self.contents.single.weights.copy()
        sent = weights > 0
        entries = self.stated.listing.priors or []
        values = [evaluate(entry) if isinstance(entry, str) else entry for entry in entries]
        total = sum(complex(value).real for value in values)
        for x, (entry, value) in enumerate(zip(entries, values, strict=True)):
            if isinstance(value, Fraction):
                sent[x] = value > 0
            elif isinstance(entry, str) and weights[x] < _MAY_CANCEL:
                double, sign = double_and_sign(entry)
                weights[x], sent[x] = max(double.real, 0) / total, sign > 0
        return weights, sent


@dataclass(frozen=True, eq=False, kw_only=True)
class Kernels:
    """The subspace in which each outcome must lie, and what the outcome earns there."""

    #: The doubles on the whole space, the basis in which the kernels are written, and the doubles
    #: in that basis. The basis is None if it is that of the whole space.
    states: Operators
    basis: Array | None
    inside: Operators
    #: These four are as in `Supports`.
    bases: dict[int, Array]
    earnings: dict[int, Array]
    earnings_error: float
    ranks: Ranks
    notices: list[str] = field(default_factory=list)
    #: For maximum confidence: each guess's best confidence, and how far that may be off.
    confidences: Array | None = None
    confidence_error: float = 0.0

    @lazy
    def least_value(self) -> float:
        """What one of two simple measurements earns, which shows the size of the task's value.

        The first has only the best kernel's projector as a conclusive effect. The second has all
        the kernels' projectors, divided by the norm of their sum.
        """
        if not self.bases:
            return 0.0
        traces = [float(np.trace(earning).real) for earning in self.earnings.values()]
        crowding = float(np.linalg.norm(np.hstack(list(self.bases.values())), 2)) ** 2
        return max(*traces, sum(traces) / crowding)

    @property
    def scale(self) -> float:
        """The size that a default tolerance is relative to, so that a small value gets digits."""
        if not self.bases:
            return 1.0
        size = max(_SCALE_OVER_VALUE * self.least_value, _SCALE_OVER_ERROR * self.earnings_error)
        return min(max(size, SMALLEST_SCALE), 1.0)
