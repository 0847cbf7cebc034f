"""From an answer to a task's program to a verdict."""

import math
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType, NoneType

import numpy as np

from qsd_sdp.core import task_program as kinds
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram
from qsd_sdp.core.tolerances import rounding_allowance
from qsd_sdp.verification import meanings
from qsd_sdp.verification.algebra import LARGEST, dagger, hermitian_part
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.result import Check, Verification
from qsd_sdp.verification.tasks import budget, plain, probes, supports, transposes, worst_case
from qsd_sdp.verification.tasks.common import Lower, ReadProgram, Residuals, Upper, povm_residuals
from qsd_sdp.verification.witness import Judgement, Witness

#: Each module has `lower` and `upper`.
_RULES: dict[type, ModuleType] = {
    NoneType: plain,
    kinds.Supports: supports,
    kinds.Budget: budget,
    kinds.WorstCase: worst_case,
    kinds.PositiveTransposes: transposes,
    kinds.Probed: probes,
}


def judge_task(
    program: TaskProgram,
    answer: TaskAnswer,
    tol: float,
    *,
    excuse_tilt: bool,
    scale_at: Callable[[float], float] | None = None,
    kernel_tol: float = math.inf,
) -> Judgement:
    """Check an answer against the duality theorem. Its bounds hold even if a check fails.

    A residual that contains a reward is relative to the program's scale, or else to `scale_at` the
    upper bound on the value. The interval is always widened for the tilt, the uncertainty of the
    computed kernels. With `excuse_tilt`, the limit on the gap is widened by as much.

    The bounds take the kernels as given. So the checks of the kernels are held to `kernel_tol`,
    even if a wide interval is acceptable and `tol` is larger.
    """
    problem, restriction = ReadProgram(program), program.restriction
    rules = _RULES[type(restriction)]
    has_povm = answer.effects is not None or answer.parts is not None
    residuals: Residuals = {}
    measurement: Lower | None = None
    certificate: Upper | None = None

    if not is_finite(answer):
        residuals["finite"] = Residual(math.nan)
    else:
        if answer.effects is not None:
            residuals |= povm_residuals(answer.effects)
        given = answer
        largest_scale = program.scale if scale_at is None else max(program.scale, scale_at(0.0))
        answer, skew, outside = _inside(program, answer, tol * largest_scale)
        _require_shapes(problem, answer)
        if has_povm:
            measurement = rules.lower(problem, restriction, answer)
            residuals |= measurement.residuals
        if answer.sigma is not None:
            certificate = rules.upper(problem, restriction, answer)

    *bounds, tilt_widening = _bounds(program, problem, measurement, certificate)
    lower, upper = map(program.as_value, reversed(bounds) if program.is_cost else bounds)
    scale = program.scale if scale_at is None else scale_at(upper)
    if certificate is not None:
        size, outcome = certificate.shortfall
        residuals["sigma_hermitian"] = Residual(skew / scale)
        residuals["sigma_feasible"] = Residual(max(size, outside) / scale, outcome)
        pairs = zip(given.multipliers, certificate.multipliers, strict=False)
        repair = max((float(np.abs(before - after).max()) for before, after in pairs), default=0.0)
        if repair > tol:
            residuals["multipliers_feasible"] = Residual(repair)
    checks = []
    for name, (size, at) in residuals.items():
        is_of_kernels = isinstance(restriction, kinds.Supports) and name.startswith(
            restriction.name
        )
        limit = min(tol, kernel_tol) if is_of_kernels else tol
        checks.append(Check(name, size, limit, size <= limit, at))
    if has_povm:
        gap, limit = (
            (upper - lower) / scale,
            tol + (2 * tilt_widening / scale if excuse_tilt else 0),
        )
        is_repaired = measurement is not None and measurement.effects is not None
        checks.append(Check("gap", gap, limit, gap <= limit and is_repaired, None))
    score = None if measurement is None else program.as_value(measurement.score)
    verification = Verification(
        ok=all(check.ok for check in checks),
        lower=lower,
        upper=upper,
        checks=tuple(checks),
        score=score,
        optimality_judged=has_povm,
        labels=program.outcomes,
        quantity=program.quantity,
        glossary=meanings.TASKS,
    )
    if measurement is None or measurement.achieved is None or certificate is None:
        return Judgement(verification, witness=None, value=math.nan)
    value = min(max(program.as_value(measurement.achieved), lower), upper)
    return Judgement(verification, _witness(program, measurement, certificate), value)


def _witness(program: TaskProgram, measurement: Lower, certificate: Upper) -> Witness:
    """For a cost, the user's sigma lies below the cost operators. It is minus the program's."""
    assert measurement.effects is not None
    return Witness(
        count=len(program.rewards),
        dim=program.states.dim,
        support=np.arange(len(program.rewards)),
        effects=measurement.effects,
        sigma=-certificate.sigma if program.is_cost else certificate.sigma,
        basis=program.basis,
        # The last outcome is the inconclusive one, if there is one. It must not be forbidden.
        completing_effect=-1 if program.candidates is None else int(program.candidates[-1]),
        multipliers=certificate.multipliers,
        extensions=measurement.extensions,
        probe=measurement.probe,
    )


def is_finite(answer: TaskAnswer) -> bool:
    """Nothing can be measured on NaN, or on entries so large that their products overflow."""
    arrays = [answer.effects, answer.extensions, answer.sigma, *answer.multipliers]
    arrays += (answer.parts or {}).values()
    return all(abs(np.vdot(part, part)) < LARGEST**2 for part in arrays if part is not None)


def _inside(
    program: TaskProgram, answer: TaskAnswer, slack: float
) -> tuple[TaskAnswer, float, float]:
    """The answer on the states' span, with a Hermitian sigma. A user's acts on the whole space.

    The two numbers say how far sigma was from being Hermitian, and from being positive outside the
    span.
    """
    basis, effects, sigma, skew, outside = program.basis, answer.effects, answer.sigma, 0.0, 0.0
    if sigma is not None:
        skew = float(np.linalg.norm(sigma - hermitian_part(sigma)))
        sigma = hermitian_part(sigma)
    if basis is not None and effects is not None and effects.shape[-1] == len(basis):
        effects = dagger(basis) @ effects @ basis
    if basis is not None and sigma is not None and len(sigma) == len(basis):
        sigma, outside = _schur_complement(sigma, basis, slack)
    return replace(answer, effects=effects, sigma=sigma), skew, outside


def _schur_complement(sigma: Array, basis: Array, slack: float) -> tuple[Array, float]:
    """What sigma amounts to on the span, and how far its part outside the span is from positive.

    Let sigma have the blocks A on the span, D outside it, and B between the two. Every reward C is
    zero outside the span. So sigma >= C holds exactly when D >= 0 and A - B D^-1 B^H >= C. Here D
    is first raised until its eigenvalues are at least `slack`.
    """
    on_span = dagger(basis) @ sigma @ basis
    if np.linalg.norm(sigma - basis @ on_span @ dagger(basis)) <= slack:
        return on_span, 0.0
    rest = np.linalg.qr(basis, mode="complete").Q[:, basis.shape[1] :]
    values, vectors = np.linalg.eigh(dagger(rest) @ sigma @ rest)
    between = dagger(basis) @ sigma @ rest @ vectors
    correction = (between / np.maximum(values, slack)) @ dagger(between)
    return hermitian_part(on_span - correction), max(0.0, -float(values[0]))


def _require_shapes(problem: ReadProgram, answer: TaskAnswer) -> None:
    """Stop a faulty back end. NumPy would broadcast its arrays, and the bounds would be wrong."""
    count, dim, shape = len(problem.weights), problem.dim, problem.states.shape[1:]
    if answer.sigma is not None and answer.sigma.shape != shape:
        raise ValueError(f"sigma has the shape {answer.sigma.shape}, in {dim} dimensions")
    if answer.effects is not None and answer.effects.shape != (count, *shape):
        raise ValueError(
            f"the effects have the shape {answer.effects.shape}, for {count} outcomes in {dim} "
            "dimensions"
        )
    if answer.extensions is not None and len(answer.extensions) != count:
        raise ValueError(f"there are {len(answer.extensions)} extensions for {count} outcomes")


def _bounds(
    program: TaskProgram, problem: ReadProgram, measurement: Lower | None, certificate: Upper | None
) -> tuple[float, float, float]:
    """The bounds on the maximum, and by how much each was widened for the kernels' tilt.

    Each computed probability is off by at most e, the probability error. A sum of probabilities is
    then off by at most e times the sum of their weights. With the rewards' size S, the bounds are

        lower = the repaired POVM's score - what it may have overspent - e S
        upper = the dual objective + e (S + the size of the dual variables).

    The second size counts the multipliers, the norm of sigma, and the multiple of I that was added
    to sigma, since the eigenvalues of each slack are computed to within e times those. The
    allowance e is a generous estimate of rounding, not a theorem as the bounds of `prove` are.
    Within kernels, each bound is further widened by `tilt_cost` and by `disagreement`.
    """
    error = problem.probability_error
    upper, size = math.inf, program.scale
    tilt_widening = earnings_mismatch = 0.0
    if isinstance(program.restriction, kinds.Probed):
        size *= program.restriction.inputs
    dual_size = 0.0
    if certificate is not None:
        upper = certificate.bound
        dual_size = certificate.sensitivity + problem.dim * certificate.shortfall.size
        dual_size += float(np.linalg.norm(certificate.sigma))
    if isinstance(program.restriction, kinds.Supports):
        # The score comes from the earnings, whose own error covers that of the states.
        error = rounding_allowance(problem.dim, len(program.rewards))
        earnings_mismatch = supports.disagreement(problem, program.restriction)
        tilt_widening = supports.tilt_cost(
            problem, program.restriction, min(upper, program.ceiling)
        )
    upper += error * (size + dual_size) + tilt_widening + earnings_mismatch
    lower = -math.inf
    if measurement is not None and measurement.achieved is not None:
        # The POVM meets its constraints only to within rounding, and the dual variables estimate
        # what that can gain. For a budget the gain has been measured instead, as `unearned`.
        if not isinstance(program.restriction, kinds.Budget):
            size += dual_size
        lower = measurement.achieved - measurement.unearned
        lower -= error * (size + measurement.sensitivity) + tilt_widening + earnings_mismatch
    return max(lower, program.floor), min(upper, program.ceiling), tilt_widening
