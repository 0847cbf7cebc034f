"""The program in SDPA sparse format, with P_guess as its optimal value.

SDPA minimises c.y such that sum_i y_i F_i - F_0 >= 0. Here y holds the coordinates of sigma, block
x is sigma - rho_x, and c.y = Tr sigma. Complex blocks are embedded as [[Re, -Im], [Im, Re]].
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.forms import Operators
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, write_text

MAX_ENTRIES = 5_000_000  # Of m n^2. The file has about four lines for each.


def write_sdpa(ensemble: Ensemble, path: Path) -> None:
    if (entries := len(ensemble) * ensemble.dim**2) > MAX_ENTRIES:
        raise InputError(
            f"an export takes m n^2 up to {MAX_ENTRIES:,}, and this ensemble has {entries:,}"
        )
    write_text(path, _lines(contents_of(ensemble).states))


class _Coordinate(NamedTuple):
    """One real unknown of sigma."""

    cost: int
    #: Its (row, column, value) entries in each block, on or above the diagonal.
    entries: list[tuple[int, int, int]]


def _coordinates(n: int, *, is_complex: bool) -> list[_Coordinate]:
    real, imaginary = [], []
    for i, j in combinations_with_replacement(range(n), 2):
        entries = [(i, j, 1)]
        if is_complex:
            entries.append((i + n, j + n, 1))
        real.append(_Coordinate(cost=1 if i == j else 0, entries=entries))
        if is_complex and i < j:
            imaginary.append(_Coordinate(cost=0, entries=[(i, j + n, -1), (j, i + n, 1)]))
    return real + imaginary


def _lines(states: Operators) -> Iterator[str]:
    rho, count = states.matrices(), len(states)
    is_complex = bool(rho.imag.any())
    coordinates = _coordinates(states.dim, is_complex=is_complex)
    blocks = np.block([[rho.real, -rho.imag], [rho.imag, rho.real]]) if is_complex else rho.real

    yield f'"Minimum-error discrimination of {count} states in dimension {states.dim}. '
    yield "The optimum is P_guess.\n"
    yield f"{len(coordinates)}\n{count}\n"
    yield " ".join(str(len(block)) for block in blocks) + "\n"
    yield " ".join(str(coordinate.cost) for coordinate in coordinates) + "\n"
    for block, matrix in enumerate(blocks, 1):
        for i, j in np.argwhere(np.triu(matrix)).tolist():
            yield f"0 {block} {i + 1} {j + 1} {matrix.item(i, j)!r}\n"
    for number, coordinate in enumerate(coordinates, 1):
        for block in range(1, count + 1):
            for i, j, value in coordinate.entries:
                yield f"{number} {block} {i + 1} {j + 1} {value}\n"
