"""Effects within given kernels. Sigma need be above each reward only there."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Supports, TaskAnswer
from qsd_sdp.verification.algebra import dagger, hermitian_part
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import (
    Lower,
    Problem,
    Residuals,
    Upper,
    clipped,
    largest,
    raised,
)


def lower(problem: Problem, supports: Supports, answer: TaskAnswer) -> Lower:
    """Conjugating would leave the kernels.

    So scale down, and give the rest to the spare outcome.
    """
    bases = supports.bases
    if answer.parts is None:
        assert answer.effects is not None
        parts = {y: dagger(basis) @ answer.effects[y] @ basis for y, basis in bases.items()}
    else:
        parts = answer.parts
    povm = np.zeros((len(problem.weights), problem.dim, problem.dim), dtype=complex)
    for y, basis in bases.items():
        povm[y] = basis @ clipped(parts[y]) @ dagger(basis)
    total = hermitian_part(povm.sum(axis=0))
    overflow = max(1.0, float(np.linalg.eigvalsh(total)[-1]))
    povm /= overflow
    povm[supports.spare] = np.eye(problem.dim) - total / overflow

    chances = problem.chances(povm)
    given = chances if answer.effects is None else problem.chances(answer.effects)
    residuals = {} if answer.parts is None else _residuals_of(answer.parts, overflow)
    forbidden = np.abs(np.sum(supports.forbidden * given, axis=1))
    residuals[supports.name] = Residual(float(forbidden.sum()), int(forbidden.argmax()))
    if (supports.forbidden < 0).any():
        residuals[f"{supports.name}_optimal"] = _kernel_defect(problem, supports)
    return Lower(
        score=float(np.sum(problem.weights * given)),
        residuals=residuals,
        effects=povm,
        achieved=float(np.sum(problem.weights * chances)),
    )


def upper(problem: Problem, supports: Supports, answer: TaskAnswer) -> Upper:
    sigma = answer.sigma
    assert sigma is not None
    bases = {**supports.bases, supports.spare: np.eye(problem.dim)}
    slacks = (dagger(basis) @ (sigma - problem.rewards[y]) @ basis for y, basis in bases.items())
    return raised(sigma, largest(np.array([-_least(slack) for slack in slacks]), list(bases)))


def tilt_cost(problem: Problem, supports: Supports, value: float) -> float:
    """How far the value can move if each kernel is turned by its tilt t.

    Turning moves an effect E by 2 t |E|. That changes its score, and the sum of the effects, which
    must then be scaled down.
    """
    outcomes = list(supports.bases)
    norms = min(len(outcomes), problem.dim)
    return 2 * supports.ranks.tilt * float(problem.weights[outcomes].sum() + norms * abs(value))


def _residuals_of(parts: dict[int, Array], overflow: float) -> Residuals:
    """The conditions on a POVM, for one whose spare effect is whatever the parts leave."""
    skews = [np.linalg.norm(part - hermitian_part(part)) for part in parts.values()]
    negative = [-_least(part) for part in parts.values()]
    return {
        "effects_hermitian": largest(np.array(skews), list(parts)),
        "effects_positive": largest(np.array(negative), list(parts)),
        "effects_complete": Residual(overflow - 1),
    }


def _kernel_defect(problem: Problem, supports: Supports) -> Residual:
    """A difference of states must be positive, and vanish on its kernel.

    For confidences that says that none can be beaten, and that each is reached.
    """
    operators = problem.combined(supports.forbidden)
    defects = -np.linalg.eigvalsh(operators)[:, 0]
    for y, basis in supports.bases.items():
        defects[y] = max(defects[y], np.linalg.norm(operators[y] @ basis, 2))
    return largest(defects)


def _least(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(hermitian_part(matrix))[0])
