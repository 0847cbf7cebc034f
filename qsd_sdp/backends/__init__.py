"""The one table of back ends.

It drives `solve`, `cross_check`, the tests, the benchmarks and `--help`.

A back end is a module with ``propose(states, request)``, which yields `Proposal` objects. It is
imported on first use, so that ``import qsd_sdp`` does not load cvxpy.
"""

import importlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.backends.span import restrict
from qsd_sdp.core.compact import States
from qsd_sdp.errors import InputError, excerpt

Propose = Callable[[States, Request], Iterator[Proposal]]


@dataclass(frozen=True)
class Limit:
    """The largest problem taken.

    With r the dimension of the states' span, the work is m r^power.
    """

    states: float
    span: float = float("inf")
    power: int = 0
    work: float = float("inf")

    def allows(self, count: int, span: int) -> bool:
        return count <= self.states and span <= self.span and count * span**self.power <= self.work

    def __str__(self) -> str:
        text = f"at most {self.states:,} states"
        if self.power:
            text += (
                f" that span at most {self.span} dimensions, with m r^{self.power} <= {self.work:,}"
            )
        return text


@dataclass(frozen=True)
class Backend:
    name: str
    summary: str
    tol: float
    qubits_only: bool
    #: By solver. None stands for a back end without cvxpy. Another cvxpy solver gets the limit of
    #: SCS.
    limits: Mapping[str | None, Limit]

    @property
    def uses_cvxpy(self) -> bool:
        return None not in self.limits

    @cached_property
    def propose(self) -> Propose:
        function: Propose = importlib.import_module(f"{__name__}.{self.name}").propose
        return function


BACKENDS = {
    backend.name: backend
    for backend in (
        Backend(
            "sdp",
            "the semidefinite program, in cvxpy",
            1e-7,
            False,
            {"CLARABEL": Limit(5_000, 16, 4, 600_000), "SCS": Limit(5_000, 64, 2, 70_000)},
        ),
        Backend(
            "socp",
            "the conic quadratic program, in cvxpy",
            1e-7,
            True,
            {"CLARABEL": Limit(200_000), "SCS": Limit(20_000)},
        ),
        Backend("analytic", "the four cases, in closed form", 1e-12, True, {None: Limit(32)}),
        Backend(
            "miniball", "the smallest ball around balls", 1e-12, True, {None: Limit(100_000_000)}
        ),
        Backend("native", "a solver made for this program", 1e-9, False, {None: Limit(2_000_000)}),
    )
}


def choose(states: States, name: object, solver: object) -> tuple[Backend, str | None]:
    """Resolve "auto" and the default solver, and refuse what the back end cannot take."""
    if name == "auto":
        qubit, general = ("miniball", "native") if solver is None else ("socp", "sdp")
        name = qubit if states.dim == 2 else general
    backend = find(name)
    if backend.qubits_only and states.dim != 2:
        raise InputError(
            f"the {name} back end takes qubits only, and these states have dimension "
            f"{states.dim}; use 'native'"
        )
    span = _span_bound(states) if backend.uses_cvxpy else states.dim
    chosen = None if solver is None else pick_solver(backend, solver)
    if chosen is None and backend.uses_cvxpy:
        # Clarabel keeps a dense block of r^4 numbers for each state, but needs far fewer steps than
        # SCS.
        chosen = "CLARABEL" if span <= 4 else "SCS"
    limit = backend.limits.get(chosen) or backend.limits["SCS"]
    if not limit.allows(len(states), span):
        other = BACKENDS["miniball" if states.dim == 2 else "native"]
        remedy = (
            f"use '{other.name}'"
            if other.limits[None].allows(len(states), span)
            else "no back end takes more"
        )
        raise InputError(
            f"the {name} back end{f' on {chosen}' if chosen else ''} takes {limit}, and this "
            f"ensemble has m = {len(states):,} states in r = {span:,} dimensions; {remedy}"
        )
    return backend, chosen


def find(name: object) -> Backend:
    if not isinstance(name, str) or name not in BACKENDS:
        raise InputError(
            f"unknown back end {excerpt(name)}; choose from auto, {', '.join(BACKENDS)}"
        )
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


def _span_bound(states: States) -> int:
    """The dimension of the span, or a bound on it where finding out would not be quick."""
    if states.dim <= 4 or states.data.size > 2**22:
        return (
            min(states.dim, len(states)) if states.form == "ket" and states.dim > 4 else states.dim
        )
    return restrict(states)[0].dim
