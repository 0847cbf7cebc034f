"""The table of back ends: which programs each takes, up to what size, and to what tolerance.

It drives `solve`, `cross_check`, the tests, the benchmarks and `--help`.
"""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qsd_sdp import reductions
from qsd_sdp.backends.protocol import Propose
from qsd_sdp.core.program import Kind, Program
from qsd_sdp.core.task_program import PositiveTransposes, TaskProgram

#: Clarabel is the default up to this dimension. It needs far fewer steps than SCS, but it keeps a
#: dense block of r^4 numbers for each state.
CLARABEL_SPAN = 4
_QUICK_SPAN = 2**22  # With more numbers than this, finding the span would delay a refusal.

#: The number m of matrices that must be positive, and the dimension r of the largest.
Size = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The largest size (m, r) that is taken. The work is m r^power."""

    states: float = math.inf
    span: float = math.inf
    power: int = 0
    work: float = math.inf

    def allows(self, count: int, span: int) -> bool:
        return count <= self.states and span <= self.span and count * span**self.power <= self.work

    def __str__(self) -> str:
        text = f"at most {self.states:,} states" if self.states < math.inf else "states"
        if self.span < math.inf:
            text += f" that span at most {self.span} dimensions"
        return f"{text}, with m r^{self.power} <= {self.work:,}" if self.power else text


def _plain_size(program: Program | TaskProgram) -> Size:
    return len(program.rewards), program.dim


def _size_with_blocks(program: TaskProgram) -> Size:
    """Each block of copies costs as much overhead as a state does."""
    return max(len(program.rewards), len(program.blocks)), program.dim


def _size_on_span(program: Program) -> Size:
    """Where finding the span would not be quick, a bound on its dimension stands in."""
    rewards = program.rewards
    if rewards.dim <= CLARABEL_SPAN:
        return _plain_size(program)
    if rewards.data.size > _QUICK_SPAN:
        return len(rewards), rewards.largest_span
    span = reductions.span(rewards)
    return len(rewards), rewards.dim if span is None else span.blocks[0].dim


def _size_with_transposes(program: TaskProgram) -> Size:
    """At level k each effect has k + 1 cones. The largest is for transposing half of the copies."""
    local = program.restriction
    assert isinstance(local, PositiveTransposes)
    first, second = local.dims
    halves = (local.level // 2, local.level - local.level // 2)
    symmetric_dims = (math.comb(second + copies - 1, copies) for copies in halves)
    return len(program.rewards) * (local.level + 1), first * math.prod(symmetric_dims)


@dataclass(frozen=True, kw_only=True)
class Method:
    """How one back end solves one kind of program."""

    #: The module under `qsd_sdp.backends` that has the function `propose`.
    module: str
    #: The default for `tol`.
    tol: float
    #: By solver. None stands for a back end without cvxpy. Another solver gets the limit of SCS.
    limits: Mapping[str | None, Limit]
    size: Callable[[Any], Size] = _plain_size
    #: A tighter default for "auto", which can try a second solver where the first falls short.
    auto_tol: float | None = None
    #: Whether it takes a task on copies block by block. If not, the copies are multiplied out.
    takes_blocks: bool = False

    @cached_property
    def propose(self) -> Propose:
        """The module is imported on first use, so that ``import qsd_sdp`` does not load cvxpy."""
        function: Propose = importlib.import_module(f"qsd_sdp.backends.{self.module}").propose
        return function

    def limit_on(self, solver: str | None) -> Limit:
        return self.limits.get(solver) or self.limits["SCS"]


@dataclass(frozen=True, kw_only=True)
class Backend:
    name: str
    summary: str
    qubits_only: bool
    methods: Mapping[Kind, Method]

    @property
    def solvers(self) -> tuple[str | None, ...]:
        """The solvers of cvxpy that it is tuned for, or None alone if it uses no solver."""
        return tuple(self.methods[Kind.COMPACT].limits)


def _minimum_error(module: str, tol: float, states: int) -> dict[Kind, Method]:
    return {Kind.COMPACT: Method(module=module, tol=tol, limits={None: Limit(states=states)})}


def _native_task(limit: Limit) -> Method:
    return Method(module="native.tasks", tol=1e-9, limits={None: limit}, takes_blocks=True)


_SDP_TASK = Method(
    module="sdp.tasks",
    tol=1e-7,
    limits={
        "CLARABEL": Limit(states=5_000, span=16, power=4, work=600_000),
        "SCS": Limit(states=5_000, span=64, power=2, work=70_000),
    },
)
_TABLE = (
    Backend(
        name="sdp",
        summary="the semidefinite program, in cvxpy",
        qubits_only=False,
        methods={
            **dict.fromkeys(Kind, _SDP_TASK),
            Kind.COMPACT: replace(_SDP_TASK, module="sdp", size=_size_on_span),
            Kind.PPT: replace(_SDP_TASK, size=_size_with_transposes),
            # Repairing a symmetric extension magnifies its defects.
            Kind.EXTENSIONS: replace(_SDP_TASK, size=_size_with_transposes, tol=1e-6),
            Kind.CHANNELS: replace(_SDP_TASK, auto_tol=1e-8),
        },
    ),
    Backend(
        name="socp",
        summary="the conic quadratic program, in cvxpy",
        qubits_only=True,
        methods={
            Kind.COMPACT: Method(
                module="socp",
                tol=1e-7,
                limits={"CLARABEL": Limit(states=200_000), "SCS": Limit(states=20_000)},
            )
        },
    ),
    Backend(
        name="analytic",
        summary="the four cases, in closed form",
        qubits_only=True,
        methods=_minimum_error("analytic", tol=1e-12, states=32),
    ),
    Backend(
        name="miniball",
        summary="the smallest ball around balls",
        qubits_only=True,
        methods=_minimum_error("miniball", tol=1e-12, states=100_000_000),
    ),
    Backend(
        name="native",
        summary="a solver made for this program",
        qubits_only=False,
        methods={
            **_minimum_error("native", tol=1e-9, states=2_000_000),
            # These three are limited only by the size of any task's program.
            **dict.fromkeys((Kind.UNRESTRICTED, Kind.BUDGET, Kind.RAYS), _native_task(Limit())),
            Kind.KERNELS: _native_task(Limit(span=64)),
            Kind.WORST_CASE: replace(
                _native_task(Limit(states=256, span=64)), size=_size_with_blocks
            ),
            Kind.PPT: _native_task(Limit(span=64, power=4, work=2**25)),
        },
    ),
)
BACKENDS = {backend.name: backend for backend in _TABLE}
