"""`cross_check`: every back end on one ensemble, each verified, then compared."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple, cast

from qsd_sdp import backends as table
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.display import Block, Printable, Table, interval, supported
from qsd_sdp.core.quantity import P_GUESS, Quantity
from qsd_sdp.core.tolerances import TINY
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.solving.problems import Custom, pose
from qsd_sdp.solving.problems.base import name_of
from qsd_sdp.solving.results.base import Result
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.solve import prepare
from qsd_sdp.tasks import Task

Status = Literal["pass", "incomplete", "fail"]

#: A built-in solver that ends with a verified interval this narrow, relatively, has only stalled.
_STALLED = 1e-4
_PATIENCE = 2.0  # Seconds that it then gets for trying other settings.


class Comparison(NamedTuple):
    """Two answers side by side.

    The limits follow from their gaps; sigma is compared in Frobenius norm. For a task the first two
    numbers are about its value, and those of sigma are NaN, since sigma need not be unique.
    """

    first: str
    second: str
    p_guess_difference: float
    p_guess_limit: float
    sigma_difference: float
    sigma_limit: float
    ok: bool


class Interval(NamedTuple):
    lower: float
    upper: float


Bounded = Result | Interval


@dataclass(frozen=True, repr=False, kw_only=True)
class CrossCheck(Printable):
    """The outcome of `cross_check`.

    Attributes
    ----------
    status : str
        "pass" for two answers or more that all agree; "fail" if some disagree, or a back end gave
        no verified answer; "incomplete" if nothing is wrong but there are too few answers.
    ok : bool
        Whether the status is "pass".
    solutions : mapping
        By name, such as "sdp/SCS" or "analytic".
    less_accurate : mapping
        The verified ``lower`` and ``upper`` of each built-in solver that stalled short of its
        tolerance, around the value of the others.
    skipped, failed : mapping
        The reason for each back end that does not take the ensemble, or gave no verified answer.
    comparisons : tuple of Comparison
    """

    solutions: Mapping[str, Solution | TaskSolution]
    less_accurate: Mapping[str, Interval]
    skipped: Mapping[str, str]
    failed: Mapping[str, str]
    comparisons: tuple[Comparison, ...]
    #: Internal: what the value is.
    quantity: Quantity = P_GUESS

    @property
    def status(self) -> Status:
        if self.failed or not all(pair.ok for pair in self.comparisons):
            return "fail"
        return "pass" if self.comparisons else "incomplete"

    @property
    def ok(self) -> bool:
        return self.status == "pass"

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        rows = [
            (
                name,
                supported(found.value, found.lower, found.upper),
                self._gap(found),
                self._standing(name),
            )
            for name, found in self.solutions.items()
        ]
        rows += [
            (name, interval(*bounds, digits=9), self._gap(bounds), "consistent, less accurate")
            for name, bounds in self.less_accurate.items()
        ]
        blocks: list[Block] = []
        if rows:
            blocks.append(Table(("back end", self.quantity.symbol, "verified gap", "result"), rows))
        blocks += self._skipped_lines()
        blocks += [f"FAILED {name}: {reason}" for name, reason in self.failed.items()]
        if self.comparisons:
            blocks.append(self._nearest_to_limits())
        return [*blocks, self._verdict()]

    def _gap(self, bounds: Bounded) -> str:
        return f"{self.quantity.gap(bounds.lower, bounds.upper):.1e}"

    def _skipped_lines(self) -> list[str]:
        """Back ends that were skipped for one reason share a line."""
        alike: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            backend, _, _ = name.partition("/")
            alike.setdefault(reason.replace(f"the {backend} back end", "it"), []).append(name)
        return [f"Skipped {', '.join(names)}: {reason}." for reason, names in alike.items()]

    def _nearest_to_limits(self) -> Table:
        def row(what: str, pair: Comparison, difference: float, limit: float) -> list[str]:
            return [what, f"{pair.first}, {pair.second}", f"{difference:.1e}", f"{limit:.1e}"]

        value = max(
            self.comparisons, key=lambda pair: pair.p_guess_difference / (pair.p_guess_limit + TINY)
        )
        rows = [row(self.quantity.symbol, value, value.p_guess_difference, value.p_guess_limit)]
        if not math.isnan(value.sigma_limit):
            sigma = max(self.comparisons, key=lambda pair: pair.sigma_difference / pair.sigma_limit)
            rows.append(row("sigma", sigma, sigma.sigma_difference, sigma.sigma_limit))
        return Table(
            ("compared", "pair nearest its limit", "difference", "limit from the gaps"), rows
        )

    def _standing(self, name: str) -> str:
        differing = [pair for pair in self.comparisons if not pair.ok]
        others = [pair.second for pair in differing if pair.first == name]
        others += [pair.first for pair in differing if pair.second == name]
        if others:
            return f"DIFFERS from {', '.join(others)}"
        case = getattr(self.solutions[name], "case", None)
        return f"verified (case {case})" if case else "verified"

    def _verdict(self) -> str:
        if self.failed:
            return f"FAIL: no verified answer from {', '.join(self.failed)}."
        if self.status == "fail":
            return "FAIL: the answers disagree."
        count = len(self.solutions)
        if count == 0:
            return "INCOMPLETE: a cross-check needs two answers, and there is none."
        bounds = self.quantity.lies_in(*_common(self.solutions.values()))
        if self.ok:
            return f"PASS: {count} verified answers agree. {bounds}"
        return (
            "INCOMPLETE: a cross-check needs two answers, and there is one. It is verified, and "
            f"nothing speaks against it. {bounds}"
        )


def cross_check(
    ensemble: Ensemble | Task,
    backends: Iterable[str | Custom] | None = None,
    *,
    time_limit: float | None = None,
) -> CrossCheck:
    """Solve with several back ends, and compare their values and sigma pairwise.

    Parameters
    ----------
    backends : sequence, optional
        Names ("sdp" for both solvers, "sdp/SCS" for one) and callables. By default, every back end.
    time_limit : float, optional
        Seconds for each back end.

    Examples
    --------
    >>> cross_check(Ensemble([[1, 0], [0.6, 0.8]]), ["analytic", "miniball"]).status
    'pass'
    """
    task = pose(ensemble).task
    Clock.checked(time_limit)
    solutions, stalled, skipped, failed = {}, {}, {}, {}
    for name, entrant in dict(_entrants(task, backends)).items():
        try:
            solutions[name] = _opinion(task, entrant, time_limit)
        except InputError as error:
            skipped[name] = str(error)
        except SolveError as error:
            failed[name] = str(error)
            if entrant.solver and _is_narrow(error, task):
                stalled[name] = Interval(float(error.lower), float(error.upper))
    # Every verified interval holds the optimum, so they overlap unless the verifier is at fault.
    agreed = _common([*solutions.values(), *stalled.values()])
    less_accurate = stalled if agreed.lower <= agreed.upper else {}
    pairs = combinations(solutions.items(), 2)
    return CrossCheck(
        solutions=cast(dict[str, Solution | TaskSolution], solutions),
        less_accurate=less_accurate,
        skipped=skipped,
        failed={name: reason for name, reason in failed.items() if name not in less_accurate},
        comparisons=tuple(compare(*first, *second) for first, second in pairs),
        quantity=task.wording,
    )


class _Entrant(NamedTuple):
    backend: str | Custom
    solver: str | None = None


def _entrants(
    task: Task, backends: Iterable[str | Custom] | None
) -> Iterator[tuple[str, _Entrant]]:
    """Name each run. A back end listed twice gets one name, so it cannot agree with itself."""
    if isinstance(backends, str) or callable(backends):
        backends = [backends]
    taken = Counter(table.BACKENDS.keys())
    seen = []
    for entry in table.BACKENDS if backends is None else backends:
        if not callable(entry):
            yield from _built_in(task, str(entry))
        elif entry not in seen:
            seen.append(entry)
            name = name_of(entry)
            taken[name] += 1
            yield name if taken[name] == 1 else f"{name} ({taken[name]})", _Entrant(entry)


def _built_in(task: Task, entry: str) -> Iterator[tuple[str, _Entrant]]:
    name, _, solver = entry.partition("/")
    backend = table.find(prepare(task).name if name == "auto" else name)
    for each in [table.pick_solver(backend, solver)] if solver else backend.solvers:
        yield f"{backend.name}/{each}" if each else backend.name, _Entrant(backend.name, each)


def _opinion(task: Task, entrant: _Entrant, time_limit: float | None) -> Result:
    """A cvxpy solver that stalls close to the answer is not made to try all its settings."""
    plan = prepare(task, entrant.backend, solver=entrant.solver, time_limit=time_limit)
    if entrant.solver:
        try:
            return plan.with_request(patience=_PATIENCE).finish()
        except SolveError as error:
            if _is_narrow(error, task) or plan.request.clock.expired():
                raise
    return plan.finish()


def _is_narrow(error: SolveError, task: Task) -> bool:
    return error.upper - error.lower <= _STALLED * task.scale_at(float(error.upper))


def _common(intervals: Collection[Bounded]) -> Interval:
    return Interval(
        lower=max((bounds.lower for bounds in intervals), default=0.0),
        upper=min((bounds.upper for bounds in intervals), default=1.0),
    )


def compare(first: str, a: Result, second: str, b: Result) -> Comparison:
    """Each value is within its own gap of the optimum, so two differ by at most the larger gap."""
    value_difference = abs(a.value - b.value)
    value_limit = max(found.upper - found.lower for found in (a, b))
    sigma_difference, sigma_limit = a.sigma_comparison(b)
    lower, upper = _common([a, b])
    sigmas_agree = math.isnan(sigma_limit) or sigma_difference <= sigma_limit
    return Comparison(
        first=first,
        second=second,
        p_guess_difference=value_difference,
        p_guess_limit=value_limit,
        sigma_difference=sigma_difference,
        sigma_limit=sigma_limit,
        ok=value_difference <= value_limit and sigmas_agree and lower <= upper,
    )
