"""Split the paper's weighted operators into states and priors."""

from fractions import Fraction
from typing import Any

import numpy as np

from qsd_sdp.errors import InputError
from qsd_sdp.inputs.contents import REMEMBERED, Given, as_sequence, read_states
from qsd_sdp.inputs.conversion import Numbers, as_text


def split_weighted(operators: Any) -> tuple[list[Given], list[Any]]:
    """Return the operators, still to be divided by their traces, and those traces."""
    given = read_states(list(as_sequence(operators, "operators")))
    assert isinstance(given, list)
    small = sum(numbers.values.size for _, numbers in given) <= REMEMBERED
    states: list[Given] = []
    traces: list[Any] = []
    for index, (form, numbers) in enumerate(given):
        if form != "matrix":
            raise InputError(
                f"state {index}: a weighted operator must be a square matrix", state=index
            )
        diagonal = numbers.values.diagonal().real.tolist()
        trace: Any = sum(diagonal)
        if not numbers.values.any():
            numbers = Numbers(np.eye(len(diagonal)))
        elif trace <= 0:
            raise InputError(
                f"state {index}: it is not positive: its trace is {trace:.6g}", state=index
            )
        elif numbers.exact is not None and trace < np.inf:
            trace = "+".join(f"({as_text(entry)})" for entry in numbers.exact.diagonal())
        elif small and trace < np.inf and (exact := sum(map(Fraction, diagonal))) != trace:
            trace = exact  # A proof is then about the very operators that were given.
        states.append((form, numbers))
        traces.append(trace)
    return states, traces
