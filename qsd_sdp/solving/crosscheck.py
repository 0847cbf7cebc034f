"""`cross_check`: every back end on one ensemble, each verified, then compared."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qsd_sdp import backends as table
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Printable, Table, interval
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.solving.solution import Solution
from qsd_sdp.solving.solve import Custom, name_of, solve


class Comparison(NamedTuple):
    """Two answers side by side.

    The limits follow from their gaps; sigma is compared in Frobenius norm.
    """

    first: str
    second: str
    p_guess_difference: float
    p_guess_limit: float
    sigma_difference: float
    sigma_limit: float
    ok: bool


@dataclass(frozen=True, repr=False)
class CrossCheck(Printable):
    """The outcome of `cross_check`.

    Attributes
    ----------
    ok : bool
        At least two answers, none failed, and every pair agrees.
    solutions : mapping
        By name, such as "sdp/SCS" or "analytic".
    skipped, failed : mapping
        The reason for each back end that does not take the ensemble, or gave no verified answer.
    comparisons : tuple of Comparison
    """

    ok: bool
    solutions: Mapping[str, Solution]
    skipped: Mapping[str, str]
    failed: Mapping[str, str]
    comparisons: tuple[Comparison, ...]

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        rows = [
            (
                name,
                f"{s.p_guess:.15f}",
                f"{(s.upper - s.lower) / s.upper:.1e}",
                self._standing(name),
            )
            for name, s in self.solutions.items()
        ]
        blocks: list[Block] = (
            [Table(("back end", "P_guess", "verified gap", "result"), rows)] if rows else []
        )
        alike: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            alike.setdefault(
                reason.replace(f"the {name.partition('/')[0]} back end", "it"), []
            ).append(name)
        blocks += [f"Skipped {', '.join(names)}: {reason}." for reason, names in alike.items()]
        blocks += [f"FAILED {name}: {reason}" for name, reason in self.failed.items()]
        if self.comparisons:
            value = max(
                self.comparisons, key=lambda pair: pair.p_guess_difference / pair.p_guess_limit
            )
            sigma = max(self.comparisons, key=lambda pair: pair.sigma_difference / pair.sigma_limit)
            closest = [
                (what, f"{pair.first}, {pair.second}", f"{pair[k]:.1e}", f"{pair[k + 1]:.1e}")
                for what, pair, k in (("P_guess", value, 2), ("sigma", sigma, 4))
            ]
            blocks.append(
                Table(
                    ("compared", "pair nearest its limit", "difference", "limit from the gaps"),
                    closest,
                )
            )
        return [*blocks, self._verdict()]

    def _standing(self, name: str) -> str:
        others = [
            set(pair[:2]) - {name} for pair in self.comparisons if name in pair[:2] and not pair.ok
        ]
        case = self.solutions[name].case
        if others:
            return f"DIFFERS from {', '.join(other.pop() for other in others)}"
        return f"verified (case {case})" if case else "verified"

    def _verdict(self) -> str:
        answers = self.solutions.values()
        if self.ok:
            bounds = interval(max(s.lower for s in answers), min(s.upper for s in answers))
            return f"PASS: {len(answers)} verified answers agree. P_guess lies in {bounds}."
        if self.failed:
            return f"FAIL: no verified answer from {', '.join(self.failed)}."
        return (
            "FAIL: the answers disagree."
            if self.comparisons
            else "FAIL: a cross-check needs two answers."
        )


def cross_check(
    ensemble: Ensemble,
    backends: Iterable[str | Custom] | None = None,
    *,
    time_limit: float | None = None,
) -> CrossCheck:
    """Solve with several back ends, and compare their P_guess and sigma pairwise.

    Parameters
    ----------
    backends : sequence, optional
        Names ("sdp" for both solvers, "sdp/SCS" for one) and callables. By default, every back end.
    time_limit : float, optional
        Seconds for each back end.

    Examples
    --------
    >>> cross_check(Ensemble([[1, 0], [0.6, 0.8]]), ["analytic", "miniball"]).ok
    True
    """
    contents_of(ensemble)
    if time_limit is not None:
        positive_number("time_limit", time_limit)
    solutions, skipped, failed = {}, {}, {}
    for name, (backend, solver) in dict(_entrants(ensemble, backends)).items():
        try:
            solutions[name] = solve(ensemble, backend, solver=solver, time_limit=time_limit)
        except InputError as error:
            skipped[name] = str(error)
        except SolveError as error:
            failed[name] = str(error)
    pairs = tuple(compare(*first, *second) for first, second in combinations(solutions.items(), 2))
    ok = bool(pairs) and not failed and all(pair.ok for pair in pairs)
    return CrossCheck(ok, solutions, skipped, failed, pairs)


def _entrants(
    ensemble: Ensemble, backends: Iterable[str | Custom] | None
) -> Iterator[tuple[str, tuple[str | Custom, str | None]]]:
    """Name each run.

    A back end that is listed twice gets one name, so it cannot agree with itself.
    """
    if isinstance(backends, str) or callable(backends):
        backends = [backends]
    taken, seen = Counter(table.BACKENDS.keys()), []
    for entry in table.BACKENDS if backends is None else backends:
        if callable(entry):
            if entry not in seen:
                seen.append(entry)
                taken[name := name_of(entry)] += 1
                yield name if taken[name] == 1 else f"{name} ({taken[name]})", (entry, None)
            continue
        name, _, solver = str(entry).partition("/")
        backend = (
            table.choose(contents_of(ensemble).states, name, None)[0]
            if name == "auto"
            else table.find(name)
        )
        for each in [table.pick_solver(backend, solver)] if solver else backend.limits:
            yield f"{backend.name}/{each}" if each else backend.name, (backend.name, each)


def compare(first: str, a: Solution, second: str, b: Solution) -> Comparison:
    """A score is within its gap g of P_guess, and sigma within sqrt(g Tr sigma) of the best."""
    gaps = a.upper - a.lower, b.upper - b.lower
    value, value_limit = abs(a.p_guess - b.p_guess), max(gaps)
    sigma, sigma_limit = (
        _sigma_distance(a, b),
        math.sqrt(gaps[0] * a.upper) + math.sqrt(gaps[1] * b.upper),
    )
    ok = (
        value <= value_limit
        and sigma <= sigma_limit
        and max(a.lower, b.lower) <= min(a.upper, b.upper)
    )
    return Comparison(first, second, value, value_limit, sigma, sigma_limit, ok)


def _sigma_distance(a: Solution, b: Solution) -> float:
    first, second = a.witness, b.witness
    if first.basis is None or second.basis is None:
        return float(np.linalg.norm(a.sigma - b.sigma))
    # Both live in small subspaces: compare them in a basis of the two together.
    joint = np.linalg.qr(np.hstack([first.basis, second.basis]), mode="r")
    left, right = np.hsplit(joint, [first.basis.shape[1]])
    difference: Array = left @ first.sigma @ left.conj().T - right @ second.sigma @ right.conj().T
    return float(np.linalg.norm(difference))
