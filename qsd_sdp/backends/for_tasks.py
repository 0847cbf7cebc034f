"""Which back end takes which task, and up to what size."""

import importlib
import math
from typing import NamedTuple

from qsd_sdp import backends
from qsd_sdp.backends.protocol import ProposeForTask
from qsd_sdp.core.task_program import (
    Budget,
    PositiveTransposes,
    Probed,
    Supports,
    TaskProgram,
    WorstCase,
)
from qsd_sdp.errors import InputError

#: For `native`: the largest dimension in which its interior point runs,
MAX_DIM = 64
#: the most states for the worst case, and the largest m n^4 with partial transposes.
MAX_WORST_CASE = 256
MAX_TRANSPOSE_WORK = 2**25
#: What "auto" verifies where only cvxpy applies. Repairing an extension magnifies its defects.
CHANNEL_TOL = 1e-8
EXTENSION_TOL = 1e-6


class Choice(NamedTuple):
    name: str
    solver: str | None
    #: The default, against the program's scale.
    tol: float

    @property
    def propose(self) -> ProposeForTask:
        module = importlib.import_module(f"qsd_sdp.backends.{self.name}.tasks")
        function: ProposeForTask = module.propose
        return function


def choose(program: TaskProgram, name: object, solver: object) -> list[Choice]:
    """What to try, in order. Only "auto" has more than one thing to try."""
    own_tol = _tol_where_only_cvxpy_applies(program)
    if name == "auto" and solver is None and own_tol is not None:
        fitting = ["SCS", "CLARABEL"] if _fits(program, "CLARABEL") else ["SCS"]
        return [_on_cvxpy(program, each)._replace(tol=own_tol) for each in fitting]
    backend = backends.find(backends.general(name, solver) if name == "auto" else name)
    if backend.qubits_only:
        raise InputError(
            f"the {backend.name} back end solves minimum error only; for a task use 'auto' or 'sdp'"
        )
    if solver is not None:
        return [_on_cvxpy(program, backends.pick_solver(backend, solver))]
    if backend.uses_cvxpy:
        _, dim = _cones(program)
        is_small = dim <= backends.CLARABEL_SPAN and _fits(program, "CLARABEL")
        return [_on_cvxpy(program, "CLARABEL" if is_small else "SCS")]
    if own_tol is not None:
        raise InputError(
            "the native back end takes neither channels nor a level above 1; use 'sdp'"
        )
    _require_native_size(program)
    return [Choice(backend.name, None, backend.tol)]


def _tol_where_only_cvxpy_applies(program: TaskProgram) -> float | None:
    restriction = program.restriction
    if isinstance(restriction, PositiveTransposes) and restriction.level > 1:
        return EXTENSION_TOL
    return CHANNEL_TOL if isinstance(restriction, Probed) else None


def _cones(program: TaskProgram) -> tuple[int, int]:
    """How many matrices must be positive, and the dimension of the largest."""
    count, local = len(program.rewards), program.restriction
    if not isinstance(local, PositiveTransposes):
        return count, program.dim
    first, second = local.dims
    halves = (local.level // 2, local.level - local.level // 2)
    return count * (local.level + 1), first * math.prod(
        math.comb(second + j - 1, j) for j in halves
    )


def _limit(solver: str) -> backends.Limit:
    limits = backends.BACKENDS["sdp"].limits
    return limits.get(solver) or limits["SCS"]


def _fits(program: TaskProgram, solver: str) -> bool:
    return _limit(solver).allows(*_cones(program))


def _on_cvxpy(program: TaskProgram, solver: str) -> Choice:
    if not _fits(program, solver):
        count, dim = _cones(program)
        raise InputError(
            f"the sdp back end on {solver} takes {_limit(solver)}, and this task counts as "
            f"m = {count:,} states in r = {dim:,} dimensions"
        )
    tol = max(backends.BACKENDS["sdp"].tol, _tol_where_only_cvxpy_applies(program) or 0)
    return Choice("sdp", solver, tol)


def _require_native_size(program: TaskProgram) -> None:
    restriction, count, dim = program.restriction, len(program.rewards), program.dim
    on_rays = isinstance(restriction, Supports) and restriction.are_rays
    if restriction is None or isinstance(restriction, Budget) or on_rays:
        return
    limit = None
    if dim > MAX_DIM:
        limit = f"n <= {MAX_DIM}"
    elif isinstance(restriction, WorstCase) and count > MAX_WORST_CASE:
        limit = f"m <= {MAX_WORST_CASE}"
    elif isinstance(restriction, PositiveTransposes) and count * dim**4 > MAX_TRANSPOSE_WORK:
        limit = f"m n^4 <= {MAX_TRANSPOSE_WORK:,}"
    if limit:
        raise InputError(
            f"the native back end takes this task with {limit}, and here m = {count:,} and "
            f"n = {dim:,}"
        )
