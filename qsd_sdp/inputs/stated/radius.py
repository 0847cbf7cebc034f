"""Bounds on the input radius: how far the rounding in the input can have moved P_guess.

If each rho_x is replaced by rho'_x, no POVM's score moves by more than sum_x ||rho_x - rho'_x||_1,
so neither does P_guess. That sum is bounded from the error of each number, separately for the
states and for the priors. A state, or the list of priors, counts as rounded if it holds doubles,
or if it holds decimals and had to be rescaled a little.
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
    Listing,
    Stated,
    has_doubles,
    significant_digits,
)

#: A computed double, such as a cosine, may be off by this many machine epsilons.
ROUNDINGS = 4


def of_states(
    states: Sequence[Stated],
    *,
    normalize: bool,
    eps: float = EPS,
    repairs: dict[int, float] | None = None,
) -> float:
    """How far any state may be from what was meant, in trace norm.

    `repairs` says how far each state was moved that had to be made Hermitian or positive.
    """
    precise = Precise(*(state.entries for state in states))
    error = 0.0
    for index, (form, entries) in enumerate(states):
        size = form.size_of(_values(entries, precise))
        defect = max(_defect(size, precise), (repairs or {}).get(index, 0.0))
        if form is Matrices and _longest_decimal(entries) >= PRINTED_DIGITS - 1:
            # Decimals this long may give a negative eigenvalue too small for validation to see.
            defect = max(defect, TINY)
        error = max(error, _entry_error(entries, defect, normalize=normalize, eps=eps))
    # States that were rounded alike do not all show it in their norms, so every state is given the
    # largest error that any of them shows.
    return error * max(form.sensitivity(entries.shape) for form, entries in states)


def of_priors(listing: Listing, eps: float = EPS) -> float:
    """A bound on sum_x |p_x - p'_x|, where p' are the priors that were meant."""
    if listing.priors is None:
        return 0.0
    entries = np.array(listing.priors, dtype=object)
    precise = Precise(entries)
    values = _values(entries, precise)
    negative = max(_defect(1 + min(0, value.real), precise) for value in values)
    defect = max(_defect(sum(values), precise), negative)
    error = _entry_error(entries, defect, normalize=listing.normalize, eps=eps)
    return 2 * len(entries) * error  # Dividing by their sum can double the priors' errors.


def of_overlaps(gram: Array, error: float) -> float:
    """The input radius of overlaps that are each off by at most `error`.

    Take as kets the columns of sqrt A, where A_xy = sqrt(p_x) G_xy sqrt(p_y). P_guess then moves by
    at most 2 ||sqrt A - sqrt A'||_F <= 2 ||A - A'||_1^(1/2) (Powers and Størmer, Commun. Math.
    Phys. 16, 1, 1970), so a singular Gram matrix fixes only half the digits. Far from singular
    matrices the square root is Lipschitz, which gives a bound that is linear in `error`.
    """
    count = len(gram)
    radius = 2 * math.sqrt(math.sqrt(count) * error)
    least = float(np.linalg.eigvalsh(gram)[0]) - count * error
    if least > 0:  # Here the kets are the columns of sqrt G, and no prior exceeds 1.
        radius = min(radius, count * error / math.sqrt(least))
    return radius


def typed_error(entries: Array) -> float:
    """Half a unit in the last place of the longest decimal. Zero if there is none.

    A shorter decimal, like 0.5 beside 0.866, is taken to have had its trailing zeros left out.
    """
    longest = max(_decimals(entries), key=_length_then_coarseness, default=None)
    return 0.0 if longest is None else min(max(expressions.half_digit(longest), TINY), TYPED)


def _entry_error(entries: Array, defect: float, *, normalize: bool, eps: float) -> float:
    """How far each entry may be from what was meant, relative to the norm, trace or sum of all.

    `defect` is how far that norm, trace or sum is from 1.
    """
    error = ROUNDINGS * eps if has_doubles(entries) else 0.0
    # A defect above TYPED is not rounding. The entries are then weights, and are rescaled exactly.
    if not 0 < defect <= TYPED:
        return error
    if error and defect <= input_tolerance(eps):
        return error + defect
    typed = typed_error(entries)
    if typed or not normalize:
        return error + typed + defect
    return error


def _values(entries: Array, precise: Precise) -> Array:
    """The entries in multiple precision, unless they are rounded doubles, which need no more."""
    all_doubles = not any(isinstance(entry, str) for entry in entries.flat)
    if all_doubles and has_doubles(entries):
        return entries.astype(complex)
    return precise.values(entries)


def _defect(size: Any, precise: Precise) -> float:
    defect = abs(size - 1)
    return max(float(defect), TINY) if defect > precise.zero else 0.0


def _decimals(entries: Array) -> list[str]:
    """The decimals in the expressions, and the shortest decimal for each double."""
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
