"""The project's speed and memory targets, as ratios of rows from one run."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from qsd_sdp.bench.instances import CSV_KINDS, INSTANCES, LARGE, POINT_SETS, STRUCTURED
from qsd_sdp.bench.records import Row
from qsd_sdp.bench.reporting.markdown import table, three_digits
from qsd_sdp.bench.reporting.scoring import succeeds, time_limit

_SCRIPTS = ("script/SCS", "script/CLARABEL", "primal/SCS", "primal/CLARABEL")
_TOQITO = ("toqito", "toqito-tuned")
_PEERS = (*_TOQITO, "qics", *_SCRIPTS)
_DENSE = ("mixed-n8-m16", "mixed-n16-m16", "mixed-n32-m8")


class Target(NamedTuple):
    what: str
    #: NaN if the run lacks a row that the ratio needs.
    measured: float
    goal: float
    at_least: bool

    @property
    def met(self) -> bool:
        return self.measured >= self.goal if self.at_least else self.measured <= self.goal


class _Rows:
    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = {(row["instance"], row["contestant"]): row for row in rows}

    def ours(self, instance: str, name: str, key: str = "seconds", level: float = 1e-9) -> float:
        """One of our measured figures. It is infinite if the answer failed, and NaN with no row."""
        row = self.rows.get((instance, name))
        return math.nan if row is None else row[key] if succeeds(row, level) else math.inf

    def fastest(self, instance: str, names: Sequence[str]) -> float:
        """The least time among these peers, right or wrong. A timeout counts as the time limit."""
        found = [self.rows.get((instance, name), {"status": "missing"}) for name in names]
        if any(row["status"] == "missing" for row in found):
            return math.nan
        times = [row["seconds"] for row in found if row["status"] == "answered"]
        times += [time_limit(row) for row in found if row["status"] == "timeout"]
        return float(min(times, default=math.nan))

    def speedup(self, instance: str, name: str, peers: Sequence[str], level: float = 1e-9) -> float:
        return self.fastest(instance, peers) / self.ours(instance, name, level=level)


def _largest(values: Iterator[float]) -> float:
    found = list(values)
    return math.nan if any(map(math.isnan, found)) else max(found)


def targets(raw: Sequence[Row]) -> list[Target]:
    rows = _Rows(raw)
    return [
        *_qubits(rows),
        *_geometry(rows),
        *_general(rows),
        *_physical(rows),
        *_questions(rows),
        *_files(rows),
    ]


def sections(rows: Sequence[Row]) -> Iterator[str]:
    """The report's section on the targets, as paragraphs and tables in Markdown."""
    if measured := [target for target in targets(rows) if not math.isnan(target.measured)]:
        yield "## Targets"
        yield "Where a peer ran out of time, its time counts as the limit, which is against us."
        yield table(("Ratio", "Measured", "Target", "Met"), map(_line, measured))
    index = _Rows(rows)
    against_cgal = [
        (name, ratio)
        for name in (f"balls-{kind}-1e7" for kind in POINT_SETS[:3])
        if not math.isnan(ratio := index.speedup(name, "verified-solve", ["cgal"]))
    ]
    if against_cgal:
        yield "A verified solve does more than CGAL does, and has no target:"
        header = ("Instance", "CGAL's time over that of the verified solve")
        yield table(header, ((name, three_digits(ratio)) for name, ratio in against_cgal))


def _line(target: Target) -> tuple[str, ...]:
    goal = f"{'≥' if target.at_least else '≤'} {target.goal:,}"
    return target.what, three_digits(target.measured), goal, "yes" if target.met else "NO"


_AT_LEAST: Callable[[str, float, float], Target] = partial(Target, at_least=True)
_AT_MOST: Callable[[str, float, float], Target] = partial(Target, at_least=False)


def _qubits(rows: _Rows) -> Iterator[Target]:
    for kind in ("pure", "mixed"):
        for m, goal in ((4, 50), (1000, 1000)):
            ratio = rows.speedup(f"{kind}-n2-m{m}", "auto", _TOQITO)
            yield _AT_LEAST(f"{m:,} {kind} qubit states: toqito's time over ours", ratio, goal)
    for name, goal in (("socp", 50), ("sdp", 4)):
        ratio = rows.speedup("pure-n2-m1000", f"{name}/CLARABEL", _SCRIPTS, level=1e-6)
        yield _AT_LEAST(
            f"1,000 pure qubit states: the fastest cvxpy script's time over that of {name}",
            ratio,
            goal,
        )
    each = rows.ours("batch", "enclosing_ball") / 100_000
    yield _AT_LEAST(
        "One toqito call over one of 100,000 batched four-ball problems",
        rows.fastest("mixed-n2-m4", _TOQITO) / each,
        2000,
    )


def _geometry(rows: _Rows) -> Iterator[Target]:
    for power, goal in ((6, 1), (7, 2)):
        for kind in POINT_SETS[:3]:
            ratio = rows.speedup(f"balls-{kind}-1e{power}", "enclosing_ball", ["cgal"])
            yield _AT_LEAST(
                f"10^{power} balls, {kind}: CGAL's time, with its copy of the input, over that of "
                "the unverified enclosing_ball",
                ratio,
                goal,
            )
    for name in ("enclosing_ball", "verified-solve"):
        growth = (
            rows.ours(f"balls-{k}-1e7", name) / rows.ours(f"balls-{k}-1e5", name) / 100
            for k in POINT_SETS
        )
        yield _AT_MOST(
            f"{name}: time for each state at 10^7 over that at 10^5, worst family",
            _largest(growth),
            1.5,
        )
        peaks = (
            1 + rows.ours(f"balls-{k}-1e{p}", name, "allocated_bytes") / 32 / 10**p
            for k in POINT_SETS
            for p in (5, 6, 7)
        )
        yield _AT_MOST(
            f"{name}: peak memory, input included, over the input, worst case", _largest(peaks), 4
        )


def _general(rows: _Rows) -> Iterator[Target]:
    ratios = [rows.speedup(instance, "auto", _PEERS) for instance in _DENSE]
    for instance, ratio in zip(_DENSE, ratios, strict=True):
        yield _AT_LEAST(f"{instance}: the fastest peer's time over ours", ratio, 10)
    yield _AT_LEAST("The geometric mean of those three", math.prod(ratios) ** (1 / 3), 30)
    for instance in LARGE:
        ratio = rows.ours(instance, "auto") / rows.fastest("mixed-n32-m8", _TOQITO)
        yield _AT_MOST(f"{instance}: our time over toqito's on mixed-n32-m8", ratio, 1)
    peaks = (rows.ours(instance, "auto", "peak_bytes") / 1e9 for instance in LARGE)
    yield _AT_MOST("Peak memory on those four, in GB", _largest(peaks), 2)


def _physical(rows: _Rows) -> Iterator[Target]:
    ratio = rows.ours("qam-256", "auto") / rows.fastest("mixed-n32-m8", _PEERS)
    yield _AT_MOST("qam-256: our time over the fastest peer's on mixed-n32-m8", ratio, 3)
    ratios = [rows.speedup(instance, "auto", _PEERS) for instance in STRUCTURED]
    for instance, ratio in zip(STRUCTURED, ratios, strict=True):
        yield _AT_LEAST(f"{instance}: the fastest peer's time over ours", ratio, 25)
    yield _AT_LEAST("The geometric mean of those three", math.prod(ratios) ** (1 / 3), 60)


def _questions(rows: _Rows) -> Iterator[Target]:
    for name, instance in INSTANCES.items():
        if instance.task == "question":
            ratio = rows.speedup(name, "task", ("toqito-primal", "toqito-dual"))
            yield _AT_LEAST(f"{name}: the time of toqito's faster form over ours", ratio, 10)


def _files(rows: _Rows) -> Iterator[Target]:
    for kind in CSV_KINDS:
        small, large = f"csv-{kind}-1e5", f"csv-{kind}-1e6"
        ratio = rows.ours(large, "load-and-solve") / rows.fastest(large, ["loadtxt"])
        yield _AT_MOST(f"{large}: loading and solving over numpy.loadtxt", ratio, 4)
        for key, what in (("seconds", "time"), ("allocated_bytes", "memory")):
            growth = rows.ours(large, "load-and-solve", key) / rows.ours(
                small, "load-and-solve", key
            )
            yield _AT_MOST(f"{large}: {what} over that for a tenth of the rows", growth, 13)
