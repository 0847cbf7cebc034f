"""`verify`: judge a user's own answer. For a task, a solve completes its certificate."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qsd_sdp import verification
from qsd_sdp.backends import for_tasks
from qsd_sdp.backends.protocol import GaveUp, Request
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.task_program import (
    Budget,
    PositiveTransposes,
    TaskAnswer,
    TaskProgram,
    WorstCase,
)
from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.task_run import prepare_task
from qsd_sdp.tasks import Task
from qsd_sdp.verification import Verification
from qsd_sdp.verification.given import read_effects, read_operators
from qsd_sdp.verification.tasks.verdict import is_finite, judge_task

_SPARE = 0.01  # What completes a certificate is asked for this share of the tolerance.


def verify(
    ensemble: Ensemble | Task,
    povm: Iterable[Numeric] | None = None,
    sigma: Numeric | None = None,
    *,
    tol: float = ACCEPT,
) -> Verification:
    """Check a POVM, a Lagrange operator, or both, against the duality theorem.

    A wrong answer gives ``ok == False``; only a wrong shape raises. A POVM alone must certify
    itself through Eq. (5) of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304. A sigma alone
    is judged for feasibility and gives an upper bound. For a task, what the answer lacks of a
    certificate comes from a solve.

    Parameters
    ----------
    povm : (m, n, n), optional
    sigma : (n, n), optional
    tol : float
        The limit on each residual, relative to P_guess where sigma or a state enters.

    Examples
    --------
    >>> basis = Ensemble([[1, 0], [0, 1]])
    >>> verify(basis, basis.states).ok, verify(basis, basis.states[::-1]).ok
    (True, False)
    """
    if not isinstance(ensemble, Task):
        return verification.verify(ensemble, povm, sigma, tol=tol)
    tol = positive_number("tol", tol, below=1)
    if povm is None and sigma is None:
        raise InputError("there is nothing to verify; give a POVM, a sigma, or both")
    program = ensemble.program
    dim, answer = program.states.dim, TaskAnswer()
    if povm is not None:
        answer = TaskAnswer(effects=read_effects(povm, len(program.rewards), dim, "outcome"))
    if sigma is not None:
        operator = read_operators("sigma", sigma, (dim, dim))
        answer = replace(answer, sigma=-operator if program.is_cost else operator)
    if is_finite(answer):
        try:
            answer = _with_certificate(ensemble, _with_extensions(program, answer, tol), tol)
        except GaveUp as end:
            raise SolveError(f"the certificate could not be completed: {end}") from end
    return judge_task(program, answer, tol, excuse_tilt=True).verification


def _with_extensions(program: TaskProgram, answer: TaskAnswer, tol: float) -> TaskAnswer:
    local = program.restriction
    if answer.effects is None or not isinstance(local, PositiveTransposes) or local.level == 1:
        return answer
    from qsd_sdp.backends.sdp.tasks import extensions_of

    extensions = extensions_of(hermitian(answer.effects), local, _on_cvxpy(program, tol))
    return replace(answer, extensions=extensions)


def _with_certificate(task: Task, answer: TaskAnswer, tol: float) -> TaskAnswer:
    """Ours. Beside a sigma of the user's, the multipliers that suit it."""
    program = task.program
    has_multipliers = isinstance(program.restriction, Budget | WorstCase | PositiveTransposes)
    if answer.sigma is not None and not has_multipliers:
        return answer
    run = prepare_task(task)
    run.finish()
    ours = run.certificate
    if answer.sigma is None:
        return replace(answer, sigma=ours.sigma, multipliers=ours.multipliers)
    answer = replace(answer, multipliers=ours.multipliers)
    if judge_task(program, answer, tol, excuse_tilt=True).verification.ok:
        return answer
    from qsd_sdp.backends.sdp.tasks import propose

    assert answer.sigma is not None
    found = next(propose(program, _on_cvxpy(program, tol), _inside(program, answer.sigma)))
    return replace(answer, multipliers=found.build().multipliers)


def _inside(program: TaskProgram, sigma: Array) -> Array:
    basis = np.eye(program.dim) if program.basis is None else program.basis
    return hermitian(adjoint(basis) @ sigma @ basis)


def _on_cvxpy(program: TaskProgram, tol: float) -> Request:
    (choice,) = for_tasks.choose(program, "sdp", None)
    return Request(tol=_SPARE * tol, clock=Clock(), solver=choice.solver)
