"""Effects that are confined to kernels: E^y = V_y X_y V_y^H with X_y >= 0.

The dual constraint of outcome y is V_y^H (sigma - C_y) V_y >= 0.
"""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Supports, TaskAnswer
from qsd_sdp.verification.algebra import dagger, hermitian_part
from qsd_sdp.verification.measured import Residual
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Residuals,
    Upper,
    clipped,
    largest,
    made_feasible,
)


def lower(problem: ReadProgram, supports: Supports, answer: TaskAnswer) -> Lower:
    """Scale the effects down until their sum is at most I, and give the rest to the spare outcome.

    The usual repair, conjugation by (sum E)^(-1/2), would move the effects out of their kernels.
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

    probabilities = problem.probabilities(povm)
    given = probabilities if answer.effects is None else problem.probabilities(answer.effects)
    residuals = {} if answer.parts is None else _residuals_of(answer.parts, overflow)
    forbidden = np.abs(np.sum(supports.forbidden * given, axis=1))
    residuals[supports.name] = Residual(float(forbidden.sum()), int(forbidden.argmax()))
    if (supports.forbidden < 0).any():
        residuals[f"{supports.name}_optimal"] = _kernel_defect(problem, supports)
    return Lower(
        score=float(np.sum(problem.weights * given)),
        residuals=residuals,
        effects=povm,
        achieved=float(np.sum(problem.weights * probabilities)),
    )


def upper(problem: ReadProgram, supports: Supports, answer: TaskAnswer) -> Upper:
    sigma = answer.sigma
    assert sigma is not None
    bases = {**supports.bases, supports.spare: np.eye(problem.dim)}
    slacks = (dagger(basis) @ (sigma - problem.rewards[y]) @ basis for y, basis in bases.items())
    return made_feasible(
        sigma, largest(np.array([-_least(slack) for slack in slacks]), list(bases))
    )


def tilt_cost(problem: ReadProgram, supports: Supports, value: float) -> float:
    """How far the value can move if each computed kernel is off by the angle t, its tilt.

    Rotating a kernel by t changes its effect E by at most 2 t ||E||. That changes the effect's
    score. It also changes the sum of the effects, which must then be scaled down again.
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


def _kernel_defect(problem: ReadProgram, supports: Supports) -> Residual:
    """How far each operator c_x rho - p_x rho_x is from being positive and from vanishing on V_x.

    The first condition says that no measurement has a confidence above c_x. The second says that
    an effect within V_x reaches c_x.
    """
    operators = problem.combined(supports.forbidden)
    defects = -np.linalg.eigvalsh(operators)[:, 0]
    for y, basis in supports.bases.items():
        defects[y] = max(defects[y], np.linalg.norm(operators[y] @ basis, 2))
    return largest(defects)


def _least(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(hermitian_part(matrix))[0])
