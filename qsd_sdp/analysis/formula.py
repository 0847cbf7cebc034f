"""`check_formula`: search a family of ensembles for a point where a claimed P_guess is wrong."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, SupportsComplex

import numpy as np

from qsd_sdp.analysis.claims import Symbolic, read_claim
from qsd_sdp.analysis.trials import Outcome, Sampler, Trial
from qsd_sdp.analysis.true_values import accurate_member
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Printable, Table, interval
from qsd_sdp.core.tolerances import positive_number, whole_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt, notices_silenced
from qsd_sdp.family import Family
from qsd_sdp.inputs.parameters.domains import read_domain
from qsd_sdp.tasks import Task

MAX_SAMPLES = 1_000_000
_SEARCH_POINTS = 40  # The search around the worst point tries this many points for each parameter.
_SEARCH_RESOLUTION = 1e-6  # The search stops at steps of this fraction of each range.
_JUST_INSIDE = 1e-4  # A point just inside the boundary is this fraction of each range from it.

_WHY_SKIPPED = {
    Outcome.ZERO_PRIOR: (
        "a prior is zero there. A state that is never sent restricts nothing, so the value can jump"
    ),
    Outcome.ZERO_ERROR: (
        "the error and the claim both vanish there within rounding, on the boundary of the "
        "domain, so a relative tolerance cannot be applied"
    ),
}


@dataclass(frozen=True, repr=False)
class FormulaCheck(Printable):
    """The outcome of `check_formula`. A pass is sampling, not proof.

    Attributes
    ----------
    ok : bool
        Whether no point refutes the formula and no point is undecided.
    counterexample : dict or None
        The parameters of the worst point, if the formula is refuted.
    claimed, lower, upper : float
        The formula's value and the verified interval at the worst point. If no point refutes the
        formula but some are undecided, the worst point is the one with the widest interval.
    worst_deviation : float
        How far ``claimed`` lies outside [``lower``, ``upper``].
    points : int
        How many points were confirmed, refuted or undecided.
    skipped : int
        How many further points were skipped. At such a point the family is no ensemble; or the
        task's value jumps because a prior has reached zero; or the point is on the boundary, and
        the error probability and its formula both vanish within rounding.
    noisy : int
        At how many of the points a function deviates by no more than its own rounding errors, as
        its scatter at nearby points shows them, and by less than 1e-5. Such a point does not
        refute the function. It is also undecided, unless some other point confirms the function
        without that excuse.
    undecided : int
        How many of the points neither confirm nor refute the formula. At such a point the formula
        fits an interval that is wider than ``tol``, or the digits of the formula or of an entry of
        the family stay uncertain.
    boundary_only : bool
        Whether the formula is refuted only where a parameter is at an end of its real range, and
        is confirmed at all the other points.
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
    #: Internal: every point at which the family is an ensemble, with the worst point first.
    trials: tuple[Trial, ...] = field(default=(), compare=False)
    undecided: int = 0
    boundary_only: bool = False
    #: Internal: where the family first was no ensemble, and why.
    first_refusal: str = field(default="", compare=False)

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        if self.ok:
            verdict = (
                f"No counterexample in {_points(self.points)}; the worst deviation is "
                f"{self.worst_deviation:.1e}. This is sampling, not proof."
            )
            return [verdict, *self._remarks()]
        worst = self.trials[0]
        if self.counterexample is not None:
            verdict = f"COUNTEREXAMPLE, the worst of {_points(self.points)}:"
            return [verdict, _table(worst), *self._remarks()]
        verdict = (
            f"UNDECIDED at {self.undecided:,} of {_points(self.points)}, and confirmed at "
            f"{self.points - self.undecided:,}. No point refutes the formula. The worst point is:"
        )
        return [verdict, _table(worst), _why_undecided(worst), *self._remarks()]

    def _remarks(self) -> list[str]:
        remarks = []
        if self.boundary_only:
            remarks.append(
                "The formula fails only on the boundary of the domain. It holds at every point "
                "that was tried inside."
            )
        if self.counterexample is not None and self.undecided:
            remarks.append(f"The formula is undecided at {self.undecided:,} of the points.")
        outcomes = Counter(trial.outcome for trial in self.trials)
        skipped = {why: outcomes[outcome] for outcome, why in _WHY_SKIPPED.items()}
        refused = f"the family is no ensemble there. The first is {self.first_refusal.rstrip('.')}"
        skipped[refused] = self.skipped - sum(skipped.values())
        remarks += [f"The check skipped {_points(n)}: {why}." for why, n in skipped.items() if n]
        if self.noisy:
            remarks.append(
                f"At {_points(self.noisy)} the function's own rounding hides whether it is right. "
                "Give the formula as text or in SymPy to have it evaluated with certainty."
            )
        return remarks


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count:,} points"


def _table(trial: Trial) -> Table:
    rows = [(name, repr(value)) for name, value in trial.parameters.items()]
    if math.isfinite(trial.truth.upper):  # Otherwise the family had no certain member to solve.
        no_value = "uncertain" if trial.uncertainty else "undefined"
        rows.append(("claimed", no_value if math.isnan(trial.claimed) else f"{trial.claimed:.15g}"))
        if trial.imaginary_part:
            rows.append(("its imaginary part", f"{trial.imaginary_part:.3g}"))
        rows.append(("verified interval", interval(trial.truth.lower, trial.truth.upper)))
    return Table((), rows)


def _why_undecided(trial: Trial) -> str:
    if trial.uncertainty:
        return f"At this point, {trial.uncertainty}."
    if trial.is_noise and trial.is_narrow:
        return "The function misses this interval, and no other point confirms it."
    cause = f" The cause is that {trial.truth.reason}." if trial.truth.reason else ""
    return (
        f"This interval is wider than tol, so it confirms nothing.{cause} Try a larger tol or a "
        "smaller domain."
    )


def check_formula(
    family: Family | Callable[..., Ensemble | Task],
    formula: str | Callable[..., SupportsComplex | float] | Symbolic,
    domain: Mapping[str, Any] | None = None,
    *,
    samples: int = 200,
    seed: int = 0,
    tol: float = 1e-9,
    quantity: Literal["p_guess", "p_error"] = "p_guess",
) -> FormulaCheck:
    """Look for a point of the domain at which a formula differs from the verified value.

    The check tries the domain's corners and a seeded Halton sample, and then searches around the
    worst point. It passes if no point refutes the formula and no point is undecided. It gives no
    `Notice` about single points.

    Parameters
    ----------
    family : Family or callable
        Takes the domain's names as keywords, and returns an `Ensemble` or a task. A point where
        it raises `InputError` is skipped.
    formula : str, callable or SymPy expression
        The claimed value, in the same names. A point where it is undefined is a counterexample.
        Text and SymPy expressions are evaluated until their digits are certain.
    domain : mapping, optional
        For each name ``(low, high)``; or one value, a ``range``, a set or a longer list of values.
        A `Family` has its own domain, so give only the names whose values you want to replace.
    tol : float
        How far outside the verified interval the formula may be, and how wide that interval may
        be. It is relative to the true value, or for a task to the scale of its rewards.
    quantity : "p_guess" or "p_error"
        What the formula is for. Use "p_error" for a small error probability, because P_guess is
        then so close to 1 that a wrong formula for it would pass.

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
    if isinstance(family, Family) and isinstance(domain, Mapping | None):
        domain = {**family.domain, **(domain or {})}
    if domain is None:
        raise InputError("give a domain, such as {'p': (0, 1)}; only a Family has its own")
    axes = read_domain(domain)
    claim = read_claim(formula, list(axes))
    member = partial(accurate_member, family, tol) if isinstance(family, Family) else family
    sampler = Sampler(member, claim, axes, tol=tol, of_error=quantity == "p_error")

    with notices_silenced():
        corners = itertools.product((0.0, 1.0), repeat=len(axes))
        for position in (*corners, *qmc.Halton(len(axes), seed=seed).random(samples)):
            sampler.visit(np.array(position))
        if not sampler.trials:
            raise InputError(
                f"the family is no ensemble at any point tried; {sampler.first_refusal}"
            )
        # Of equally bad points the search starts from the most central, because the problems at
        # the corners are often degenerate, and their intervals wide.
        positions = sorted((trial.position for trial in sampler.trials), key=_distance_from_centre)
        start = max(positions, key=sampler.visit)
        if sampler.visit(start) >= 0:  # If no point was decided, nothing can guide a search.
            spacing = max(samples, 1) ** (-1 / len(axes))
            _search(sampler.visit, start, spacing / 2)
        _look_inside(sampler)
    return _summary(sampler, tol)


def _look_inside(sampler: Sampler) -> None:
    """If the formula has failed only on the boundary, try it just inside each of those points."""
    refuted = [trial for trial in sampler.trials if trial.outcome is Outcome.REFUTED]
    if all(trial.on_boundary for trial in refuted):
        for trial in refuted:
            sampler.visit(np.clip(trial.position, _JUST_INSIDE, 1 - _JUST_INSIDE))


def _summary(sampler: Sampler, tol: float) -> FormulaCheck:
    trials = sampler.trials
    if all(trial.outcome in _WHY_SKIPPED for trial in trials):  # Skipped points alone are no pass.
        trials = [trial._replace(outcome=Outcome.UNDECIDED) for trial in trials]
    if all(trial.is_noise for trial in trials if trial.outcome is Outcome.CONFIRMED):
        # Noisy points alone are no pass either.
        trials = [
            trial._replace(outcome=Outcome.UNDECIDED) if trial.is_noise else trial
            for trial in trials
        ]
    trials.sort(key=lambda trial: _rank(trial, tol), reverse=True)
    worst = trials[0]
    judged = [trial for trial in trials if trial.outcome not in _WHY_SKIPPED]
    inside = {trial.outcome for trial in judged if not trial.on_boundary}
    is_refuted = worst.outcome is Outcome.REFUTED
    return FormulaCheck(
        ok=worst.outcome is Outcome.CONFIRMED,
        counterexample=worst.parameters if is_refuted else None,
        worst_deviation=worst.deviation,
        claimed=worst.claimed,
        lower=worst.truth.lower,
        upper=worst.truth.upper,
        points=len(judged),
        skipped=sampler.invalid_points + len(trials) - len(judged),
        noisy=sum(trial.is_noise for trial in judged),
        trials=tuple(trials),
        undecided=sum(trial.outcome is Outcome.UNDECIDED for trial in judged),
        boundary_only=is_refuted and inside == {Outcome.CONFIRMED},
        first_refusal=sampler.first_refusal,
    )


def _rank(trial: Trial, tol: float) -> tuple[int, float]:
    """Refuted points rank highest, then undecided ones, then confirmed ones, then skipped ones."""
    match trial.outcome:
        case Outcome.REFUTED:
            return 3, trial.severity(tol)
        case Outcome.UNDECIDED:
            return 2, trial.truth.upper - trial.truth.lower
        case Outcome.CONFIRMED:
            return 1, trial.severity(tol)
    return 0, 0.0


def _distance_from_centre(position: Array) -> float:
    return float(np.abs(position - 0.5).max())


def _search(severity: Callable[[Array], float], start: Array, step: float) -> None:
    """Maximise the severity by the simplex method, with first steps towards the cube's centre.

    J. A. Nelder and R. Mead, The Computer Journal 7, 308 (1965).
    """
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
        lambda position: -severity(position),
        start,
        method="Nelder-Mead",
        bounds=cube,
        options=options,
    )
