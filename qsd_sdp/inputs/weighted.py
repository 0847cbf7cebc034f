"""Split the paper's weighted operators into states and priors."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.tolerances import input_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.assembly import REMEMBERED, assemble
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, Numeric, as_text, is_short, to_numbers
from qsd_sdp.inputs.shapes import Given, read_each


def assemble_weighted(
    operators: Iterable[Numeric], *, labels: Iterable[object] | None, normalize: bool
) -> Contents:
    given = read_each(as_sequence(operators, "operators"))
    small = sum(operator.numbers.values.size for operator in given) <= REMEMBERED
    traces = [_trace(operator, index, exactly=small) for index, operator in enumerate(given)]
    states = [
        operator if operator.numbers.values.any() else _any_state(operator) for operator in given
    ]
    contents = assemble(states, traces, labels=labels, normalize=normalize, weighted=True)
    total = float(to_numbers(traces).values.real.sum())
    eps = max(operator.numbers.eps for operator in given)
    if not normalize and abs(total - 1) > input_tolerance(eps):
        raise InputError(
            f"the traces sum to {total:.12g}, not 1. Correct them, or pass normalize=True."
        )
    return contents


def _any_state(zero: Given) -> Given:
    """A zero operator has a prior of zero, so any state can stand for it."""
    return Given(Matrices, Numbers(np.eye(len(zero.numbers.values))))


def _trace(operator: Given, index: int, *, exactly: bool) -> str | Fraction | float:
    """The operator's trace, which is its prior.

    With `exactly`, a sum of doubles is not rounded, so a proof is about the given operators.
    """
    if operator.form is not Matrices:
        raise InputError(f"state {index}: a weighted operator must be a square matrix", state=index)
    numbers = operator.numbers
    diagonal: list[float] = numbers.values.diagonal().real.tolist()
    trace = sum(diagonal)
    if not numbers.values.any() or not np.isfinite(trace):
        return trace
    if trace <= 0:
        raise InputError(
            f"state {index}: it is not positive: its trace is {trace:.6g}", state=index
        )
    if numbers.exact is not None:
        return "+".join(f"({as_text(entry)})" for entry in numbers.exact.diagonal())
    if not exactly:
        return trace
    unrounded = sum(map(Fraction, diagonal), Fraction(0))
    # A sum of short doubles is exact, even if it is too large to be short itself.
    looks_rounded = all(map(is_short, diagonal)) and not is_short(trace)
    return unrounded if unrounded != trace or looks_rounded else trace
