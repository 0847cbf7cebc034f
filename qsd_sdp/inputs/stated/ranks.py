"""Whether exactly stated states span more dimensions than their doubles showed."""

from collections.abc import Sequence

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.task_program import Span
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.stated.purity import matrix_texts
from qsd_sdp.inputs.stated.source import Source, Stated, has_doubles

#: Of products in multiple precision, which take some ten microseconds each.
MAX_PRODUCTS = 50_000


def understated(source: Source, spans: Sequence[Span]) -> Span | None:
    """The first span whose states, as they were stated, have a greater rank.

    It is None also for copies, for states that are not exact, and beyond `MAX_PRODUCTS`.
    """
    if source.copies > 1:
        return None
    doubtful, products = _worth_checking(source, spans)
    if not doubtful or products > MAX_PRODUCTS or not _is_exact(source):
        return None

    blocks = _spanning_rows(source)
    precise = Precise(*blocks)
    unscaled = [precise.values(block) for block in blocks]
    values = [block / np.abs(block).max() for block in unscaled]
    for span in doubtful:
        rows = np.vstack([values[x] for x in span.states])
        if _rank_exceeds(rows, span.rank, precise):
            return span
    return None


def _worth_checking(source: Source, spans: Sequence[Span]) -> tuple[list[Span], int]:
    """The spans whose rank could be greater, and the products that it takes to find out."""
    width = _row_length(source)
    row_counts = np.array([1 if state.form is Kets else width for state in source.states])
    doubtful = []
    products = 0
    for span in spans:
        height = int(row_counts[span.states].sum())
        if span.rank < min(height, width):
            doubtful.append(span)
            products += (span.rank + 1) * height * width
    return doubtful, products


def _row_length(source: Source) -> int:
    if source.gram is not None:
        return len(source.gram)
    first = source.states[0]
    dim = first.form.dim_of(first.entries.shape)
    assert dim is not None
    return dim


def _is_exact(source: Source) -> bool:
    if source.gram is not None:
        return source.exact_gram is not None
    return not any(has_doubles(state.entries) for state in source.states)


def _spanning_rows(source: Source) -> list[Array]:
    """For each state, rows of entries. Stacked, they have the rank that the states have."""
    if source.gram is not None:
        return [row[None] for row in source.gram]
    return [_rows_of(state) for state in source.states]


def _rows_of(state: Stated) -> Array:
    """A ket, or the columns of a density matrix."""
    return state.entries[None] if state.form is Kets else matrix_texts(state).T


def _rank_exceeds(rows: Array, rank: int, precise: Precise) -> bool:
    """Whether anything is left after that many steps of Gaussian elimination."""
    for _ in range(rank + 1):
        row, column = np.unravel_index(np.abs(rows).argmax(), rows.shape)
        pivot = rows[row, column]
        if abs(pivot) <= precise.zero:
            return False
        rows = rows - np.outer(rows[:, column] / pivot, rows[row])
    return True
