"""Recognise stated states that are exactly pure, and give their kets as expressions."""

from collections.abc import Sequence

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.stated.source import Stated, has_doubles
from qsd_sdp.inputs.stated.texts import Texts, as_strings


def exact_kets(states: Sequence[Stated]) -> Array | None:
    """The (m, n) entries of kets, which need not have norm 1. None unless every state is pure.

    A matrix or a Bloch vector counts only if it is exactly pure, which a rounded one never is.
    """
    if all(state.form is Kets for state in states):
        return np.array([state.entries for state in states], dtype=object)
    precise = Precise(*(state.entries for state in states))
    kets = [state.entries if state.form is Kets else _ket(state, precise) for state in states]
    return None if any(ket is None for ket in kets) else np.array(kets, dtype=object)


def matrix_texts(state: Stated) -> Array:
    """Expressions for a positive multiple of the state's density matrix."""
    return as_strings(state.operator(Texts()))


def _ket(state: Stated, precise: Precise) -> Array | None:
    """A state is pure if Tr rho^2 = (Tr rho)^2. Its ket is then any nonzero column of rho."""
    if has_doubles(state.entries):
        return None
    texts = matrix_texts(state.shortened())
    matrix = precise.values(texts)
    purity = sum(abs(entry) ** 2 for entry in matrix.flat) / abs(sum(matrix.diagonal())) ** 2
    if abs(purity - 1) > precise.zero:
        return None
    return np.asarray(texts[:, int(np.abs(matrix.diagonal()).argmax())])
