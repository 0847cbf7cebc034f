"""Two constructions on POVMs: the square-root measurement, and the reduction to n^2 outcomes."""

from typing import Any

import numpy as np

from qsd_sdp.core.compact import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import ACCEPT, EPS
from qsd_sdp.ensemble import Ensemble, checked
from qsd_sdp.errors import InputError
from qsd_sdp.verification import judge, read_answer


def square_root_measurement(ensemble: Ensemble) -> Array:
    """The (m, n, n) pretty good measurement, E^x = rho^(-1/2) rho_x rho^(-1/2).

    Where rho is singular, its kernel is shared equally among the outcomes, so the effects sum to I.

    Examples
    --------
    >>> from qsd_sdp import ensembles, verify
    >>> verify(ensembles.trine(), square_root_measurement(ensembles.trine())).ok
    True
    """
    states = checked(ensemble)._states
    count, n = len(states), states.dim
    require_memory(96 * count * n**2, "the square-root measurement")
    if states.form == "ket":
        roots = (np.sqrt(states.priors)[:, None] * states.data.conj())[:, None, :]
    else:
        values, vectors = np.linalg.eigh(states.weighted())
        values[values < 4 * n * EPS * values[:, -1:]] = 0
        roots = np.sqrt(values)[:, :, None] * vectors.conj().swapaxes(1, 2)
    # The polar factor of the stacked roots is the formula above, without squaring rho's condition
    # number.
    left, singular, right = np.linalg.svd(roots.reshape(-1, n), full_matrices=False)
    kept = singular > 64 * EPS * singular[0]
    factors = (left[:, kept] @ right[kept]).reshape(roots.shape)
    effects: Array = (factors.conj().swapaxes(1, 2) @ factors).astype(complex)
    if kept.sum() < n:
        effects += (np.eye(n) - right[kept].conj().T @ right[kept]) / count
    return effects


def reduce_povm(ensemble: Ensemble, povm: Any) -> Array:
    """An (m, n, n) POVM with at most n^2 non-zero effects that scores at least as `povm` does.

    Any n^2 + 1 effects are linearly dependent. Moving along that dependence keeps their sum, and in
    one of the two directions does not lower the score, until an effect vanishes. An optimal POVM
    stays optimal.

    Examples
    --------
    >>> from qsd_sdp import ensembles
    >>> six = ensembles.six_state()
    >>> int(reduce_povm(six, six.states / 3).any(axis=(1, 2)).sum()) <= 4
    True
    """
    verdict, answer, _ = judge(checked(ensemble), read_answer(ensemble, povm, None), ACCEPT)
    broken = [
        check.name for check in verdict.checks if check.name.startswith("effects") and not check.ok
    ]
    if broken or answer.effects is None:
        raise InputError(f"this is not a POVM: it fails {', '.join(broken)}")
    weights = np.einsum("xii->x", answer.effects).real.copy()
    units = answer.effects / np.maximum(weights, 1e-300)[:, None, None]
    scores = np.einsum("xij,xji->x", units, ensemble._states.weighted(answer.support)).real
    # Real coordinates of Hermitian matrices.
    columns = (units.real + units.imag).reshape(len(units), -1)
    active: list[int] = []
    for newcomer in np.flatnonzero(weights > 0).tolist():
        active.append(newcomer)
        if len(active) > ensemble.dim**2:
            null = np.linalg.qr(columns[active], mode="complete")[0][:, -1]
            null = -null if null @ scores[active] > 0 else null
            ratios = np.divide(
                weights[active], null, out=np.full(len(null), np.inf), where=null > 1e-14
            )
            weights[active] = np.maximum(weights[active] - ratios.min() * null, 0)
            weights[active.pop(int(ratios.argmin()))] = 0
    reduced = np.zeros((len(ensemble), ensemble.dim, ensemble.dim), dtype=complex)
    reduced[answer.support] = weights[:, None, None] * units
    return reduced
