"""A claimed formula against the verified value, point by point."""

import math
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, MissingExtra, QSDError
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.precise import DIGITS, formula_arithmetic
from qsd_sdp.inputs.parameters.domains import Axis
from qsd_sdp.solving.problems import pose
from qsd_sdp.solving.solve import solve
from qsd_sdp.tasks import Task

Parameters = dict[str, float]

_NARROWEST = 1e-8  # No narrower interval is asked of an error, so that doubles often suffice.
_REAL = 1e-12  # A claim with a larger imaginary part is undefined.
_ROUNDING = 1e-5  # No larger relative deviation is put down to a formula's own rounding.
# A callable's rounding shows in how it scatters at these shares of the range from a point. It
# explains a deviation of up to this many times that scatter.
_NUDGES = (1e-10, 2e-10, 4e-10, 8e-10, 16e-10, 32e-10)
_SCATTERS = 10


class Symbolic(Protocol):
    """A SymPy expression."""

    @property
    def free_symbols(self) -> Set[object]: ...


class Trial(NamedTuple):
    parameters: Parameters
    #: In the unit cube.
    place: Array
    claimed: float
    lower: float
    upper: float
    #: What a deviation is measured against.
    scale: float
    #: Whether the formula's own rounding explains the deviation.
    is_noise: bool = False

    @property
    def miss(self) -> float:
        """How far the claim lies above the interval, or below it. NaN where it is undefined."""
        return self.claimed - float(np.clip(self.claimed, self.lower, self.upper))

    @property
    def deviation(self) -> float:
        return abs(self.miss)

    def badness(self, tol: float) -> float:
        """An undefined point ranks above every pass, and below a wrong value, which tells more."""
        if math.isnan(self.claimed):
            return math.nextafter(tol, 1)
        # The search cannot rank infinities.
        return min(self.deviation / max(self.scale, TINY), tol if self.is_noise else 1 / TINY)


class Judge:
    """It remembers each point."""

    def __init__(
        self,
        family: Callable[..., Ensemble | Task],
        formula: Any,
        axes: Mapping[str, Axis],
        *,
        tol: float,
        of_error: bool,
    ) -> None:
        self._family, self._axes, self._tol, self._of_error = family, axes, tol, of_error
        self._claim = _as_function(formula, list(axes))
        self._in_doubles = self._claim is formula
        self.trials: dict[tuple[float, ...], Trial] = {}
        self.skipped: set[tuple[float, ...]] = set()
        self.first_refusal = ""

    def worst(self) -> Trial:
        return max(self.trials.values(), key=lambda trial: trial.badness(self._tol))

    def badness(self, place: Array) -> float:
        key = tuple(self._parameters(place).values())
        if key not in self.trials and key not in self.skipped:
            if (trial := self._try(np.array(place))) is None:
                self.skipped.add(key)
            else:
                self.trials[key] = self._second_look(trial)
        return self.trials[key].badness(self._tol) if key in self.trials else -1.0

    def _parameters(self, place: Array) -> Parameters:
        pairs = zip(self._axes.items(), place, strict=True)
        return {name: axis(float(share)) for (name, axis), share in pairs}

    def _try(self, place: Array) -> Trial | None:
        parameters = self._parameters(place)
        try:
            problem = self._family(**parameters)
        except MissingExtra:
            raise
        except InputError as error:
            self.first_refusal = self.first_refusal or f"at {parameters}: {error}"
            return None
        try:
            lower, upper, scale = self._truth(problem)
        except QSDError as error:
            error.args = (f"at {parameters}: {error}",)
            raise
        return Trial(parameters, place, self._claimed(parameters), lower, upper, scale)

    def _truth(self, given: Ensemble | Task) -> tuple[float, float, float]:
        """The verified interval, and the size against which a deviation from it is judged."""
        task = pose(given).task
        if not self._of_error:
            found = solve(task)
            return found.lower, found.upper, task.scale_at(found.upper)
        if not task.has_error_interval:
            raise InputError("a formula for p_error is for minimum error only")
        # An interval much wider than the tolerance would let any formula pass.
        solution = solve(task.ensemble, error_tol=max(self._tol, _NARROWEST))
        return solution.error_lower, solution.error_upper, solution.error_upper

    def _claimed(self, parameters: Mapping[str, Any]) -> float:
        try:
            with np.errstate(all="ignore"):
                value = complex(self._claim(**parameters))
        except (ArithmeticError, ValueError):
            return math.nan
        return value.real if abs(value.imag) < _REAL else math.nan

    def _second_look(self, trial: Trial) -> Trial:
        """A callable that is slightly off gets mpmath's numbers. If it drops their digits, its
        scatter close by shows how much it loses to rounding.
        """
        if not self._in_doubles or not self._tol < trial.badness(self._tol) <= _ROUNDING:
            return trial
        number = formula_arithmetic().context.mpf
        precise = {k: v if isinstance(v, int) else number(v) for k, v in trial.parameters.items()}
        with suppress(TypeError, AttributeError):
            again = trial._replace(claimed=self._claimed(precise))
            if again.badness(self._tol) <= self._tol:
                return again
        inwards = np.where(trial.place < 0.5, 1, -1)
        nearby = [self._try(trial.place + nudge * inwards) for nudge in _NUDGES]
        scatter = np.ptp([each.miss for each in (trial, *nearby) if each is not None])
        return trial._replace(is_noise=bool(trial.deviation <= _SCATTERS * scatter))


def _as_function(formula: Any, names: list[str]) -> Callable[..., Any]:
    """Text and SymPy's expressions are evaluated to many digits."""
    if isinstance(formula, str):
        read = Formula.read(formula, names)
        return lambda **values: read(values)
    if hasattr(formula, "free_symbols"):
        import sympy

        if unknown := {str(symbol) for symbol in formula.free_symbols} - set(names):
            raise InputError(
                f"the formula uses {', '.join(sorted(unknown))}, which the domain does not name"
            )

        def evaluate(**values: float) -> Any:
            numbers = {
                n: v if isinstance(v, int) else sympy.Float(v, DIGITS) for n, v in values.items()
            }
            try:
                return complex(
                    formula.subs({s: numbers[str(s)] for s in formula.free_symbols}).evalf(DIGITS)
                )
            except TypeError:  # A condition compares what is undefined.
                return math.nan

        return evaluate
    if not callable(formula):
        raise InputError(
            "the formula must be text, a callable or a SymPy expression, not "
            f"{type(formula).__name__}"
        )
    function: Callable[..., Any] = formula
    return function
