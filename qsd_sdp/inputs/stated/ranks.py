"""Whether exactly stated states span more dimensions than their doubles showed."""

from collections.abc import Sequence

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.task_program import Span
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.inputs.stated.purity import matrix_texts
from qsd_sdp.inputs.stated.source import has_doubles

#: The most multiplications in multiple precision. Each takes some ten microseconds.
MAX_PRODUCTS = 50_000


def understated(stated: Statement, spans: Sequence[Span]) -> Span | None:
    """The first span whose states, as they were stated, have a greater rank.

    None if there is no such span. Nothing is checked, and the answer is None too, for copies, for
    states that are not exact, and if the check would take more than `MAX_PRODUCTS` products.
    """
    if stated.copies > 1:
        return None
    doubtful, products = _worth_checking(stated, spans)
    if not doubtful or products > MAX_PRODUCTS or not _is_exact(stated):
        return None

    blocks = _spanning_rows(stated)
    precise = Precise(*blocks)
    unscaled = [precise.values(block) for block in blocks]
    values = [block / np.abs(block).max() for block in unscaled]
    for span in doubtful:
        rows = np.vstack([values[x] for x in span.states])
        if _rank_exceeds(rows, span.rank, precise):
            return span
    return None


def _worth_checking(stated: Statement, spans: Sequence[Span]) -> tuple[list[Span], int]:
    """The spans whose rank could be greater, and the products that it takes to find out."""
    states, gram = stated.listing.states, stated.overlaps.gram
    width = states[0].dim if gram is None else len(gram)
    row_counts = np.array([1 if state.form is Kets else width for state in states])
    doubtful = []
    products = 0
    for span in spans:
        height = int(row_counts[span.states].sum())
        if span.rank < min(height, width):
            doubtful.append(span)
            products += (span.rank + 1) * height * width
    return doubtful, products


def _is_exact(stated: Statement) -> bool:
    if stated.overlaps.gram is not None:
        return stated.exact_gram is not None
    return not any(has_doubles(state.entries) for state in stated.listing.states)


def _spanning_rows(stated: Statement) -> list[Array]:
    """For each state, its row of the Gram matrix, its ket, or the columns of its density matrix.

    The rows of any set of states have the same rank as the span of those states.
    """
    if stated.overlaps.gram is not None:
        return [row[None] for row in stated.overlaps.gram]
    return [
        state.entries[None] if state.form is Kets else matrix_texts(state.shortened()).T
        for state in stated.listing.states
    ]


def _rank_exceeds(rows: Array, rank: int, precise: Precise) -> bool:
    """Whether Gaussian elimination with complete pivoting finds more than `rank` pivots."""
    for _ in range(rank + 1):
        row, column = np.unravel_index(np.abs(rows).argmax(), rows.shape)
        pivot = rows[row, column]
        if abs(pivot) <= precise.zero:
            return False
        rows = rows - np.outer(rows[:, column] / pivot, rows[row])
    return True
