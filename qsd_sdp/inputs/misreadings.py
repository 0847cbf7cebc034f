"""Recognise input that was meant as something other than what it was read as.

States that are not normalised are often a transposed array, a Gram matrix, or states that include
their priors. Rescaling them would hide the mistake, so the error message names it.
"""

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors, Kets, Matrices
from qsd_sdp.core.tolerances import TYPED
from qsd_sdp.inputs.shapes import Given

_WEIGHTED = (
    "the states' {} sum to 1, so they may include the priors; give them to "
    "Ensemble.from_weighted as matrices, or give the priors apart"
)


def likely_misreading(given: Given | list[Given], *, has_priors: bool) -> str | None:
    """What the input probably is, judged by patterns that hardly ever arise by chance."""
    form, data = _stack(given)
    with np.errstate(all="ignore"):
        if form is Matrices:
            traces = np.einsum("xii->x", data).real
            return (
                _WEIGHTED.format("traces")
                if _are_unequal_priors(traces) and not has_priors
                else None
            )
        if form is None or _are_one(np.linalg.norm(data, axis=1)):
            return None
        if form is Kets and (square := _square_matrix(data)):
            return square
        if len(data) > 1 and _are_one(np.linalg.norm(data, axis=0)):
            return (
                "the array has norm 1 along its other axis, so it is probably transposed (a state "
                "is a row in Python, and a column in MATLAB); swap its rows and columns"
            )
        if (
            form is Kets
            and not has_priors
            and _are_unequal_priors(np.linalg.norm(data, axis=1) ** 2)
        ):
            return _WEIGHTED.format("squared norms")
    return None


def possible_misreading(given: Given | list[Given]) -> str | None:
    """What else rows could be that were read as kets, but do not have norm 1."""
    form, data = _stack(given)
    if form is not Kets:
        return None
    count, length = data.shape
    side = round(length**0.5)
    with np.errstate(all="ignore"):
        if side > 1 and side**2 == length:
            squares = data.reshape(count, side, side)
            if _is_hermitian(squares) and _are_one(np.einsum("xii->x", squares)):
                return "each row may be a flattened density matrix; reshape it"
        if data.imag.any():
            return None
        if length == 3 and np.linalg.norm(data, axis=1).max() <= 1 + TYPED:
            return (
                "the rows may be Bloch vectors; give them to Ensemble.from_bloch, or name them "
                f"'{BlochVectors.form}' in a file"
            )
        if data.real.min() >= 0 and _are_one(data.sum(axis=1)):
            return "each row may be a probability distribution; give it as a diagonal matrix"
    return None


def _stack(given: Given | list[Given]) -> tuple[type | None, Array]:
    """The states as one array. The form is None if the states differ in form or shape."""
    if not isinstance(given, list):
        return given.form, given.numbers.values
    if len({(state.form, state.numbers.values.shape) for state in given}) > 1:
        return None, np.empty(0)
    return given[0].form, np.array([state.numbers.values for state in given])


def _square_matrix(data: Array) -> str | None:
    if len(data) != data.shape[1] or not _is_hermitian(data):
        return None
    if _are_one(data.trace()):
        return (
            f"the array looks like one density matrix, and not like {len(data)} kets; give a list "
            "of such matrices, or one file for each"
        )
    if _are_one(data.diagonal()):
        return (
            "the array looks like a Gram matrix; give it to Ensemble.from_gram, or name it 'gram' "
            "in a file"
        )
    return None


def _are_one(values: Array) -> bool:
    return bool((np.abs(values - 1) <= TYPED).all())


def _are_unequal_priors(values: Array) -> bool:
    """Whether the values sum to 1 and differ. If they are equal, rescaling is right anyway."""
    return _are_one(values.sum()) and not _are_one(values * len(values))


def _is_hermitian(matrices: Array) -> bool:
    return bool(np.abs(matrices - adjoint(matrices)).max() <= TYPED)
