"""The cells under a table's header. NumPy reads a plain grid; any other is read cell by cell."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs import expressions
from qsd_sdp.inputs.conversion import Entry, Numbers, to_numbers

_PLAIN = re.compile(
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:nan|inf)", re.IGNORECASE
)
_BLOCK = 2**17  # Characters that are read at once.


def split_rows(text: str, delimiter: str, first_row: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row that is not empty."""
    lines = io.StringIO(text) if delimiter != " " else (line.strip() for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield first_row + reader.line_num - 1, cells
    except csv.Error as error:
        raise InputError(f"row {first_row + reader.line_num - 1}: {error}") from None


@dataclass
class Grid:
    text: str
    delimiter: str
    first_row: int
    header: Sequence[str]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows of data, each as wide as the header."""
        width = len(self.header)
        for number, cells in split_rows(self.text, self.delimiter, self.first_row):
            if cells[0].startswith("#") and not any(cells[1:]):
                continue
            if any(cells[width:]):
                hint = "; with decimal commas, separate the cells by semicolons" * (
                    self.delimiter == ","
                )
                raise InputError(
                    f"row {number}: it has {len(cells)} cells, but the header has {width}{hint}"
                )
            yield number, cells[:width] + [""] * (width - len(cells))

    def place(self, state: int) -> str:
        return f"row {next(islice(self.rows(), state, None))[0]}"

    def to_blocks(self) -> Iterator[str]:
        """Whole rows, a cache's worth at a time, with decimal commas made points."""
        start = 0
        while start < len(self.text):
            stop = self.text.find("\n", start + _BLOCK) + 1 or len(self.text)
            block = self.text[start:stop]
            if '"' in block and block.count('"') % 2:  # A quoted cell goes on in the next line.
                block, stop = self.text[start:], len(self.text)
            yield block if self.delimiter == "," else block.replace(",", ".")
            start = stop

    def plain(self, numeric: Sequence[int]) -> Array | None:
        """The numeric columns, or None unless all rows are whole and the cells plain."""
        # NumPy sees a quote only at the very start of a cell.
        if ('"' in self.text and ' "' in self.text) or not self.text or self.text.isspace():
            return None
        try:
            return np.concatenate(
                [self._parse(block, numeric) for block in self.to_blocks() if not block.isspace()]
            )
        except ValueError:
            return None

    def _parse(self, block: str, numeric: Sequence[int]) -> Array:
        width, lines = len(self.header), block.split("\n")
        if self.delimiter != " " and '"' not in block and width - 1 in numeric:
            # The quickest call. It notices a short row by its last cell, and a long one shows in
            # the count.
            table = np.loadtxt(lines, float, None, self.delimiter, usecols=numeric, ndmin=2)
            data = np.frombuffer(block.encode("utf-8", "replace"), np.uint8)
            if np.count_nonzero(data == ord(self.delimiter)) != len(table) * (width - 1):
                raise ValueError("a row is too long")
            return table
        dtype = np.dtype([(str(k), float if k in numeric else "U1") for k in range(width)])
        delimiter = None if self.delimiter == " " else self.delimiter
        table = np.loadtxt(lines, dtype, None, delimiter, ndmin=1, quotechar='"')
        return np.column_stack([table[str(k)] for k in numeric])

    def texts(self, column: int, plain: bool) -> tuple[str, ...]:
        """A column as text. An empty cell becomes its index."""
        if plain and self.delimiter != " " and '"' not in self.text:
            cells = (
                line.split(self.delimiter)[column].strip()
                for line in self.text.split("\n")
                if line.strip()
            )
        else:
            cells = (row[column] for _, row in self.rows())
        return tuple(cell or str(index) for index, cell in enumerate(cells))

    def numbers(self, column: int, strip: str = "") -> Numbers:
        """One column, cell by cell. `strip` is a pattern for a unit that may follow each number."""
        entries: list[Entry] = []
        for number, cells in self.rows():
            cell = cells[column]
            try:
                if not cell:
                    raise InputError("the cell is empty or missing")
                cell = _tidy(re.sub(strip, "", cell) if strip else cell)
                if re.fullmatch(r"\([0-9. %]+\)", cell):
                    raise InputError(
                        f"spreadsheets write a negative number as {excerpt(cell)}; give its sign "
                        "instead"
                    )
                entries.append(
                    float(cell) if _PLAIN.fullmatch(cell) else expressions.canonical(cell)
                )
            except InputError as error:
                raise InputError(
                    f"row {number}, column {excerpt(self.header[column])}: {error}"
                ) from None
        return to_numbers(entries)

    def typed_errors(self, columns: Sequence[int], states: Array | None, plain: bool) -> Array:
        """Half a unit of the last digit typed, in these rows or all. 0 for an integer."""
        if plain and (powers := self._last_digits) is not None:
            chosen = (powers if states is None else powers.take(states, axis=0)).take(
                columns, axis=1
            )
            errors: Array = _HALVES.take(chosen)
            return errors
        wanted = None if states is None else set(states.tolist())
        rows = (
            cells
            for index, (_, cells) in enumerate(self.rows())
            if wanted is None or index in wanted
        )
        return np.array(
            [[expressions.typed_error(_tidy(cells[k])) for k in columns] for cells in rows]
        )

    @cached_property
    def _last_digits(self) -> Array | None:
        """For each cell of a plain grid, its index in `_HALVES`.

        None if the cells cannot be told by position.
        """
        if self.delimiter == " ":
            return None
        parts = []
        for block in self.to_blocks():
            if '"' in block:
                quoted = f'(?<![^\n{self.delimiter}])"(?:[^"]|"")*"'
                block = re.sub(
                    quoted, lambda cell: re.sub(f'[\n"{self.delimiter}]', "", cell[0]), block
                )
            data = np.frombuffer(f"\n{block}\n".encode("utf-8", "replace"), np.uint8)
            parts.append(_count_decimals(data, ord(self.delimiter), len(self.header)))
            if parts[-1] is None:
                return None
        return np.concatenate(parts)


#: Index 0 is an integer, which is exact; index k + 1 is a number with k decimals.
_HALVES = np.append(0, 0.5 * 10.0 ** -np.arange(127))


def _count_decimals(data: Array, delimiter: int, width: int) -> Any:
    """For text that starts and ends with a newline, each cell's index in `_HALVES`.

    None if rows differ in width.
    """
    marks = np.flatnonzero(data - ord("0") > 9)  # Whatever is no digit. Smaller bytes wrap around.
    # A run is one more than the digits after a mark.
    kinds, runs = data.take(marks), marks[1:] - marks[:-1]
    newline = kinds == ord("\n")
    newline[:-1] &= ~(newline[1:] & (runs == 1))  # An empty line starts no cell.
    starts = (kinds == delimiter) | newline
    cells = np.cumsum(starts.view(np.uint8), dtype=np.intp)  # Counted from 1.
    if cells[-1] - 1 != (np.count_nonzero(newline) - 1) * width:
        return None
    decimals = np.zeros(cells[-1], dtype=np.intp)
    points = np.flatnonzero(kinds == ord("."))
    decimals[cells.take(points)] = runs.take(points)
    letters = np.flatnonzero(kinds | 32 == ord("e"))
    if len(letters):
        after = kinds.take(letters + 1)
        sign = letters + ((after == ord("-")) | (after == ord("+")))
        ends, length, exponent = (
            marks.take(sign + 1) - 1,
            runs.take(sign) - 1,
            np.zeros(len(letters), dtype=np.intp),
        )
        for place in range(min(3, length.max())):
            exponent += (
                (data.take(ends - place, mode="clip") & 15) * (place < length) * np.intp(10**place)
            )
        holders = cells.take(letters)
        typed = np.maximum(decimals.take(holders), 1) + np.where(
            after == ord("-"), exponent, -exponent
        )
        decimals[holders] = np.maximum(typed, 1)
    return np.minimum(decimals[1:], 127).astype(np.int8).reshape(-1, width)


def _tidy(cell: str) -> str:
    """Undo what spreadsheets and typesetting do to a number."""
    return cell.lstrip("'=").replace("−", "-").replace("–", "-").replace(",", ".").strip()
