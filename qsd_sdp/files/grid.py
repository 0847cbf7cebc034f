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

from qsd_sdp import expressions
from qsd_sdp.compact import Array
from qsd_sdp.conversion import Entry, Numbers, to_numbers
from qsd_sdp.errors import InputError, excerpt

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:nan|inf)", re.IGNORECASE)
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
                hint = "; with decimal commas, separate the cells by semicolons" * (self.delimiter == ",")
                raise InputError(f"row {number}: it has {len(cells)} cells, but the header has {width}{hint}")
            yield number, cells[:width] + [""] * (width - len(cells))

    def place(self, state: int) -> str:
        return f"row {next(islice(self.rows(), state, None))[0]}"

    def _blocks(self) -> Iterator[str]:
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
        """The numeric columns, or None unless every row is whole and every such cell a plain number."""
        # NumPy sees a quote only at the very start of a cell.
        if ('"' in self.text and ' "' in self.text) or not self.text or self.text.isspace():
            return None
        dtype = np.dtype([(str(k), float if k in numeric else "U1") for k in range(len(self.header))])
        delimiter, parts = None if self.delimiter == " " else self.delimiter, []
        try:
            for block in self._blocks():
                if not block.isspace():
                    table = np.loadtxt(block.split("\n"), dtype, None, delimiter, ndmin=1, quotechar='"')
                    parts.append(np.column_stack([table[str(k)] for k in numeric]))
        except ValueError:
            return None
        return np.concatenate(parts)

    def texts(self, column: int, plain: bool) -> tuple[str, ...]:
        """A column as text. An empty cell becomes its index."""
        if plain and self.delimiter != " " and '"' not in self.text:
            cells = (line.split(self.delimiter)[column].strip() for line in self.text.split("\n") if line.strip())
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
                    raise InputError(f"spreadsheets write a negative number as {excerpt(cell)}; give its sign instead")
                entries.append(float(cell) if _PLAIN.fullmatch(cell) else expressions.canonical(cell))
            except InputError as error:
                raise InputError(f"row {number}, column {excerpt(self.header[column])}: {error}") from None
        return to_numbers(entries)

    def typed_errors(self, columns: Sequence[int], states: Array | None, plain: bool) -> Array:
        """Half a unit of the last digit typed, for these columns of these rows, or of all. 0 for an integer."""
        if plain and (powers := self._last_digits) is not None:
            errors: Array = _HALVES.take((powers if states is None else powers.take(states, axis=0))[:, columns])
            return errors
        wanted = None if states is None else set(states.tolist())
        rows = (cells for index, (_, cells) in enumerate(self.rows()) if wanted is None or index in wanted)
        return np.array([[expressions.typed_error(_tidy(cells[k])) for k in columns] for cells in rows])

    @cached_property
    def _last_digits(self) -> Array | None:
        """For each cell of a plain grid, its index in `_HALVES`. None if the cells cannot be told by position."""
        if self.delimiter == " ":
            return None
        parts = []
        for block in self._blocks():
            if '"' in block:
                quoted = f'(?<![^\n{self.delimiter}])"(?:[^"]|"")*"'
                block = re.sub(quoted, lambda cell: re.sub(f'[\n"{self.delimiter}]', "", cell[0]), block)
            data = np.frombuffer(f"\n{block}\n".encode("utf-8", "replace"), np.uint8)
            parts.append(_count_decimals(data, ord(self.delimiter), len(self.header)))
            if parts[-1] is None:
                return None
        return np.concatenate(parts)


#: Index 0 is an integer, which is exact; index k + 1 is a number with k decimals.
_HALVES = np.append(0, 0.5 * 10.0 ** -np.arange(127))


def _count_decimals(data: Array, delimiter: int, width: int) -> Any:
    """For text that starts and ends with a newline, each cell's index in `_HALVES`. None if rows differ in width."""
    marks = np.flatnonzero(data - ord("0") > 9)  # Whatever is no digit. Smaller bytes wrap around.
    kinds, runs = data.take(marks), np.diff(marks)  # A run is one more than the digits after a mark.
    newline = kinds == ord("\n")
    newline[:-1] &= ~(newline[1:] & (runs == 1))  # An empty line starts no cell.
    cells = np.cumsum((kinds == delimiter) | newline, dtype=np.int32) - 1
    if cells[-1] != (np.count_nonzero(newline) - 1) * width:
        return None
    decimals = np.zeros(cells[-1], dtype=np.intp)
    points = np.flatnonzero(kinds == ord("."))
    decimals[cells.take(points)] = runs.take(points)
    letters = np.flatnonzero(kinds | 32 == ord("e"))
    if len(letters):
        negative = kinds[letters + 1] == ord("-")
        sign = letters + (negative | (kinds[letters + 1] == ord("+")))
        ends, exponent = marks[sign + 1] - 1, np.zeros(len(letters), dtype=np.intp)
        for place in range(3):
            digit = data.take(ends - place, mode="clip").astype(np.intp) - ord("0")
            exponent += np.where(place + 1 < runs[sign], digit * 10**place, 0)
        typed = np.maximum(decimals[cells[letters]], 1) + np.where(negative, exponent, -exponent)
        decimals[cells[letters]] = np.maximum(typed, 1)
    return np.minimum(decimals, 127).astype(np.int8).reshape(-1, width)


def _tidy(cell: str) -> str:
    """Undo what spreadsheets and typesetting do to a number."""
    return cell.lstrip("'=").replace("−", "-").replace("–", "-").replace(",", ".").strip()
