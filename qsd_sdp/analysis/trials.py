"""Compare a claimed formula with the verified value, one point of the domain at a time."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qsd_sdp.analysis.claims import Claim
from qsd_sdp.analysis.true_values import TrueValue, error_probability, task_value
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, MissingExtra, QSDError
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.precise import DIGITS, Multiprecision
from qsd_sdp.inputs.parameters.domains import Axis, RealRange
from qsd_sdp.solving.problems import pose
from qsd_sdp.tasks import Task

Parameters = dict[str, float]

# No larger relative deviation is blamed on the rounding errors of a user's function.
_MAX_ROUNDING = 1e-5
# We estimate those rounding errors from the scatter of the function's deviation over a few nearby
# points, whose distances are these fractions of each range. A deviation of up to `_SCATTERS` times
# the scatter counts as noise.
_NEARBY = (1e-10, 2e-10, 4e-10, 8e-10, 16e-10, 32e-10)
_SCATTERS = 10
_VANISHING_ERROR = 1e-12  # An error in [0, this] is zero as far as a solve in doubles can tell.


class Outcome(Enum):
    """What one point says about the claim. The last two kinds of point are skipped."""

    #: The verified interval is narrower than the tolerance, and the claim is that close to it.
    CONFIRMED = auto()
    #: The claim is undefined, or further from the verified interval than the tolerance allows.
    REFUTED = auto()
    #: The claim fits an interval that is too wide, or the digits of a formula are uncertain.
    UNDECIDED = auto()
    #: A prior has reached zero, where the task's value jumps.
    ZERO_PRIOR = auto()
    #: On the boundary the error probability vanishes within rounding, and so does the claim. No
    #: interval around zero can meet a relative tolerance.
    ZERO_ERROR = auto()


class Trial(NamedTuple):
    """The claim and the true value at one point."""

    parameters: Parameters
    #: The point's coordinates in the unit cube, which the axes map onto the domain.
    position: Array
    #: Whether a parameter is at an end of its real range.
    on_boundary: bool
    truth: TrueValue
    #: Whether the verified interval is no wider than the tolerance.
    is_narrow: bool = False
    #: NaN if the claim is undefined or uncertain.
    claimed: float = math.nan
    #: A small imaginary part of the claim, which counts towards its deviation.
    imaginary_part: float = 0.0
    #: If the claim or an entry of the family could not be evaluated with certainty, the reason.
    uncertainty: str = ""
    #: How many priors are zero, if the task's value jumps at a zero prior. Otherwise 0.
    zero_priors: int = 0
    #: Whether the rounding errors of the user's function explain the deviation.
    is_noise: bool = False
    outcome: Outcome = Outcome.UNDECIDED

    @property
    def signed_deviation(self) -> float:
        """How far the claim lies above the interval. It is negative for a claim below."""
        return self.claimed - float(np.clip(self.claimed, self.truth.lower, self.truth.upper))

    @property
    def deviation(self) -> float:
        return math.hypot(self.signed_deviation, self.imaginary_part)

    def with_claim(self, value: complex, tol: float) -> "Trial":
        """A claim is undefined if neither `tol` nor rounding can explain its imaginary part."""
        if abs(value.imag) <= max(tol, _MAX_ROUNDING) * self.truth.scale:
            return self._replace(claimed=value.real, imaginary_part=value.imag)
        return self._replace(claimed=math.nan, imaginary_part=0.0)

    def severity(self, tol: float) -> float:
        """The relative deviation, which the search maximises. Above `tol` it refutes the claim.

        An undefined claim ranks just above `tol`, because a wrong value tells the user more.
        """
        if self.uncertainty:
            return 0.0
        if math.isnan(self.claimed):
            return math.nextafter(tol, 1)
        ceiling = tol if self.is_noise else 1 / TINY  # The search cannot rank infinities.
        return min(self.deviation / max(self.truth.scale, TINY), ceiling)


class Sampler:
    """Tries the claim at the points that it is given, and keeps every trial."""

    def __init__(
        self,
        family: Callable[..., Ensemble | Task],
        claim: Claim,
        axes: Mapping[str, Axis],
        *,
        tol: float,
        of_error: bool,
    ) -> None:
        self._family, self._claim, self._axes = family, claim, axes
        self._tol, self._of_error = tol, of_error
        #: The trial for each tuple of parameters, or None if the family is no ensemble there.
        self._visited: dict[tuple[float, ...], Trial | None] = {}
        #: A prior that is zero at every point causes no jump, so only further zeros skip a point.
        self._fewest_zero_priors = math.inf
        #: The message of the first `InputError` that the family raised.
        self.first_refusal = ""

    @property
    def trials(self) -> list[Trial]:
        """Every point at which the family is an ensemble, with its outcome."""
        found = (trial for trial in self._visited.values() if trial is not None)
        return [trial._replace(outcome=self._outcome(trial)) for trial in found]

    @property
    def invalid_points(self) -> int:
        """At how many points the family is no ensemble."""
        return sum(trial is None for trial in self._visited.values())

    def visit(self, position: Array) -> float:
        """Try a point, and return its severity. A point that cannot be judged gets -1."""
        key = tuple(self._parameters(position).values())
        if key not in self._visited:
            trial = self._try(np.array(position))
            self._visited[key] = trial and self._allowing_for_rounding(trial)
            if trial and math.isfinite(trial.truth.upper):
                self._fewest_zero_priors = min(self._fewest_zero_priors, trial.zero_priors)
        trial = self._visited[key]
        if trial is None or self._outcome(trial) not in (Outcome.CONFIRMED, Outcome.REFUTED):
            return -1.0
        return trial.severity(self._tol)

    def _outcome(self, trial: Trial) -> Outcome:
        truth = trial.truth
        if trial.zero_priors > self._fewest_zero_priors:
            return Outcome.ZERO_PRIOR
        if trial.uncertainty:
            return Outcome.UNDECIDED
        if trial.severity(self._tol) > self._tol:
            return Outcome.REFUTED
        if trial.is_narrow:
            return Outcome.CONFIRMED
        vanishes = truth.lower == 0 and truth.upper <= _VANISHING_ERROR
        if self._of_error and trial.on_boundary and vanishes:
            return Outcome.ZERO_ERROR
        return Outcome.UNDECIDED

    def _parameters(self, position: Array) -> Parameters:
        pairs = zip(self._axes.items(), position, strict=True)
        return {name: axis(float(coordinate)) for (name, axis), coordinate in pairs}

    def _try(self, position: Array) -> Trial | None:
        """Solve and evaluate the claim. Return None where the family is no ensemble."""
        parameters = self._parameters(position)
        on_boundary = any(_is_at_an_end(self._axes[name], x) for name, x in parameters.items())
        trial = Trial(parameters, position, on_boundary, TrueValue())
        try:
            member = self._family(**parameters)
        except MissingExtra:
            raise
        except UncertainDigits as error:
            return trial._replace(uncertainty=f"in an entry of the family, {error}")
        except InputError as error:
            self.first_refusal = self.first_refusal or f"at {parameters}: {error}"
            return None
        try:
            task = pose(member).task
            truth = (error_probability if self._of_error else task_value)(task, self._tol)
        except QSDError as error:
            error.args = (f"at {parameters}: {error}",)
            raise
        zero_priors = int(np.sum(task.ensemble.priors == 0)) if task.jumps_at_zero_prior else 0
        trial = trial._replace(
            truth=truth, is_narrow=truth.is_within(self._tol), zero_priors=zero_priors
        )
        try:
            return trial.with_claim(self._claim.at(parameters), self._tol)
        except UncertainDigits as error:
            return trial._replace(uncertainty=str(error))

    def _allowing_for_rounding(self, trial: Trial) -> Trial:
        """Find out whether a small deviation of a user's function is its own rounding error.

        The function is first called again with mpmath's numbers. That does not help if it converts
        them to doubles, so we then measure how its deviation scatters at nearby points. The
        trial itself is left out of that scatter, or else any isolated jump would excuse itself.
        """
        if (
            not self._claim.is_function
            or not self._tol < trial.severity(self._tol) <= _MAX_ROUNDING
        ):
            return trial
        number = Multiprecision(DIGITS).context.mpf
        precise = {k: v if isinstance(v, int) else number(v) for k, v in trial.parameters.items()}
        with suppress(TypeError, AttributeError):
            again = trial.with_claim(self._claim.at(precise), self._tol)
            if again.severity(self._tol) <= self._tol:
                return again
        inwards = np.where(trial.position < 0.5, 1, -1)
        nearby = [self._try(trial.position + distance * inwards) for distance in _NEARBY]
        deviations = [complex(t.signed_deviation, t.imaginary_part) for t in filter(None, nearby)]
        scatter = np.abs(np.subtract.outer(deviations, deviations)).max(initial=0)
        return trial._replace(is_noise=bool(trial.deviation <= _SCATTERS * scatter))


def _is_at_an_end(axis: Axis, value: float) -> bool:
    return isinstance(axis, RealRange) and axis.low < axis.high and value in (axis.low, axis.high)
