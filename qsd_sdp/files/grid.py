"""The cells under a table's header. NumPy reads a plain grid; any other is read cell by cell."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.compact import Array
from qsd_sdp.conversion import Entry, Numbers, to_numbers
from qsd_sdp.errors import InputError, excerpt

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:nan|inf)", re.IGNORECASE)
_BLOCK = 2**18  # Bytes of text whose digits are counted at once.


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

    @cached_property
    def _pointed(self) -> str:
        """The text with decimal commas made points."""
        return self.text.replace(",", ".") if self.delimiter != "," and "," in self.text else self.text

    def plain(self, numeric: Sequence[int], label: int | None) -> tuple[Array, list[str] | None] | None:
        """The numeric columns and the labels, or None unless every numeric cell is a plain number."""
        if label is not None and ' "' in self.text:  # NumPy sees a quote only at the very start of a cell.
            return None
        kinds = [(str(k), float if k in numeric else object) for k in range(len(self.header))]
        try:
            table = self._load(self._pointed, np.dtype(kinds))
            labels = None if label is None else table[str(label)]
            if labels is not None and self._pointed is not self.text:
                labels = self._load(self.text, np.dtype(object), label)
        except ValueError:
            return None
        values = np.column_stack([table[str(k)] for k in numeric])
        return values, None if labels is None else list(map(str.strip, labels.tolist()))

    def _load(self, text: str, dtype: np.dtype[np.generic], column: int | None = None) -> Array:
        with warnings.catch_warnings():  # An empty table is reported later, in our own words.
            warnings.simplefilter("ignore", UserWarning)
            delimiter = None if self.delimiter == " " else self.delimiter
            lines = text.split("\n") if '"' not in text else io.StringIO(text)
            return np.loadtxt(lines, dtype, None, delimiter, usecols=column, ndmin=1, quotechar='"')

    def numbers(self, column: int, strip: str = "") -> Numbers:
        """One column, cell by cell. `strip` is a pattern for a unit that may follow each number."""
        entries: list[Entry] = []
        for number, cells in self.rows():
            cell = cells[column]
            try:
                if not cell:
                    raise InputError("the cell is empty or missing")
                cell = _tidy(re.sub(strip, "", cell) if strip else cell)
                entries.append(float(cell) if _PLAIN.fullmatch(cell) else expressions.canonical(cell))
            except InputError as error:
                raise InputError(f"row {number}, column {excerpt(self.header[column])}: {error}") from None
        return to_numbers(entries)

    def typed_errors(self, columns: Sequence[int], states: Array | None, plain: bool) -> Array:
        """Half a unit of the last digit typed, for these columns of these rows, or of all. 0 for an integer."""
        if plain and (powers := self._last_digits) is not None:
            errors: Array = _HALVES[(powers if states is None else powers.take(states, axis=0))[:, columns]]
            return errors
        wanted = None if states is None else set(states.tolist())
        rows = (cells for index, (_, cells) in enumerate(self.rows()) if wanted is None or index in wanted)
        return np.array([[expressions.typed_error(_tidy(cells[k])) for k in columns] for cells in rows])

    @cached_property
    def _last_digits(self) -> Array | None:
        """For each cell of a plain grid, its index in `_HALVES`. None if the cells cannot be told by position."""
        if self.delimiter == " ":
            return None
        text = self._pointed
        if '"' in text:
            text = re.sub(r'"[^"]*"', lambda quoted: re.sub(f'[\n"{self.delimiter}]', "", quoted[0]), text)
        if "\n\n" in text:
            text = re.sub(r"\n+", "\n", text)
        data, start, blocks = text.lstrip("\n").encode("utf-8", "replace"), 0, []
        while start < len(data):
            stop = data.find(b"\n", start + _BLOCK) + 1 or len(data)
            block = data[start:stop].removesuffix(b"\n") + b"\n"
            blocks.append(_count_decimals(np.frombuffer(block, np.uint8), ord(self.delimiter)))
            if len(blocks[-1]) != block.count(b"\n") * len(self.header):
                return None
            start = stop
        return np.concatenate(blocks).reshape(-1, len(self.header))


#: Index 0 is an integer, which is exact; index k + 1 is a number with k decimals.
_HALVES = np.append(0, 0.5 * 10.0 ** -np.arange(127))


def _count_decimals(data: Array, delimiter: int) -> Array:
    marks = np.flatnonzero(data - ord("0") > 9)  # Whatever is no digit. Smaller bytes wrap around.
    kinds = data.take(marks)
    cells = np.cumsum((kinds == delimiter) | (kinds == ord("\n")), dtype=np.int32)
    decimals = np.zeros(cells[-1], dtype=np.intp)
    points = np.flatnonzero(kinds == ord("."))
    decimals[cells.take(points)] = marks.take(points + 1) - marks.take(points)
    letters = np.flatnonzero(kinds | 32 == ord("e"))
    if len(letters):
        negative = kinds[letters + 1] == ord("-")
        sign = letters + (negative | (kinds[letters + 1] == ord("+")))
        length, exponent = marks[sign + 1] - marks[sign] - 1, np.zeros(len(letters), dtype=np.intp)
        for place in range(3):
            digit = data[marks[sign + 1] - 1 - place].astype(np.intp) - ord("0")
            exponent += np.where(place < length, digit * 10**place, 0)
        typed = np.maximum(decimals[cells[letters]], 1) + np.where(negative, exponent, -exponent)
        decimals[cells[letters]] = np.maximum(typed, 1)
    return np.minimum(decimals, 127).astype(np.int8)


def _tidy(cell: str) -> str:
    """Undo what spreadsheets and typesetting do to a number."""
    return cell.lstrip("'=").replace("−", "-").replace("–", "-").replace(",", ".").strip()
