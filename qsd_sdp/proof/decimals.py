"""Round multiple-precision witnesses to the decimals of a proof's file."""

from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.multiprecision import Enclosure, Matrix


def to_units(value: Enclosure, places: int) -> int:
    """Round the midpoint of a real enclosure to a whole number of units of 10^-places."""
    return int((value * 10**places + 0.5).mid().floor().unique_fmpz())


def decimal_text(units: int, places: int) -> str:
    """Write units * 10^-places as a decimal with exactly that many places."""
    whole, rest = divmod(abs(units), 10**places)
    sign = "-" if units < 0 else ""
    return f"{sign}{whole}.{rest:0{places}d}"


def rounded_witnesses(effects: list[Matrix], sigma: Matrix, places: int) -> dict[str, Any]:
    """Return the "povm" and the "sigma" of a proof's file.

    Rounding would spoil sum_x E^x = I, so the first effect is replaced by I minus the others.
    """
    others = [_hermitian_units(effect, places) for effect in effects[1:]]
    n = sigma.nrows()
    identity = np.zeros((2, n, n), dtype=object)
    np.fill_diagonal(identity[0], 10**places)
    first = identity - sum(others)
    return {
        "povm": [_as_decimals(effect, places) for effect in (first, *others)],
        "sigma": _as_decimals(_hermitian_units(sigma, places), places),
    }


def _hermitian_units(matrix: Matrix, places: int) -> Array:
    """Return the real and the imaginary part in units, as a (2, n, n) array of integers.

    Only the lower triangle is read. Its mirror image makes the result exactly Hermitian.
    """
    n = matrix.nrows()
    parts = np.zeros((2, n, n), dtype=object)
    real, imaginary = parts
    for j in range(n):
        real[j, j] = to_units(matrix[j, j].real, places)
        for k in range(j):
            real[j, k] = real[k, j] = to_units(matrix[j, k].real, places)
            imaginary[j, k] = to_units(matrix[j, k].imag, places)
            imaginary[k, j] = -imaginary[j, k]
    return parts


def _as_decimals(parts: Array, places: int) -> dict[str, list[list[str]]]:
    return {
        key: [[decimal_text(units, places) for units in row] for row in part]
        for key, part in zip(("re", "im"), parts, strict=True)
    }
