"""Several copies of each state, multiplied out as tensor products."""

from functools import reduce

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.forms import Kets, Matrices, Operators
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import clean_tolerance
from qsd_sdp.errors import InputError

#: The most copies of a state.
MAX_COPIES = 100_000
#: The largest dimension in which kets, and matrices, are multiplied out.
MAX_KET_DIM = 4096
MAX_MATRIX_DIM = 1024


def dimension_text(dim: int, copies: int) -> str:
    return f"{dim**copies:,}" if dim**copies < 10**9 else f"{dim}^{copies}"


def multiplied_out(single: Operators, copies: int) -> Operators:
    """The tensor powers of the states, in the order of `numpy.kron`."""
    kets = pure_kets(single)
    limit = MAX_MATRIX_DIM if kets is None else MAX_KET_DIM
    dim = single.dim**copies
    if dim > limit:
        raise InputError(
            f"{copies:,} copies have dimension {dimension_text(single.dim, copies)}, and these "
            f"states are multiplied out only up to {limit:,}"
        )
    form, data = (Matrices, single.expand(single.data)) if kets is None else (Kets, kets)
    require_memory(48 * len(data) * dim**form.axes, "multiplying out the copies")
    products = np.array([reduce(np.kron, [state] * copies) for state in data])
    return form(read_only(products), single.weights)


def pure_kets(states: Operators) -> Array | None:
    """The kets, if every state is pure to rounding."""
    if isinstance(states, Kets):
        return states.data
    matrices = states.expand(states.data)
    rows = np.arange(len(states))
    largest = np.einsum("xii->xi", matrices).real.argmax(axis=1)
    kets = matrices[rows, :, largest]
    kets = kets / np.linalg.norm(kets, axis=1, keepdims=True)
    pure = np.abs(Kets.expand(kets) - matrices).max() <= clean_tolerance(states.dim)
    return kets if pure else None
