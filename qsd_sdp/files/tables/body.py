"""The cells under a table's header. NumPy reads a plain body; any other is read cell by cell."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import Entry
from qsd_sdp.inputs.conversion import Numbers, to_numbers
from qsd_sdp.inputs.stated.source import decimal_entry

_PLAIN = re.compile(
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:nan|inf)", re.IGNORECASE
)
_CELL = "S32"  # Digits beyond this length are too fine to explain any error.
_HALF_UNITS = 0.5 * 0.1 ** np.arange(33)  # By the number of decimals in such a cell.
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
class TableBody:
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
                hint = ""
                if self.delimiter == ",":
                    hint = "; with decimal commas, separate the cells by semicolons"
                raise InputError(
                    f"row {number}: it has {len(cells)} cells, but the header has {width}{hint}"
                )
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
            if not block.isspace():
                yield block if self.delimiter == "," else block.replace(",", ".")
            start = stop

    def plain(self, numeric: Sequence[int]) -> Array | None:
        """The numeric columns, or None unless all rows are whole and the cells plain."""
        # NumPy sees a quote only at the very start of a cell.
        if ('"' in self.text and ' "' in self.text) or not self.text or self.text.isspace():
            return None
        try:
            return np.concatenate([self._parse(block, numeric) for block in self._blocks()])
        except ValueError:
            return None

    def _parse(self, block: str, numeric: Sequence[int]) -> Array:
        width, lines = len(self.header), block.split("\n")
        if self.delimiter != " " and '"' not in block and width - 1 in numeric:
            # The quickest call. It notices a short row by its last cell, and a long one shows in
            # the count.
            table = np.loadtxt(
                lines, comments=None, delimiter=self.delimiter, usecols=numeric, ndmin=2
            )
            if block.count(self.delimiter) != len(table) * (width - 1):
                raise ValueError("a row is too long")
            return table
        dtype = np.dtype([(str(k), float if k in numeric else "U1") for k in range(width)])
        delimiter = None if self.delimiter == " " else self.delimiter
        records: Array = np.loadtxt(
            lines, dtype, comments=None, delimiter=delimiter, ndmin=1, quotechar='"'
        )
        return np.column_stack([records[str(k)] for k in numeric])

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

    def plain_cells(self, columns: Sequence[int]) -> Iterator[str]:
        """The cells in these columns that are plain numbers."""
        cells = (_tidy(row[k]) for _, row in self.rows() for k in columns)
        return (cell for cell in cells if _PLAIN.fullmatch(cell))

    def numbers(self, column: int, strip: str = "", *, exactly: bool = False) -> Numbers:
        """One column, cell by cell. `strip` is a pattern for a unit that may follow each number.
        With `exactly`, a plain decimal is the number that it spells, and otherwise a double.
        """
        read_plain = decimal_entry if exactly else float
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
                    read_plain(cell) if _PLAIN.fullmatch(cell) else expressions.canonical(cell)
                )
            except InputError as error:
                raise InputError(
                    f"row {number}, column {excerpt(self.header[column])}: {error}"
                ) from None
        return to_numbers(entries)

    def typed_errors(self, columns: Sequence[int], states: Array | None, plain: bool) -> Array:
        """Half a unit of the last digit typed, in these rows or all. 0 for an integer."""
        if plain:
            errors = np.concatenate([self._half_digits(block, columns) for block in self._blocks()])
            return errors if states is None else errors.take(states, axis=0)
        wanted = None if states is None else set(states.tolist())
        listed = [
            [expressions.typed_error(_tidy(cells[k])) for k in columns]
            for index, (_, cells) in enumerate(self.rows())
            if wanted is None or index in wanted
        ]
        return np.array(listed)

    def summed_errors(self, column: int, enough: float) -> float:
        """Of a plain column. Roundings mostly cancel, so its first rows are usually `enough`."""
        total = 0.0
        for block in self._blocks():
            total += float(self._half_digits(block, [column]).sum())
            if total >= enough:
                break
        return total

    def _half_digits(self, block: str, columns: Sequence[int]) -> Array:
        """The same for a block of plain numbers, all at once."""
        delimiter = None if self.delimiter == " " else self.delimiter
        if not block.isascii():  # A number may be padded with a space that bytes cannot hold.
            block = re.sub(r"[^\S\n\t]", " ", block)
        lines = block.replace("E", "e").split("\n")
        cells = np.loadtxt(
            lines,
            _CELL,
            comments=None,
            delimiter=delimiter,
            usecols=columns,
            ndmin=2,
            quotechar='"',
        )
        if " " in block or "\t" in block:
            cells = np.strings.strip(cells)
        lengths = np.strings.str_len(cells)
        point = np.strings.find(cells, b".")
        if b"e" not in cells.tobytes():  # The usual case takes half the work.
            return np.where(point >= 0, _HALF_UNITS[lengths - point - 1], 0.0)
        letter = np.strings.find(cells, b"e")
        scientific = letter >= 0
        decimals = np.where(point < 0, 0, np.where(scientific, letter, lengths) - point - 1)
        if scientific.any():
            _, _, exponents = np.strings.partition(cells[scientific], b"e")
            decimals[scientific] -= exponents.astype(int)
        is_decimal = scientific | (point >= 0)
        return np.where(is_decimal, 0.5 * 0.1 ** np.maximum(decimals, 0), 0.0)


def _tidy(cell: str) -> str:
    """Undo what spreadsheets and typesetting do to a number."""
    return cell.lstrip("'=").replace("−", "-").replace("–", "-").replace(",", ".").strip()
