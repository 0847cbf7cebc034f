"""`check_formula`: search a family of ensembles for a point where a claimed P_guess is wrong."""

import itertools
import math
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol, SupportsComplex

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Printable, Table, interval
from qsd_sdp.core.tolerances import TINY, positive_number, whole_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, QSDError, excerpt
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.solving.solve import solve
from qsd_sdp.tasks import Task

MAX_PARAMETERS = 10  # The domain has 2^d corners.
MAX_SAMPLES = 1_000_000
_SEARCH_POINTS = 40  # For each parameter, in the search around the worst point.
_SEARCH_RESOLUTION = 1e-6  # As a share of each range.
_NARROWEST = 1e-8  # No narrower interval is asked of an error, so that doubles often suffice.
_REAL = 1e-12  # A claim with a larger imaginary part is undefined.


class Symbolic(Protocol):
    """A SymPy expression."""

    @property
    def free_symbols(self) -> Set[object]: ...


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
    counterexample: dict[str, float] | None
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
    parameters: dict[str, float]
    place: Array
    claimed: float
    lower: float
    upper: float
    #: What a deviation is measured against.
    scale: float

    @property
    def deviation(self) -> float:
        """How far the claim lies outside the interval. NaN where it is undefined."""
        if math.isnan(self.claimed):
            return math.nan
        return max(self.claimed - self.upper, self.lower - self.claimed, 0.0)

    def badness(self, tol: float) -> float:
        """An undefined point ranks above every pass, and below a wrong value, which tells more."""
        if math.isnan(self.claimed):
            return math.nextafter(tol, 1)
        # The search cannot rank infinities.
        return min(self.deviation / max(self.scale, TINY), 1 / TINY)


def check_formula(
    family: Callable[..., Ensemble | Task],
    formula: Callable[..., SupportsComplex | float] | Symbolic,
    domain: Mapping[str, Numeric],
    *,
    samples: int = 200,
    seed: int = 0,
    tol: float = 1e-9,
    quantity: Literal["p_guess", "p_error"] = "p_guess",
) -> FormulaCheck:
    """Try the domain's corners, a seeded Halton sample, and a search around the worst point.

    Parameters
    ----------
    family : callable
        Takes the domain's names as keywords, and returns an `Ensemble` or a task.
    formula : callable or SymPy expression
        The claimed P_guess, in the same names. A point where it is undefined is a counterexample.
    domain : mapping
        For each name, ``(low, high)``, or a ``range`` of integers.
    tol : float
        How far outside the verified interval the formula may be, relative to the true value. For
        a task it is relative to the scale of its rewards.
    quantity : "p_guess" or "p_error"
        What the formula is for. A small error must be judged as itself: against P_guess, any
        formula for it would pass.

    Examples
    --------
    >>> from qsd_sdp.ensembles import equatorial
    >>> check_formula(equatorial, lambda m: 2 / m, {"m": range(1, 9)}).counterexample
    {'m': 1}
    """
    from scipy.stats import qmc

    tol = positive_number("tol", tol, below=1)
    whole_number("samples", samples, most=MAX_SAMPLES)
    whole_number("seed", seed)
    if quantity not in ("p_guess", "p_error"):
        raise InputError(f"quantity must be 'p_guess' or 'p_error'; got {excerpt(quantity)}")
    truth = _p_guess_bounds if quantity == "p_guess" else partial(_error_bounds, tol=tol)
    axes = _axes(domain)
    claim = _as_function(formula, list(axes))
    tried: dict[tuple[float, ...], _Point] = {}

    def visit(place: Array) -> _Point:
        """`place` is in the unit cube."""
        pairs = zip(axes.items(), place, strict=True)
        parameters = {name: axis(float(u)) for (name, axis), u in pairs}
        key = tuple(parameters.values())
        if key not in tried:
            tried[key] = _evaluate(
                lambda **at: truth(family(**at)), claim, parameters, np.array(place)
            )
        return tried[key]

    def worst_so_far() -> _Point:
        return max(tried.values(), key=lambda point: point.badness(tol))

    corners = itertools.product((0.0, 1.0), repeat=len(axes))
    for place in (*corners, *qmc.Halton(len(axes), seed=seed).random(samples)):
        visit(np.array(place))
    spacing = max(samples, 1) ** (-1 / len(axes))
    _climb(lambda place: visit(place).badness(tol), worst_so_far().place, spacing / 2)

    worst = worst_so_far()
    ok = worst.deviation <= tol * worst.scale
    return FormulaCheck(
        ok=ok,
        counterexample=None if ok else worst.parameters,
        worst_deviation=worst.deviation,
        claimed=worst.claimed,
        lower=worst.lower,
        upper=worst.upper,
        points=len(tried),
    )


def _climb(badness: Callable[[Array], float], start: Array, step: float) -> None:
    """Look for worse points around `start`, with first steps towards the middle of the cube."""
    from scipy.optimize import minimize

    steps = np.diag(np.where(start < 0.5, step, -step))
    options = {
        "initial_simplex": [start, *(start + steps)],
        "maxfev": _SEARCH_POINTS * len(start),
        "fatol": 0,
        "xatol": _SEARCH_RESOLUTION,
    }
    cube = [(0, 1)] * len(start)
    minimize(
        lambda place: -badness(place), start, method="Nelder-Mead", bounds=cube, options=options
    )


def _axes(domain: Mapping[str, Any]) -> dict[str, Callable[[float], float]]:
    """For each name, the map from [0, 1] onto its values."""
    if not isinstance(domain, Mapping) or not 1 <= len(domain) <= MAX_PARAMETERS:
        raise InputError(
            f"the domain must map 1 to {MAX_PARAMETERS} names to (low, high) or to a range"
        )
    return {str(name): _axis(str(name), values) for name, values in domain.items()}


def _axis(name: str, values: Any) -> Callable[[float], float]:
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


def _p_guess_bounds(problem: Ensemble | Task) -> tuple[float, float, float]:
    solution = solve(problem)
    scale = problem.program.scale if isinstance(problem, Task) else solution.upper
    return solution.lower, solution.upper, scale


def _error_bounds(ensemble: Ensemble | Task, tol: float) -> tuple[float, float, float]:
    """An interval much wider than the tolerance would let any formula pass, so that raises."""
    if isinstance(ensemble, Task):
        raise InputError("quantity='p_error' is for minimum error only")
    solution = solve(ensemble, error_tol=max(tol, _NARROWEST))
    return solution.error_lower, solution.error_upper, solution.error_upper


def _evaluate(
    truth: Callable[..., tuple[float, float, float]],
    claim: Callable[..., SupportsComplex],
    parameters: dict[str, float],
    place: Array,
) -> _Point:
    try:
        lower, upper, scale = truth(**parameters)
    except QSDError as error:
        error.args = (f"at {parameters}: {error}",)
        raise
    try:
        with np.errstate(all="ignore"):
            value = complex(claim(**parameters))
    except (ArithmeticError, ValueError):
        value = complex(math.nan)
    return _Point(
        parameters=parameters,
        place=place,
        claimed=value.real if abs(value.imag) < _REAL else math.nan,
        lower=lower,
        upper=upper,
        scale=scale,
    )
