"""How far the rounding in the input can have moved P_guess.

No POVM's score moves by more than sum_x ||rho_x - rho'_x||_1, so neither does P_guess. That sum is
bounded from the error of each number, for the states and for the priors apart. A group of numbers
counts as rounded if it holds doubles, or if it holds decimals and had to be rescaled a little.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices
from qsd_sdp.core.tolerances import EPS, TINY, TYPED, input_tolerance
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.stated.source import (
    PRINTED_DIGITS,
    Source,
    Stated,
    has_doubles,
    significant_digits,
)

#: A double that was computed, as a cosine is, may be this many roundings off, against 1.
ROUNDINGS = 4


def input_radius(source: Source) -> float:
    """Zero exactly if the ensemble was stated exactly."""
    return min(source.copies * single_radius(source) + priors_radius(source), 1.0)


def single_radius(source: Source) -> float:
    """How far one copy of any state may be from what was meant, in trace norm."""
    radius = source.radius
    if source.gram is None:  # Rounded overlaps have their share in the source's own radius.
        radius += states_radius(source.states, normalize=source.normalize)
    return radius


def states_radius(
    states: Sequence[Stated],
    *,
    normalize: bool,
    eps: float = EPS,
    repairs: dict[int, float] | None = None,
) -> float:
    """`repairs` gives, for some states, how far they were moved."""
    precise = Precise(*(state.entries for state in states))
    error = 0.0
    for index, (form, entries) in enumerate(states):
        size = form.size_of(_values(entries, precise))
        defect = max(_defect(size, precise), (repairs or {}).get(index, 0.0))
        if form is Matrices and _longest_decimal(entries) >= PRINTED_DIGITS - 1:
            defect = max(defect, TINY)  # A negative eigenvalue may hide below the doubles' reach.
        error = max(error, _entry_error(entries, defect, normalize=normalize, eps=eps))
    # Rounding shows only in some of the states that were rounded alike, so all get the worst.
    return error * max(form.sensitivity(entries.shape) for form, entries in states)


def priors_radius(source: Source, eps: float = EPS) -> float:
    if source.priors is None:
        return 0.0
    entries = np.array(source.priors, dtype=object)
    precise = Precise(entries)
    values = _values(entries, precise)
    negative = max(_defect(1 + min(0, value.real), precise) for value in values)
    defect = max(_defect(sum(values), precise), negative)
    error = _entry_error(entries, defect, normalize=source.normalize, eps=eps)
    return 2 * len(entries) * error  # Dividing by their sum can double the priors' errors.


def gram_radius(gram: Array, error: float) -> float:
    """For overlaps that are each off by at most `error`.

    Take the kets from the root of A = sqrt(p_x) G_xy sqrt(p_y). P_guess moves by at most
    2 ||sqrt A - sqrt A'||_F. That norm is at most ||A - A'||_1^(1/2) (Powers and Stormer), so a
    singular Gram matrix fixes only half the digits. Far from singular, the root is Lipschitz.
    """
    count = len(gram)
    radius = 2 * math.sqrt(math.sqrt(count) * error)
    least = float(np.linalg.eigvalsh(gram)[0]) - count * error
    if least > 0:  # Here the kets are the columns of sqrt G, and no prior exceeds 1.
        radius = min(radius, count * error / math.sqrt(least))
    return radius


def typed_error(entries: Array) -> float:
    """Half a unit in the last place of the longest decimal. Zero if there is none.

    A shorter one beside it, like 0.5 beside 0.866, has only had its zeros left out.
    """
    longest = max(_decimals(entries), key=_length_then_coarseness, default=None)
    return 0.0 if longest is None else min(max(expressions.half_digit(longest), TINY), TYPED)


def _entry_error(entries: Array, defect: float, *, normalize: bool, eps: float) -> float:
    """How far each number of a group may be from what was meant, against the group's size."""
    error = ROUNDINGS * eps if has_doubles(entries) else 0.0
    if not 0 < defect <= TYPED:  # More is no rounding: these are weights, to be rescaled exactly.
        return error
    if error and defect <= input_tolerance(eps):
        return error + defect
    typed = typed_error(entries)
    if typed or not normalize:
        return error + typed + defect
    return error


def _values(entries: Array, precise: Precise) -> Array:
    """Doubles are rounded anyway, so more digits would tell nothing about them."""
    all_doubles = not any(isinstance(entry, str) for entry in entries.flat)
    if all_doubles and has_doubles(entries):
        return entries.astype(complex)
    return precise.values(entries)


def _defect(size: Any, precise: Precise) -> float:
    defect = abs(size - 1)
    return max(float(defect), TINY) if defect > precise.zero else 0.0


def _decimals(entries: Array) -> list[str]:
    """The decimals in the expressions, and the shortest that spell the doubles."""
    literals = []
    for entry in entries.ravel().tolist():
        if isinstance(entry, str):
            literals += expressions.decimals_in(entry)
        else:
            literals += [repr(part) for part in (entry.real, entry.imag) if part != round(part)]
    return literals


def _longest_decimal(entries: Array) -> int:
    texts = np.array([entry for entry in entries.flat if isinstance(entry, str)], dtype=object)
    return max(map(significant_digits, _decimals(texts)), default=0)


def _length_then_coarseness(literal: str) -> tuple[int, float]:
    return significant_digits(literal), expressions.half_digit(literal)
