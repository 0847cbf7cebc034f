"""Effects that are confined to kernels: E^y = V_y X_y V_y^H with X_y >= 0.

The effect scores Tr[X_y R_y], where R_y = V_y^H C_y V_y are its earnings, and its dual constraint
is V_y^H sigma V_y >= R_y. The task states each R_y beside its kernel. So a small value needs no
difference of large numbers, and its interval is narrow relative to the value.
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

# The verifier's own doubles confirm the stated earnings to this. The cut moves them by far less.
_AGREEMENT = 1e-9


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
    earned = 0.0
    for y, basis in bases.items():
        part = clipped(parts[y])
        povm[y] = basis @ part @ dagger(basis)
        earned += float(np.vdot(part, supports.earnings[y]).real)
    total = hermitian_part(povm.sum(axis=0))
    overflow = max(1.0, float(np.linalg.eigvalsh(total)[-1]))
    povm /= overflow
    povm[supports.spare] = np.eye(problem.dim) - total / overflow

    achieved = earned / overflow
    given = problem.probabilities(povm if answer.effects is None else answer.effects)
    residuals = {} if answer.parts is None else _residuals_of(answer.parts, overflow)
    forbidden = np.abs(np.sum(supports.forbidden * given, axis=1))
    residuals[supports.name] = Residual(float(forbidden.sum()), int(forbidden.argmax()))
    if (supports.forbidden < 0).any():
        residuals[f"{supports.name}_optimal"] = _kernel_defect(problem, supports)
    return Lower(
        score=achieved if answer.effects is None else float(np.sum(problem.weights * given)),
        residuals=residuals,
        effects=povm,
        achieved=achieved,
    )


def upper(problem: ReadProgram, supports: Supports, answer: TaskAnswer) -> Upper:
    sigma = answer.sigma
    assert sigma is not None
    slacks = {y: dagger(v) @ sigma @ v - supports.earnings[y] for y, v in supports.bases.items()}
    slacks[supports.spare] = sigma
    shortfalls = np.array([-_least(slack) for slack in slacks.values()])
    return made_feasible(sigma, largest(shortfalls, list(slacks)))


def tilt_cost(problem: ReadProgram, supports: Supports, value: float) -> float:
    """How far the value can move if each computed kernel is off by the angle t, its tilt.

    Rotating a kernel by t changes its effect E by at most 2 t ||E||. That changes the sum of the
    effects, which must then be scaled down again. It also changes the earnings, by their error.
    """
    # sum_y ||E^y|| is at most the number of effects, and at most Tr I = dim.
    sum_of_norms = min(len(supports.bases), problem.dim)
    return supports.earnings_error + 2 * supports.ranks.tilt * sum_of_norms * abs(value)


def disagreement(problem: ReadProgram, supports: Supports) -> float:
    """How far the stated earnings can move a score from the verifier's own, beyond rounding.

    It includes what the states lose outside the program's basis.
    """
    distance = problem.probability_error
    for y, basis in supports.bases.items():
        own = dagger(basis) @ problem.rewards[y] @ basis
        distance += basis.shape[1] ** 0.5 * float(np.linalg.norm(own - supports.earnings[y]))
    return distance if distance > _AGREEMENT else 0.0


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
