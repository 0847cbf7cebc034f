"""Choose a back end and a solver from the table, and refuse what they cannot take."""

from typing import NamedTuple

from qsd_sdp.backends.table import BACKENDS, CLARABEL_SPAN, Backend, Method, Size
from qsd_sdp.core.program import Kind, Program
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.errors import InputError, excerpt

# "auto" takes the first of these that takes the program's kind and dimension.
_PREFERRED = ("miniball", "native", "sdp")
_PREFERRED_WITH_A_SOLVER = ("socp", "sdp")


class Choice(NamedTuple):
    name: str
    method: Method
    solver: str | None
    #: The default tolerance, relative to the program's scale.
    tol: float


def choose(program: Program | TaskProgram, name: object, solver: object) -> list[Choice]:
    """What to try, in order. There is more than one choice only where "auto" needs cvxpy."""
    backend = backend_for(program.kind, program.dim, name, solver)
    method = backend.methods[program.kind]
    size, tol = method.size(program), method.tol
    solvers: list[str | None] = [None]
    if solver is not None:
        solvers = [pick_solver(backend, solver)]
    elif name == "auto" and None not in method.limits:
        solvers, tol = ["SCS", "CLARABEL"], method.auto_tol or tol
    elif None not in method.limits:
        solvers = [_default_solver(method, size)]
    fitting = [each for each in solvers if method.limit_on(each).allows(*size)]
    if not fitting:
        raise InputError(_too_large(program, backend, solvers[0], size))
    return [Choice(backend.name, method, each, tol) for each in fitting]


def backend_for(kind: Kind, dim: int, name: object, solver: object) -> Backend:
    """Resolve "auto", and refuse a back end that does not take this kind or this dimension."""
    if name == "auto":
        preferred = _PREFERRED if solver is None else _PREFERRED_WITH_A_SOLVER
        return _able(preferred, kind, dim)[0]
    backend = find(name)
    if _takes(backend, kind, dim):
        return backend
    remedy = f"use '{_able(_PREFERRED, kind, dim)[0].name}'"
    if kind not in backend.methods:
        raise InputError(f"the {name} back end does not take {kind}; {remedy}")
    raise InputError(
        f"the {name} back end takes qubits only, and these states have "
        f"{f'dimension {dim}' if dim < 10**9 else 'a far larger dimension'}; {remedy}"
    )


def find(name: object) -> Backend:
    if not isinstance(name, str) or name not in BACKENDS:
        known = ", ".join(BACKENDS)
        raise InputError(f"unknown back end {excerpt(name)}; choose from auto, {known}")
    return BACKENDS[name]


def pick_solver(backend: Backend, solver: object) -> str:
    """Check a solver's name, and spell it as cvxpy does."""
    if None in backend.solvers:
        raise InputError(
            f"the {backend.name} back end uses no solver; `solver` is for sdp and socp"
        )
    name = str(solver).upper()
    if name not in backend.solvers:
        from qsd_sdp.backends.conic import require_installed

        require_installed(name)
    return name


def _takes(backend: Backend, kind: Kind, dim: int) -> bool:
    return kind in backend.methods and (dim == 2 or not backend.qubits_only)


def _able(names: tuple[str, ...], kind: Kind, dim: int) -> list[Backend]:
    return [BACKENDS[name] for name in names if _takes(BACKENDS[name], kind, dim)]


def _default_solver(method: Method, size: Size) -> str:
    """Clarabel for small dimensions, unless only SCS takes so many states."""
    _, dim = size
    only_scs_fits = method.limits["SCS"].allows(*size) and not method.limits["CLARABEL"].allows(
        *size
    )
    return "SCS" if dim > CLARABEL_SPAN or only_scs_fits else "CLARABEL"


def _too_large(
    program: Program | TaskProgram, backend: Backend, solver: str | None, size: Size
) -> str:
    """The message names the limit, and another back end if one takes this size."""
    remedy = "no back end takes more"
    for other in _able(_PREFERRED, program.kind, program.dim):
        method = other.methods[program.kind]
        if any(limit.allows(*method.size(program)) for limit in method.limits.values()):
            remedy = "use another solver" if other is backend else f"use '{other.name}'"
            break
    count, dim = size
    on_solver = f" on {solver}" if solver else ""
    return (
        f"for {program.kind}, the {backend.name} back end{on_solver} takes "
        f"{backend.methods[program.kind].limit_on(solver)}, and this problem counts as "
        f"m = {count:,} states in r = {dim:,} dimensions; {remedy}"
    )
