"""`check_formula`: search a family of ensembles for a point where a claimed P_guess is wrong."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, SupportsComplex

import numpy as np

from qsd_sdp.analysis.trials import Judge, Symbolic, Trial
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Printable, Table, interval
from qsd_sdp.core.tolerances import positive_number, whole_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.family import Family
from qsd_sdp.inputs.parameters.domains import read_domain
from qsd_sdp.tasks import Task

MAX_SAMPLES = 1_000_000
_SEARCH_POINTS = 40  # For each parameter, in the search around the worst point.
_SEARCH_RESOLUTION = 1e-6  # As a share of each range.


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
    skipped, noisy : int
        At how many more the family is no ensemble, and at how many of those tried a callable's own
        rounding explains its deviation.
    """

    ok: bool
    counterexample: dict[str, float] | None
    worst_deviation: float
    claimed: float
    lower: float
    upper: float
    points: int
    skipped: int = 0
    noisy: int = 0
    #: Internal, for the picture.
    trials: tuple[Trial, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        remarks: list[Block] = []
        if self.skipped:
            remarks.append(
                f"{self.skipped:,} more points were skipped: the family is no ensemble there."
            )
        if self.noisy:
            remarks.append(
                f"At {self.noisy:,} points the formula's own rounding hides whether it is right. "
                "Given as text or in SymPy, it is evaluated to more digits."
            )
        if self.counterexample is None:
            verdict = (
                f"No counterexample in {self.points:,} points; the worst deviation is "
                f"{self.worst_deviation:.1e}. This is sampling, not proof."
            )
            return [verdict, *remarks]
        rows = [(name, repr(value)) for name, value in self.counterexample.items()]
        claimed = "undefined" if math.isnan(self.claimed) else f"{self.claimed:.15g}"
        rows += [("claimed", claimed), ("verified interval", interval(self.lower, self.upper))]
        return [f"COUNTEREXAMPLE, the worst of {self.points:,} points:", Table((), rows), *remarks]


def check_formula(
    family: Family | Callable[..., Ensemble | Task],
    formula: str | Callable[..., SupportsComplex | float] | Symbolic,
    domain: Mapping[str, Any],
    *,
    samples: int = 200,
    seed: int = 0,
    tol: float = 1e-9,
    quantity: Literal["p_guess", "p_error"] = "p_guess",
) -> FormulaCheck:
    """Try the domain's corners, a seeded Halton sample, and a search around the worst point.

    Parameters
    ----------
    family : Family or callable
        Takes the domain's names as keywords, and returns an `Ensemble` or a task. A point where
        it raises `InputError` is skipped.
    formula : str, callable or SymPy expression
        The claimed value, in the same names. A point where it is undefined is a counterexample.
    domain : mapping
        For each name ``(low, high)``; or one value, a ``range``, a set or a longer list of values.
        A `Family` has its own, and these replace parts of that, so ``{}`` leaves it as it is.
    tol : float
        How far outside the verified interval the formula may be, relative to the true value. For
        a task it is relative to the scale of its rewards.
    quantity : "p_guess" or "p_error"
        What the formula is for. A small error must be judged as itself: against P_guess, any
        formula for it would pass.

    Examples
    --------
    >>> from qsd_sdp.ensembles import equatorial
    >>> check_formula(equatorial, "2/m", {"m": range(1, 9)}).counterexample
    {'m': 1}
    """
    from scipy.stats import qmc

    tol = positive_number("tol", tol, below=1)
    whole_number("samples", samples, most=MAX_SAMPLES)
    whole_number("seed", seed)
    if quantity not in ("p_guess", "p_error"):
        raise InputError(f"quantity must be 'p_guess' or 'p_error'; got {excerpt(quantity)}")
    if isinstance(family, Family) and isinstance(domain, Mapping):
        domain = {**family.domain, **domain}
    axes = read_domain(domain)
    judge = Judge(family, formula, axes, tol=tol, of_error=quantity == "p_error")

    corners = itertools.product((0.0, 1.0), repeat=len(axes))
    for place in (*corners, *qmc.Halton(len(axes), seed=seed).random(samples)):
        judge.badness(np.array(place))
    if not judge.trials:
        raise InputError(f"the family is no ensemble at any point tried; {judge.first_refusal}")
    spacing = max(samples, 1) ** (-1 / len(axes))
    _climb(judge.badness, judge.worst().place, spacing / 2)

    worst = judge.worst()
    ok = worst.badness(tol) <= tol
    return FormulaCheck(
        ok=ok,
        counterexample=None if ok else worst.parameters,
        worst_deviation=worst.deviation,
        claimed=worst.claimed,
        lower=worst.lower,
        upper=worst.upper,
        points=len(judge.trials),
        skipped=len(judge.skipped),
        noisy=sum(trial.is_noise for trial in judge.trials.values()),
        trials=tuple(judge.trials.values()),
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
