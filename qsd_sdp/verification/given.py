"""`verify`: judge a POVM or sigma that a user brings."""

from collections.abc import Iterable

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.program import Answer
from qsd_sdp.core.tolerances import ACCEPT, positive_number
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.tasks import minimum_error
from qsd_sdp.verification.result import Verification
from qsd_sdp.verification.verdict import judge


def verify(
    ensemble: Ensemble,
    povm: Iterable[Numeric] | None = None,
    sigma: Numeric | None = None,
    *,
    tol: float = ACCEPT,
) -> Verification:
    """Check a POVM, a Lagrange operator, or both, against the duality theorem.

    A wrong answer gives ``ok == False``; only a wrong shape raises. A POVM alone must certify
    itself through Eq. (5) of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304. A sigma alone
    is judged for feasibility and gives an upper bound.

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
    program = minimum_error.program(ensemble)
    return judge(program, read_answer(ensemble, povm, sigma), tol).verification


def read_answer(
    ensemble: Ensemble, povm: Iterable[Numeric] | None, sigma: Numeric | None
) -> Answer:
    """Check the shapes of a user's answer, and keep only its non-zero effects."""
    if povm is None and sigma is None:
        raise InputError("there is nothing to verify; give a POVM, a sigma, or both")
    dim = ensemble.dim
    operator = None if sigma is None else _operators("sigma", sigma, (dim, dim))
    if povm is None:
        return Answer(support=np.zeros(0, dtype=np.intp), effects=None, sigma=operator)
    effects = _effects(povm, len(ensemble), dim)
    support = np.flatnonzero(effects.any(axis=(1, 2)))
    if len(support) == 0:  # One zero effect is kept, to be refused as incomplete.
        support = np.arange(1)
    return Answer(support=support, effects=effects[support], sigma=operator)


def _effects(povm: Iterable[Numeric], count: int, dim: int) -> Array:
    listed = as_sequence(povm, "povm")
    if len(listed) != count:
        raise InputError(
            f"the POVM has {len(listed)} effects for {count} states; give one for each state, "
            "zero if unused"
        )
    if isinstance(listed, np.ndarray) and listed.dtype != object:
        return _operators("the POVM", listed, (count, dim, dim))
    return np.array([_operators(f"effect {x}", each, (dim, dim)) for x, each in enumerate(listed)])


def _operators(name: str, given: Numeric, shape: tuple[int, ...]) -> Array:
    try:
        values = to_numbers(given).values
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
    return values
