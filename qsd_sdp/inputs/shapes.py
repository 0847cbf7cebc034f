"""Tell the form of each state from its shape."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.forms import BlochVectors, Form, Kets, Matrices
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.conversion import Numbers, Numeric, to_numbers


class Given(NamedTuple):
    """One state as it was given; or a stack of states in one form, along the first axis."""

    form: Form
    numbers: Numbers


def require_states(count: int) -> None:
    if count == 0:
        raise InputError("there are no states; an ensemble needs at least one")


def read_states(states: Iterable[Numeric]) -> Given | list[Given]:
    """Tell kets from matrices. One numeric array becomes one stack."""
    listed = as_sequence(states, "states")
    require_states(len(listed))
    if isinstance(listed, np.ndarray) and listed.dtype.kind in "fciub":
        return shaped(to_numbers(listed), stacked=True)
    return read_each(listed)


def read_each(states: Iterable[Numeric]) -> list[Given]:
    given = []
    for index, state in enumerate(states):
        try:
            given.append(shaped(to_numbers(state), stacked=False))
        except InputError as error:
            raise InputError(f"state {index}: {error}", state=index) from None
    return given


def read_bloch_vectors(vectors: Iterable[Numeric]) -> Given:
    listed = as_sequence(vectors, "vectors")
    require_states(len(listed))
    try:
        numbers = to_numbers(listed)
    except InputError as error:
        read_each(listed)  # If one state is at fault, this raises an error that names it.
        raise InputError(f"the Bloch vectors must have shape (m, 3): {error}") from None
    if numbers.values.shape[1:] not in ((3,), (3, 1), (1, 3)):
        raise InputError(f"the Bloch vectors must have shape (m, 3), not {numbers.values.shape}")
    return Given(BlochVectors, numbers.reshape(-1, 3))


def shaped(numbers: Numbers, *, stacked: bool) -> Given:
    """A square array is a matrix, and a vector, row or column is a ket."""
    shape = numbers.values.shape[1:] if stacked else numbers.values.shape
    if Matrices.dim_of(shape):
        return Given(Matrices, numbers)
    row_or_column = len(shape) == 2 and 1 in shape and 0 not in shape
    if Kets.dim_of(shape) or row_or_column:
        flat = numbers.reshape(len(numbers.values), -1) if stacked else numbers.reshape(-1)
        return Given(Kets, flat)
    message = f"a state must be a vector or a square matrix, but this has shape {shape}"
    if not shape:
        message += "; `states` is a sequence of states, so put a single ket in a list"
    elif stacked and len(shape) == 2 and len(numbers.values) == shape[0]:
        message += "; the states must run along the first axis, as numpy.moveaxis(x, 2, 0) has them"
    raise InputError(message)
