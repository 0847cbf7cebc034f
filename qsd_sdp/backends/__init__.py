"""The table of back ends. It drives `solve`, `cross_check`, the tests, the benchmarks and `--help`.

A back end is a module with ``propose(rewards, request)``, which yields `Proposal` objects. It is
imported on first use, so that ``import qsd_sdp`` does not load cvxpy.
"""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from qsd_sdp.backends.protocol import Propose
from qsd_sdp.core.forms import Operators
from qsd_sdp.errors import InputError, excerpt

# Clarabel keeps a dense block of r^4 numbers for each state, but needs far fewer steps than SCS.
CLARABEL_SPAN = 4
_QUICK_SPAN = 2**22  # With more numbers than this, finding the span would delay a refusal.


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The largest problem taken. With r the dimension of the span, the work is m r^power."""

    states: int
    span: float = math.inf
    power: int = 0
    work: float = math.inf

    def allows(self, count: int, span: int) -> bool:
        return count <= self.states and span <= self.span and count * span**self.power <= self.work

    def __str__(self) -> str:
        text = f"at most {self.states:,} states"
        if self.power:
            text += f" that span at most {self.span} dimensions,"
            text += f" with m r^{self.power} <= {self.work:,}"
        return text


@dataclass(frozen=True, kw_only=True)
class Backend:
    name: str
    summary: str
    #: The default for `tol`.
    tol: float
    qubits_only: bool
    #: By solver. None stands for a back end without cvxpy. Another solver gets the limit of SCS.
    limits: Mapping[str | None, Limit]

    @property
    def uses_cvxpy(self) -> bool:
        return None not in self.limits

    @cached_property
    def propose(self) -> Propose:
        function: Propose = importlib.import_module(f"{__name__}.{self.name}").propose
        return function


_TABLE = (
    Backend(
        name="sdp",
        summary="the semidefinite program, in cvxpy",
        tol=1e-7,
        qubits_only=False,
        limits={
            "CLARABEL": Limit(states=5_000, span=16, power=4, work=600_000),
            "SCS": Limit(states=5_000, span=64, power=2, work=70_000),
        },
    ),
    Backend(
        name="socp",
        summary="the conic quadratic program, in cvxpy",
        tol=1e-7,
        qubits_only=True,
        limits={"CLARABEL": Limit(states=200_000), "SCS": Limit(states=20_000)},
    ),
    Backend(
        name="analytic",
        summary="the four cases, in closed form",
        tol=1e-12,
        qubits_only=True,
        limits={None: Limit(states=32)},
    ),
    Backend(
        name="miniball",
        summary="the smallest ball around balls",
        tol=1e-12,
        qubits_only=True,
        limits={None: Limit(states=100_000_000)},
    ),
    Backend(
        name="native",
        summary="a solver made for this program",
        tol=1e-9,
        qubits_only=False,
        limits={None: Limit(states=2_000_000)},
    ),
)
BACKENDS = {backend.name: backend for backend in _TABLE}


def choose(rewards: Operators, name: object, solver: object) -> tuple[Backend, str | None]:
    """Resolve "auto" and the default solver, and refuse what the back end cannot take."""
    if name == "auto":
        name = _automatic(rewards, solver)
    backend = find(name)
    if backend.qubits_only and rewards.dim != 2:
        raise InputError(
            f"the {name} back end takes qubits only, and these states have dimension "
            f"{rewards.dim}; use 'native'"
        )
    span = _span_bound(rewards) if backend.uses_cvxpy else rewards.dim
    chosen = None
    if solver is not None:
        chosen = pick_solver(backend, solver)
    elif backend.uses_cvxpy:
        chosen = "CLARABEL" if span <= CLARABEL_SPAN else "SCS"
    _require_within_limit(backend, chosen, rewards, span)
    return backend, chosen


def general(name: str, solver: object) -> str:
    """Resolve "auto" to a back end that takes any dimension."""
    if name != "auto":
        return name
    return "native" if solver is None else "sdp"


def _automatic(rewards: Operators, solver: object) -> str:
    if rewards.dim == 2:
        return "miniball" if solver is None else "socp"
    return general("auto", solver)


def _require_within_limit(
    backend: Backend, solver: str | None, rewards: Operators, span: int
) -> None:
    count = len(rewards)
    limit = backend.limits.get(solver) or backend.limits["SCS"]
    if limit.allows(count, span):
        return
    other = BACKENDS[_automatic(rewards, None)]
    fits = other.limits[None].allows(count, span)
    remedy = f"use '{other.name}'" if fits else "no back end takes more"
    on_solver = f" on {solver}" if solver else ""
    raise InputError(
        f"the {backend.name} back end{on_solver} takes {limit}, and this ensemble has "
        f"m = {count:,} states in r = {span:,} dimensions; {remedy}"
    )


def find(name: object) -> Backend:
    if not isinstance(name, str) or name not in BACKENDS:
        known = ", ".join(BACKENDS)
        raise InputError(f"unknown back end {excerpt(name)}; choose from auto, {known}")
    return BACKENDS[name]


def pick_solver(backend: Backend, solver: object) -> str:
    """Check a solver's name, and spell it as cvxpy does."""
    if not backend.uses_cvxpy:
        raise InputError(
            f"the {backend.name} back end uses no solver; `solver` is for sdp and socp"
        )
    name = str(solver).upper()
    if name not in backend.limits:
        from qsd_sdp.backends.conic import require_installed

        require_installed(name)
    return name


def _span_bound(rewards: Operators) -> int:
    """The dimension of the span, or a bound on it where finding out would not be quick."""
    if rewards.dim <= CLARABEL_SPAN:
        return rewards.dim
    if rewards.data.size > _QUICK_SPAN:
        return rewards.largest_span
    inside, _ = rewards.in_span()
    return inside.dim
