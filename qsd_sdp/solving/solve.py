"""`solve`: check the arguments, choose a back end, and run it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from qsd_sdp import backends
from qsd_sdp.backends.protocol import GaveUp, Proposal, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Program
from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.run import Run
from qsd_sdp.solving.solution import Solution
from qsd_sdp.tasks import minimum_error
from qsd_sdp.verification import read_answer

#: A user's own back end: it returns (povm, sigma), where sigma may be None.
Custom = Callable[[Ensemble], tuple[Iterable[Numeric], Numeric | None]]


def solve(
    ensemble: Ensemble,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Find the measurement that guesses the state most often, and verify it.

    Parameters
    ----------
    backend : str or callable
        "auto", "sdp", "socp", "analytic", "miniball", "native", or ``ensemble -> (povm, sigma)``.
    solver : str, optional
        For "sdp" and "socp": "CLARABEL", "SCS", or another that cvxpy has.
    tol : float, optional
        Return only if ``upper - lower <= tol * upper``. Each back end has its own default.
    time_limit : float, optional
        Seconds. It is checked in the set-up and between steps.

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
    return prepare(ensemble, backend, solver=solver, tol=tol, time_limit=time_limit).finish()


def prepare(
    ensemble: Ensemble,
    backend: str | Custom = "auto",
    *,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
) -> Run:
    """Check the arguments. Nothing is computed yet."""
    clock = Clock.checked(time_limit)
    program = minimum_error.program(ensemble)
    tol = None if tol is None else positive_number("tol", tol, below=1)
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


def solve_rewards(rewards: Operators, *, tol: float) -> Solution:
    """The best POVM for any positive rewards, by `native`. ``p_guess`` is then its score."""
    # No effect exceeds I, so no score exceeds the sum of the traces. The factor covers rounding.
    program = Program(rewards=rewards, ceiling=2 * float(rewards.weights.sum()))
    native = backends.find("native")
    return Run(
        program=program, name=native.name, propose=native.propose, request=Request(tol, Clock())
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
