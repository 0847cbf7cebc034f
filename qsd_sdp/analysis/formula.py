"""`check_formula`: search a family of ensembles for a point where a claimed P_guess is wrong."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Printable, Table, interval
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, QSDError, excerpt
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.solving.solve import solve

MAX_PARAMETERS = 10  # The domain has 2^d corners.
MAX_SAMPLES = 1_000_000


@dataclass(frozen=True, repr=False)
class FormulaCheck(Printable):
    """The outcome of `check_formula`. A pass is sampling, not proof.

    Attributes
    ----------
    ok : bool
    counterexample : dict or None
        The parameters of the worst point, if the formula fails there.
    worst_deviation : float
        How far ``claimed`` lies outside the verified interval [``lower``, ``upper``] at the worst
        point.
    points : int
        How many points were tried.
    """

    ok: bool
    counterexample: dict[str, Any] | None
    worst_deviation: float
    claimed: float
    lower: float
    upper: float
    points: int

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        if self.counterexample is None:
            return [
                f"No counterexample in {self.points:,} points; the worst deviation is "
                f"{self.worst_deviation:.1e}. This is sampling, not proof."
            ]
        rows = [(name, repr(value)) for name, value in self.counterexample.items()]
        claimed = "undefined" if math.isnan(self.claimed) else f"{self.claimed:.15g}"
        rows += [("claimed", claimed), ("verified interval", interval(self.lower, self.upper))]
        return [f"COUNTEREXAMPLE, the worst of {self.points:,} points:", Table((), rows)]


class _Point(NamedTuple):
    parameters: dict[str, Any]
    place: Array
    claimed: float
    lower: float
    upper: float

    @property
    def deviation(self) -> float:
        # NaN stays, as it comes first.
        return max(self.claimed - self.upper, self.lower - self.claimed, 0.0)


def check_formula(
    family: Callable[..., Ensemble],
    formula: Any,
    domain: Mapping[str, Any],
    *,
    samples: int = 200,
    seed: int = 0,
    tol: float = 1e-9,
) -> FormulaCheck:
    """Try the domain's corners, a seeded Halton sample, and a search around the worst point.

    Parameters
    ----------
    family : callable
        Takes the domain's names as keywords, and returns an `Ensemble`.
    formula : callable or SymPy expression
        The claimed P_guess, in the same names. A point where it is undefined is a counterexample.
    domain : mapping
        For each name, ``(low, high)``, or a ``range`` of integers.
    tol : float
        How far outside the verified interval the formula may be, relative to P_guess.

    Examples
    --------
    >>> from qsd_sdp.ensembles import equatorial
    >>> check_formula(equatorial, lambda m: 2 / m, {"m": range(1, 9)}).counterexample
    {'m': 1}
    """
    from scipy.optimize import minimize
    from scipy.stats import qmc

    tol, axes = positive_number("tol", tol, below=1), _axes(domain)
    if not isinstance(samples, Integral) or not 0 <= samples <= MAX_SAMPLES:
        raise InputError(
            f"samples must be a whole number from 0 to {MAX_SAMPLES:,}; got {excerpt(samples)}"
        )
    claim, tried = _as_function(formula, list(axes)), dict[tuple[Any, ...], _Point]()

    def badness(place: Array) -> float:
        parameters = {
            name: axis(float(u)) for (name, axis), u in zip(axes.items(), place, strict=True)
        }
        if (key := tuple(parameters.values())) not in tried:
            tried[key] = _Point(parameters, np.array(place), *_evaluate(family, claim, parameters))
        return _badness(tried[key], tol)

    for place in (
        *itertools.product((0.0, 1.0), repeat=len(axes)),
        *qmc.Halton(len(axes), seed=seed).random(samples),
    ):
        badness(np.array(place))
    start = max(tried.values(), key=lambda point: _badness(point, tol)).place
    steps = np.diag(np.where(start < 0.5, 0.5, -0.5) * max(samples, 1) ** (-1 / len(axes)))
    options = {
        "initial_simplex": [start, *(start + steps)],
        "maxfev": 40 * len(axes),
        "fatol": 0,
        "xatol": 1e-6,
    }
    minimize(
        lambda place: -badness(place),
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(axes),
        options=options,
    )
    worst = max(tried.values(), key=lambda point: _badness(point, tol))
    ok = worst.deviation <= tol * worst.upper
    return FormulaCheck(
        ok, None if ok else worst.parameters, worst.deviation, *worst[2:], len(tried)
    )


def _badness(point: _Point, tol: float) -> float:
    """An undefined point ranks above every pass, and below a wrong value, which tells more."""
    return (
        tol * (1 + 1e-9) if math.isnan(point.claimed) else min(point.deviation / point.upper, 1e300)
    )


def _axes(domain: Mapping[str, Any]) -> dict[str, Callable[[float], Any]]:
    """For each name, the map from [0, 1] onto its values."""
    if not isinstance(domain, Mapping) or not 1 <= len(domain) <= MAX_PARAMETERS:
        raise InputError(
            f"the domain must map 1 to {MAX_PARAMETERS} names to (low, high) or to a range"
        )
    return {str(name): _axis(str(name), values) for name, values in domain.items()}


def _axis(name: str, values: Any) -> Callable[[float], Any]:
    if isinstance(values, range) and values:
        return lambda u: values[min(int(u * len(values)), len(values) - 1)]
    ends = np.empty(0) if isinstance(values, range) else to_numbers(values).values
    if ends.shape != (2,) or ends.imag.any() or not -np.inf < ends[0].real <= ends[1].real < np.inf:
        raise InputError(
            f"the domain of {name} must be (low, high) with low <= high, or a range; got "
            f"{excerpt(values)}"
        )
    low, high = ends.real.tolist()
    return lambda u: min(max((1 - u) * low + u * high, low), high)


def _as_function(formula: Any, names: list[str]) -> Callable[..., Any]:
    if hasattr(formula, "free_symbols"):
        if unknown := {str(symbol) for symbol in formula.free_symbols} - set(names):
            raise InputError(
                f"the formula uses {', '.join(sorted(unknown))}, which the domain does not name"
            )
        return lambda **values: formula.subs(
            {s: values[str(s)] for s in formula.free_symbols}
        ).evalf(20)
    if not callable(formula):
        raise InputError(
            f"the formula must be a callable or a SymPy expression, not {type(formula).__name__}"
        )
    function: Callable[..., Any] = formula
    return function


def _evaluate(
    family: Callable[..., Ensemble], claim: Callable[..., Any], at: dict[str, Any]
) -> tuple[float, ...]:
    try:
        solution = solve(family(**at))
    except QSDError as error:
        error.args = (f"at {at}: {error}",)
        raise
    try:
        with np.errstate(all="ignore"):
            value = complex(claim(**at))
    except (ArithmeticError, ValueError):
        value = complex(math.nan)
    return value.real if abs(value.imag) < 1e-12 else math.nan, solution.lower, solution.upper
