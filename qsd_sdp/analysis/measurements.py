"""Constructions on POVMs: the square-root measurement, fewer outcomes, and the dilation."""

from collections.abc import Iterable

import numpy as np

from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import ACCEPT, EPS, TINY
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.tasks.minimum_error import MinimumError
from qsd_sdp.verification import judge, read_answer
from qsd_sdp.verification.result import broken_povm_conditions
from qsd_sdp.verification.tasks.common import povm_residuals

# A singular value below this fraction of the largest counts as zero.
_ZERO_SINGULAR_VALUE = 64 * EPS
_MIN_PIVOT = 1e-14  # A smaller entry of a unit null vector counts as zero.


def square_root_measurement(ensemble: Ensemble) -> Array:
    """The (m, n, n) pretty good measurement, E^x = rho^(-1/2) rho_x rho^(-1/2).

    Here rho = sum_x rho_x. If rho is singular, the projector on its kernel is divided equally among
    the outcomes, so that the effects sum to I.

    Hausladen and Wootters, J. Mod. Opt. 41, 2385 (1994).

    Examples
    --------
    >>> from qsd_sdp import ensembles, verify
    >>> verify(ensembles.trine(), square_root_measurement(ensembles.trine())).ok
    True
    """
    states = contents_of(ensemble).states
    count, n = len(states), states.dim
    require_memory(96 * count * n**2, "the square-root measurement")
    roots = states.factors()
    # The polar factor of the stacked roots is the formula above, without squaring rho's condition
    # number.
    left, singular, right = np.linalg.svd(roots.reshape(-1, n), full_matrices=False)
    kept = singular > _ZERO_SINGULAR_VALUE * singular[0]
    factors = (left[:, kept] @ right[kept]).reshape(roots.shape)
    effects: Array = (adjoint(factors) @ factors).astype(complex)
    if kept.sum() < n:
        effects += (np.eye(n) - adjoint(right[kept]) @ right[kept]) / count
    return effects


def reduce_povm(ensemble: Ensemble, povm: Iterable[Numeric]) -> Array:
    """An (m, n, n) POVM with at most n^2 non-zero effects and a score no lower than `povm`'s.

    Any n^2 + 1 effects satisfy a linear relation sum_x c_x E^x = 0, so replacing each E^x by
    (1 - t c_x) E^x keeps their sum. For one sign of t the score does not fall, and t is moved that
    way until an effect vanishes. This is the argument of Carathéodory's theorem. An optimal POVM
    stays optimal.

    Examples
    --------
    >>> from qsd_sdp import ensembles
    >>> six = ensembles.six_state()
    >>> int(reduce_povm(six, six.states / 3).any(axis=(1, 2)).sum()) <= 4
    True
    """
    program = MinimumError(ensemble).program
    verdict, witness, _ = judge(program, read_answer(ensemble, povm, None), ACCEPT)
    broken = broken_povm_conditions(verdict)
    if broken or witness is None:
        raise InputError(f"this is not a POVM: it fails {', '.join(broken)}")
    weights = witness.traces()
    units = witness.effects / np.maximum(weights, TINY)[:, None, None]
    scores = np.einsum("xij,xji->x", units, program.rewards.matrices(witness.support)).real
    # The real coordinates of Hermitian matrices.
    coordinates = (units.real + units.imag).reshape(len(units), -1)
    active: list[int] = []
    for entering in np.flatnonzero(weights > 0).tolist():
        active.append(entering)
        if len(active) <= ensemble.dim**2:
            continue
        orthogonal, _ = np.linalg.qr(coordinates[active], mode="complete")
        null = orthogonal[:, -1]
        # Choose the sign for which subtracting it does not lower the score.
        if null @ scores[active] > 0:
            null = -null
        max_steps = np.divide(
            weights[active], null, out=np.full(len(null), np.inf), where=null > _MIN_PIVOT
        )
        weights[active] = np.maximum(weights[active] - max_steps.min() * null, 0)
        vanished = active.pop(int(max_steps.argmin()))
        weights[vanished] = 0
    reduced = np.zeros((len(ensemble), ensemble.dim, ensemble.dim), dtype=complex)
    reduced[witness.support] = weights[:, None, None] * units
    return reduced


def dilate(povm: Iterable[Numeric]) -> Array:
    """Naimark's dilation: a unitary U on system (x) ancilla, in the order of `numpy.kron`.

    The ancilla has one level for each of the k effects, and ::

        U (psi (x) |0>) = sum_y sqrt(E^y) psi (x) |y>,

    so measuring the ancilla performs the POVM. For an ancilla of qubits, add zero effects.

    Examples
    --------
    >>> dilate([[[1, 0], [0, 0.5]], [[0, 0], [0, 0.5]]]).shape
    (4, 4)
    """
    effects = to_numbers(as_sequence(povm, "povm")).values
    if effects.ndim != 3 or effects.shape[1] != effects.shape[2] or effects.size == 0:
        raise InputError(f"a POVM is a list of square matrices, not of shape {effects.shape}")
    count, n, _ = effects.shape
    require_memory(64 * (count * n) ** 2, "the dilation")
    if not np.abs(effects).max() < 2:
        raise InputError("these effects are not a POVM: an entry is above 1, or not finite")
    for name, (size, _) in povm_residuals(effects).items():
        if size > ACCEPT:
            raise InputError(f"these effects are not a POVM: {name} is off by {size:.1e}")
    values, vectors = np.linalg.eigh(hermitian(effects))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ adjoint(vectors)
    # The SVD gives the isometry nearest to these columns, and a basis of its range's complement.
    left, _, right = np.linalg.svd(roots.transpose(1, 0, 2).reshape(n * count, n))
    unitary = np.empty((n * count, n, count), dtype=complex)
    unitary[:, :, 0] = left[:, :n] @ right
    unitary[:, :, 1:] = left[:, n:].reshape(n * count, n, count - 1)
    return unitary.reshape(n * count, n * count)
