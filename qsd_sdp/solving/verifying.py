"""`verify`: judge a user's own answer."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.problems import Problem, pose
from qsd_sdp.solving.problems.base import GivenDual, GivenPovm
from qsd_sdp.tasks import Task
from qsd_sdp.verification import Check, Verification
from qsd_sdp.verification.given import read_effects, read_operators
from qsd_sdp.verification.result import broken_povm_conditions

_NO_POVM = "These effects are not a POVM, so their score means nothing."
_IN_ANOTHER_BASIS = (
    "these operators were judged in another basis that qsd-sdp has used for these overlaps. They "
    "hold for kets with the same overlaps, but not for `ensemble.states` as they stand"
)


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

    A wrong answer gives ``ok == False``, and bad arguments raise `InputError`.
    A sigma alone is judged for feasibility, and gives an upper bound.

    For minimum error, a POVM alone certifies itself through
    Eq. (5) of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304. If it is not accurate enough
    for that, or if the task is another one, a solve supplies what the certificate lacks.

    Overlaps leave the basis open. If an answer for them passes only in a basis that another release
    used, it is verified in that basis. The verdict then says so, and so does a notice.

    Parameters
    ----------
    povm : (m, n, n), optional
    sigma : (n, n), optional
    tol : float
        The limit on each residual. Where sigma or a state enters, it is relative to P_guess, or to
        the size of the costs for `Bayes`. For the other tasks it is absolute.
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
    if isinstance(povm, Iterator):  # The effects may be read several times.
        povm = list(povm)
    verdict, judged_povm = _judged_in_our_bases(problem, povm, sigma, dual or {}, tol)
    if judged_povm is None or not compare:
        return verdict
    if broken_povm_conditions(verdict):
        return replace(verdict, remarks=(*verdict.remarks, _NO_POVM))
    return problem.compared(verdict, judged_povm, tol)


def with_remarks(verdict: Verification, notices: Iterable[str]) -> Verification:
    """The verdict, with these notices as its first remarks. They say what exactly was judged."""
    sentences = (f"{notice[0].upper()}{notice[1:].rstrip('.')}." for notice in notices)
    return replace(verdict, remarks=(*sentences, *verdict.remarks))


def _judged_in_our_bases(
    problem: Problem, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
) -> tuple[Verification, GivenPovm | None]:
    """The verdict, and the POVM that was judged, which may have been mapped from another basis."""
    try:
        verdict = _judged(problem, povm, sigma, dual, tol)
    except InputError:  # In another basis, the kets may have had another dimension.
        if found := _passing_in_another_basis(problem, povm, sigma, dual, tol):
            return found
        raise
    if verdict.ok or (povm is not None and broken_povm_conditions(verdict)):
        return verdict, povm
    return _passing_in_another_basis(problem, povm, sigma, dual, tol) or (verdict, povm)


def _passing_in_another_basis(
    problem: Problem, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
) -> tuple[Verification, GivenPovm | None] | None:
    if (basis := problem.basis) is None:
        return None
    count = len(problem.task.outcomes)
    for change in basis.other_changes():
        dim = change.source_dim
        try:
            effects = None if povm is None else read_effects(povm, count, dim)
            operator = None if sigma is None else read_operators("sigma", sigma, (dim, dim))
            effects = None if effects is None else change.povm(effects)
        except InputError:
            continue
        operator = None if operator is None else change.operators(operator)
        if (verdict := _judged(problem, effects, operator, dual, tol)).ok:
            notify(_IN_ANOTHER_BASIS, stacklevel=4)
            return with_remarks(verdict, [_IN_ANOTHER_BASIS]), effects
    return None


def _judged(
    problem: Problem, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
) -> Verification:
    verdict = problem.verify(povm, sigma, dual, tol)
    if povm is None:
        return verdict
    return _with_score_check(verdict, problem.task.scale_at(verdict.upper), tol)


def _with_score_check(verdict: Verification, scale: float, tol: float) -> Verification:
    """The effects as given must score within the interval, which is that of the repaired ones.

    A small defect can buy a large gain. An error probability of 1e-7, for one, raises the rate of
    unambiguous guesses by about its square root.
    """
    score = math.nan if verdict.score is None else verdict.score
    residual = abs(score - min(max(score, verdict.lower), verdict.upper)) / scale
    check = Check("score", residual, tol, residual <= tol, None)
    return replace(verdict, ok=verdict.ok and check.ok, checks=(*verdict.checks, check))
