"""`verify`: judge a user's own answer."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.problems import pose
from qsd_sdp.tasks import Task
from qsd_sdp.verification import Check, Verification
from qsd_sdp.verification.result import broken_povm_conditions

_NO_POVM = "These effects are not a POVM, so their score means nothing."


def verify(
    ensemble: Ensemble | Task,
    povm: Iterable[Numeric] | None = None,
    sigma: Numeric | None = None,
    *,
    tol: float = ACCEPT,
    dual: Mapping[str, Numeric] | None = None,
    compare: bool = False,
) -> Verification:
    """Check a POVM, a Lagrange operator, or both, against the duality theorem.

    A wrong answer gives ``ok == False``; only a wrong shape raises. A sigma alone is judged for
    feasibility, and gives an upper bound. For minimum error, a POVM alone certifies itself through
    Eq. (5) of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304. If it is not accurate enough
    for that, or if the task is another one, a solve supplies what the certificate lacks.

    Parameters
    ----------
    povm : (m, n, n), optional
    sigma : (n, n), optional
    tol : float
        The limit on each residual, relative to P_guess where sigma or a state enters.
    dual : mapping, optional
        A task's other dual variables, as in a result's ``dual``. With these, a POVM and sigma,
        nothing is solved.
    compare : bool
        Also say what the POVM scores, as ``qsd verify`` does. For minimum error this solves the
        problem, and sets the result's ``optimum``, ``loss`` and ``worst_state``.

    Examples
    --------
    >>> basis = Ensemble([[1, 0], [0, 1]])
    >>> verify(basis, basis.states).ok, verify(basis, basis.states[::-1]).ok
    (True, False)
    """
    problem = pose(ensemble)
    tol = positive_number("tol", tol, below=1)
    if povm is None and sigma is None:
        raise InputError("there is nothing to verify; give a POVM, a sigma, or both")
    if not isinstance(dual, Mapping | None):
        raise InputError(f"dual must map names to values, as a result's does; got {excerpt(dual)}")
    if dual and sigma is None:
        raise InputError("the other dual variables belong to a sigma; give that too")
    if isinstance(povm, Iterator):  # The comparison reads the effects a second time.
        povm = list(povm)
    verdict = problem.verify(povm, sigma, dual or {}, tol)
    if povm is None:
        return verdict
    verdict = _with_score_check(verdict, problem.task.scale_at(verdict.upper), tol)
    if not compare:
        return verdict
    if broken_povm_conditions(verdict):
        return replace(verdict, remarks=(_NO_POVM,))
    return problem.compared(verdict, povm, tol)


def _with_score_check(verdict: Verification, scale: float, tol: float) -> Verification:
    """The effects as given must score within the interval, which is that of the repaired ones.

    A small defect can buy a large gain. An error probability of 1e-7, for one, raises the rate of
    unambiguous guesses by about its square root.
    """
    score = math.nan if verdict.score is None else verdict.score
    residual = abs(score - min(max(score, verdict.lower), verdict.upper)) / scale
    check = Check("score", residual, tol, residual <= tol, None)
    return replace(verdict, ok=verdict.ok and check.ok, checks=(*verdict.checks, check))
