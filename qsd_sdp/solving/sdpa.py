"""The program in SDPA sparse format, with P_guess as its optimal value.

SDPA minimises c.y such that sum_i y_i F_i - F_0 >= 0. Here y holds the coordinates of sigma, block
x is sigma - rho_x, and c.y = Tr sigma. Complex blocks are embedded as [[Re, -Im], [Im, Re]].
"""

from collections.abc import Iterator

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


def _lines(states: Operators) -> Iterator[str]:
    rho, n = states.matrices(), states.dim
    is_complex = bool(rho.imag.any())
    # Each coordinate of sigma: its cost, and its (row, column, value) entries on or above the
    # diagonal.
    pairs = [(i, j) for i in range(n) for j in range(i, n)]
    variables = [(int(i == j), [(i, j, 1), (i + n, j + n, 1)][: 1 + is_complex]) for i, j in pairs]
    if is_complex:
        variables += [(0, [(i, j + n, -1), (j, i + n, 1)]) for i, j in pairs if i < j]
    blocks = np.block([[rho.real, -rho.imag], [rho.imag, rho.real]]) if is_complex else rho.real

    yield f'"Minimum-error discrimination of {len(rho)} states in dimension {n}. '
    yield "The optimum is P_guess.\n"
    yield f"{len(variables)}\n{len(rho)}\n{' '.join([str(blocks.shape[1])] * len(rho))}\n"
    yield " ".join(str(cost) for cost, _ in variables) + "\n"
    for block, matrix in enumerate(blocks, 1):
        for i, j in np.argwhere(np.triu(matrix)).tolist():
            yield f"0 {block} {i + 1} {j + 1} {matrix.item(i, j)!r}\n"
    for number, (_, entries) in enumerate(variables, 1):
        for block in range(1, len(rho) + 1):
            yield "".join(f"{number} {block} {i + 1} {j + 1} {value}\n" for i, j, value in entries)
