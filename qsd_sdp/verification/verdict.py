"""From residuals to a verdict and an interval."""

import math
from typing import Any

import numpy as np

from qsd_sdp.core.compact import Answer, Array, States
from qsd_sdp.core.tolerances import ACCEPT, positive_number, rounding_allowance
from qsd_sdp.ensemble import Ensemble, checked
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.contents import as_sequence
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.verification import matrices, qubits
from qsd_sdp.verification.measured import Measured
from qsd_sdp.verification.result import Check, Verification

_FEW_EFFECTS = 32  # The Bloch path loops over the effects in Python.
_EFFECTS = ("effects_hermitian", "effects_positive", "effects_complete")
_SIGMA = ("sigma_hermitian", "sigma_feasible")


def verify(
    ensemble: Ensemble, povm: Any = None, sigma: Any = None, *, tol: float = ACCEPT
) -> Verification:
    """Check a POVM, a Lagrange operator, or both, against the duality theorem.

    A wrong answer gives ``ok == False``; only a wrong shape raises. A POVM alone must certify
    itself through Eq. (optimalstrat). A sigma alone is judged for feasibility and gives an upper
    bound.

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
    tol = positive_number("tol", tol, below=1)
    return judge(ensemble, read_answer(checked(ensemble), povm, sigma), tol)[0]


def read_answer(ensemble: Ensemble, povm: Any, sigma: Any) -> Answer:
    """Check the shapes of a user's answer, and keep only its non-zero effects."""
    if povm is None and sigma is None:
        raise InputError("there is nothing to verify; give a POVM, a sigma, or both")
    count, dim = len(ensemble), ensemble.dim
    support, effects = np.zeros(0, dtype=np.intp), None
    if povm is not None:
        povm = as_sequence(povm, "povm")
        if len(povm) != count:
            raise InputError(
                f"the POVM has {len(povm)} effects for {count} states; give one for each state, "
                "zero if unused"
            )
        if isinstance(povm, np.ndarray) and povm.dtype != object:
            effects = _operators("the POVM", povm, (count, dim, dim))
        else:
            effects = np.array(
                [_operators(f"effect {x}", effect, (dim, dim)) for x, effect in enumerate(povm)]
            )
        support = np.flatnonzero(effects.any(axis=(1, 2))) if effects.any() else np.arange(1)
        effects = effects[support]
    return Answer(
        support, effects, None if sigma is None else _operators("sigma", sigma, (dim, dim))
    )


def _operators(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    try:
        values = to_numbers(given).values
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
    return values


def judge(ensemble: Ensemble, answer: Answer, tol: float) -> tuple[Verification, Answer, float]:
    """Return the verdict, the answer repaired, and the score of the repaired POVM."""
    states = ensemble._states
    has_povm, has_sigma = answer.effects is not None, answer.sigma is not None
    found, leak = _measure(states, answer)
    # Always guessing the likeliest state is a strategy too.
    achieved = float(states.priors.max()) if found.lower is None else found.lower
    dim = states.dim if answer.basis is None else answer.basis.shape[1]
    rounding = rounding_allowance(dim, len(answer.support))
    # A sigma that had to be raised a long way has lost digits to cancellation.
    raised = dim * found.residuals.get("sigma_feasible" if has_sigma else "povm_only", (0.0,))[0]
    lower = max(0.0, achieved * (1 - rounding) - leak)
    upper = found.upper + rounding * (abs(found.upper) + raised) + leak

    # Residuals with sigma or a state in them are relative to P_guess, which can be as small as 1/m.
    residuals, scale = found.residuals, min(upper, 1.0)
    if residuals:
        residuals["gap"] = (upper - lower) * scale / upper, None
    names = _EFFECTS * has_povm + _SIGMA * has_sigma
    names += ("complementary_slackness",) * (has_povm and has_sigma) + (
        "gap",
        "povm_only",
    ) * has_povm
    checks = []
    for name in names:
        residual, state = residuals.get(name, (math.nan, None))
        residual = residual if name in _EFFECTS else residual / scale
        # A gap g confines sum_x E^x rho_x only to within sqrt(g) of sigma: see docs/mathematics.md.
        limit = math.sqrt(tol) if name == "povm_only" and has_sigma else tol
        checks.append(Check(name, residual, limit, residual <= limit, state))
    ok = all(check.ok for check in checks) and (found.effects is not None or not has_povm)
    verdict = Verification(
        ok, min(lower, 1.0), scale, tuple(checks), found.score, has_povm, ensemble._labels
    )
    return (
        verdict,
        Answer(answer.support, found.effects, found.sigma, answer.basis),
        min(achieved, scale),
    )


def _measure(states: States, answer: Answer) -> tuple[Measured, float]:
    for part in (answer.effects, answer.sigma, answer.basis):
        # Nothing can be measured on NaN, or on entries so large that their products overflow.
        if part is not None and not abs(np.vdot(part, part)) < 1e100:
            return Measured(score=None if answer.effects is None else math.nan), 0.0
    if answer.basis is not None:
        inside, leak = _restrict(states, answer.basis)
        return matrices.measure(inside, answer), leak
    few = answer.effects is None or (
        answer.effects.ndim == 3 and len(answer.effects) <= _FEW_EFFECTS
    )
    return (qubits if states.dim == 2 and few else matrices).measure(states, answer), 0.0


def _restrict(states: States, basis: Array) -> tuple[States, float]:
    """Express the states in `basis`, and bound how much that can change any POVM's score.

    The bound is sum_x of the trace norm of what rho_x loses, plus the basis's defect. It goes into
    the interval, so a back end gains nothing by naming a basis that misses part of a state.
    """
    defect = float(np.linalg.norm(basis.conj().T @ basis - np.eye(basis.shape[1])))
    if states.form == "ket":
        inside = states.data @ basis.conj()
        lost = np.linalg.norm(states.data - inside @ basis.T, axis=1)
        return States("ket", inside, states.priors), float(
            states.priors @ (lost * (2 + lost))
        ) + 2 * defect
    rho = states.weighted()
    inside = basis.conj().T @ rho @ basis
    lost = math.sqrt(states.dim) * np.linalg.norm(
        rho - basis @ inside @ basis.conj().T, axis=(1, 2)
    )
    return States("matrix", inside, np.ones(len(states))), float(lost.sum()) + 2 * defect
