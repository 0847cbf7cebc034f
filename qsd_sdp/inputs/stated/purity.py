"""The stated ensemble as kets or overlaps, if all its states are exactly pure."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors, Kets
from qsd_sdp.expressions import conjugate
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.source import Source, Stated, has_doubles


def is_pure(source: Source) -> bool:
    return source.gram is not None or stated_kets(source) is not None


def stated_kets(source: Source) -> Array | None:
    """The (m, n) entries of kets that need not have norm 1.

    A matrix or a Bloch vector counts only if it is exactly pure, as rounded ones never are.
    """
    if all(state.form is Kets for state in source.states):
        return np.array([state.entries for state in source.states], dtype=object)
    precise = Precise(*(state.entries for state in source.states))
    kets = [
        state.entries if state.form is Kets else _ket(state, precise) for state in source.states
    ]
    return None if any(ket is None for ket in kets) else np.array(kets, dtype=object)


def matrix_texts(state: Stated) -> Array:
    """Expressions for a multiple of the state's density matrix."""
    texts = np.vectorize(lambda entry: f"({as_text(entry)})", otypes=[object])(state.entries)
    if state.form is Kets:
        return np.array([[f"{a}*{conjugate(b)}" for b in texts] for a in texts], dtype=object)
    if state.form is BlochVectors:
        x, y, z = texts
        return np.array([[f"(1+{z})", f"({x}-i*{y})"], [f"({x}+i*{y})", f"(1-{z})"]], dtype=object)
    return np.asarray(texts)


def _ket(state: Stated, precise: Precise) -> Array | None:
    """A pure state is a multiple of each of its columns. The largest is taken."""
    if has_doubles(state.entries):
        return None
    texts = matrix_texts(state)
    matrix = precise.values(texts)
    purity = sum(abs(entry) ** 2 for entry in matrix.flat) / abs(sum(matrix.diagonal())) ** 2
    if abs(purity - 1) > precise.zero:
        return None
    return np.asarray(texts[:, int(np.abs(matrix.diagonal()).argmax())])
