"""`solve`: check the arguments, choose a back end, and run it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import overload

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Program
from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.by_blocks import RunInParts
from qsd_sdp.solving.narrowing import Narrowed, checked_error_tol, narrowed, require_narrow
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.run import Run
from qsd_sdp.solving.task_run import prepare_task, refuse_error_tol
from qsd_sdp.tasks import Task, minimum_error
from qsd_sdp.verification import read_answer

#: A user's own back end: it returns (povm, sigma), where sigma may be None.
Custom = Callable[[Ensemble], tuple[Iterable[Numeric], Numeric | None]]


@overload
def solve(
    ensemble: Ensemble,
    backend: str | Custom = ...,
    *,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
    error_tol: float | None = ...,
) -> Solution: ...


@overload
def solve(
    ensemble: Task,
    backend: str = ...,
    *,
    solver: str | None = ...,
    tol: float | None = ...,
    time_limit: float | None = ...,
) -> TaskSolution: ...


def solve(
    ensemble: Ensemble | Task,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    error_tol: float | None = None,
) -> Solution | TaskSolution:
    """Find the measurement that guesses the state most often, or is best for a task, and verify it.

    Parameters
    ----------
    backend : str or callable
        "auto", "sdp", "socp", "analytic", "miniball", "native", or ``ensemble -> (povm, sigma)``.
    solver : str, optional
        For "sdp" and "socp": "CLARABEL", "SCS", or another that cvxpy has.
    tol : float, optional
        Return only if ``upper - lower <= tol * upper``. Each back end has its own default. For a
        task it is absolute.
    time_limit : float, optional
        Seconds. It is checked in the set-up and between steps.
    error_tol : float, optional
        Return only if ``error_upper - error_lower <= error_tol * error_upper``, with the input's
        rounding included. For pure states that reaches errors of 1e-290, with the "proof" extra.

    Raises
    ------
    InputError
        The back end is unknown, or cannot take this ensemble.
    SolveError
        No answer was verified. The error carries the best interval reached.

    Examples
    --------
    >>> round(solve(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0]])).p_guess, 12)
    0.853553390593
    """
    if isinstance(ensemble, Task):
        refuse_error_tol(error_tol)
        return prepare_task(
            ensemble, backend, solver=solver, tol=tol, time_limit=time_limit
        ).finish()
    error_tol = None if error_tol is None else checked_error_tol(error_tol)
    run = prepare(ensemble, backend, solver=solver, tol=tol, time_limit=time_limit)
    if error_tol is None:
        return run.finish()
    return require_narrow(narrow_error(run.finish(), run, ensemble, error_tol), error_tol)


def narrow_error(
    solution: Solution, run: Run | RunInParts, ensemble: Ensemble, error_tol: float
) -> Narrowed:
    """Go on from the solution of `run`, with the same back end and on the same clock."""

    def solve_to(tol: float) -> Solution:
        return replace(run, request=run.request._replace(tol=tol)).finish()

    clock = run.request.clock
    return narrowed(solution, contents_of(ensemble), error_tol, solve_to=solve_to, clock=clock)


def prepare(
    ensemble: Ensemble,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> Run | RunInParts:
    """Check the arguments. Nothing is computed yet."""
    clock = Clock.checked(time_limit)
    contents = contents_of(ensemble)
    tol = None if tol is None else positive_number("tol", tol, below=1)
    if contents.reduction is not None and not callable(backend):
        chosen = backends.find(backends.general(backend, solver))
        if chosen.qubits_only:
            raise InputError(
                f"the {chosen.name} back end takes qubits only, and not copies; use 'native'"
            )
        solver = None if solver is None else backends.pick_solver(chosen, solver)
        request = Request(tol=tol or chosen.tol, solver=solver, clock=clock)
        return RunInParts(
            contents=contents, reduction=contents.reduction, name=chosen.name, request=request
        )
    program = minimum_error.program(ensemble)
    if callable(backend):
        if solver is not None:
            raise InputError("`solver` is for the sdp and socp back ends, not for a callable")
        return Run(
            program=program,
            name=name_of(backend),
            propose=partial(_ask, backend, ensemble),
            request=Request(tol=tol or ACCEPT, clock=clock),
        )
    chosen, solver = backends.choose(program.rewards, backend, solver)
    return Run(
        program=program,
        name=chosen.name,
        propose=chosen.propose,
        request=Request(tol=tol or chosen.tol, solver=solver, clock=clock),
    )


def solve_rewards(
    rewards: Operators, *, tol: float, time_limit: float | None = None, central: bool = False
) -> Solution:
    """The best POVM for any positive rewards, by `native`. ``p_guess`` is then its score.

    With `central` its interior point runs alone, which gives the effects of greatest rank.
    """
    from qsd_sdp.backends import native

    return Run(
        program=Program.of(rewards),
        name="native",
        propose=native.propose_central if central else native.propose,
        request=Request(tol, Clock(time_limit)),
    ).finish()


def name_of(backend: Custom) -> str:
    return str(getattr(backend, "__name__", type(backend).__name__))


def _ask(
    backend: Custom, ensemble: Ensemble, rewards: Operators, request: Request
) -> Iterator[Proposal]:
    """A user's function as a back end. It sees the ensemble, and knows nothing of the rest."""
    try:
        pair = backend(ensemble)
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] is None:
            raise GaveUp("it must return the pair (povm, sigma), where only sigma may be None")
        answer = read_answer(ensemble, *pair)
    except InputError as error:
        raise GaveUp(str(error)) from None
    yield Proposal(lambda: answer)
