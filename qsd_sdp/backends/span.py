"""Restrict an ensemble to the span of its states."""

import numpy as np

from qsd_sdp.core.compact import Array, States, density_matrices

# A direction left out changes P_guess by about its singular value, so only rounding noise may go.
_NOISE = 4e-15


def restrict(states: States) -> tuple[States, Array | None]:
    """Return the states in an orthonormal basis of their span, and that (n, r) basis.

    None if it is all.
    """
    data = states.data
    if states.form == "bloch":
        return States("matrix", density_matrices("bloch", data), states.priors), None
    # The rows' span is the states' span. The eigenvalues of the average would square small
    # amplitudes away.
    rows = data if states.form == "ket" else data.reshape(-1, states.dim).conj()
    if len(rows) >= states.dim:
        average = np.linalg.eigvalsh(
            rows.T @ rows.conj() if states.form == "ket" else data.sum(axis=0)
        )
        if average[0] > 1e-10 * average[-1]:
            return states, None
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    left, singular, _ = np.linalg.svd(rows.T, full_matrices=False)
    basis = left[:, singular > _NOISE * singular[0]]
    if basis.shape[1] == states.dim:
        return states, None
    inside = data @ basis.conj() if states.form == "ket" else basis.conj().T @ data @ basis
    return States(states.form, inside, states.priors), basis
