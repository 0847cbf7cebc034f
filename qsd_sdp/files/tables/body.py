"""The body of a table, which is the rows under its header.

A body is called plain if all of its rows are complete and all of its numbers are decimal literals,
such as -0.5 or 1e-3. NumPy reads a plain body quickly. Any other body, such as one with the cell
1/3, is read cell by cell.
"""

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
from qsd_sdp.expressions.spelling import require_clear_commas, with_decimal_points
from qsd_sdp.inputs.conversion import Numbers, to_entry, to_numbers
from qsd_sdp.inputs.stated.source import decimal_entry

_DECIMAL = re.compile(
    r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:nan|inf)", re.IGNORECASE
)
# To count its decimals, a cell is cut to 32 bytes. Later digits are too small to explain a defect.
_CELL_DTYPE = "S32"
# Entry d is 0.5 * 10^-d, the largest rounding error of a number that is typed with d decimals.
_HALF_UNITS = 0.5 * 0.1 ** np.arange(33)
# NumPy reads the text in blocks of about this length, which fit in the processor's cache.
_BLOCK_CHARACTERS = 2**17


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
    #: The number in the file of the first row of `text`, counted from 1.
    first_row: int
    header: Sequence[str]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's number and its cells, padded to the header's width. Skip comments."""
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
        """Name the row that holds the state with this index, for an error message."""
        return f"row {next(islice(self.rows(), state, None))[0]}"

    def _blocks(self) -> Iterator[str]:
        """Yield the text in blocks of whole rows, with decimal commas replaced by points."""
        start = 0
        while start < len(self.text):
            stop = self.text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(self.text)
            block = self.text[start:stop]
            if '"' in block and block.count('"') % 2:  # A quoted cell goes on in the next line.
                block, stop = self.text[start:], len(self.text)
            if not block.isspace():
                yield block if self.delimiter == "," else block.replace(",", ".")
            start = stop

    def plain_values(self, numeric: Sequence[int]) -> Array | None:
        """Read the columns `numeric` with NumPy. Return None if the body is not plain."""
        # NumPy recognises a quotation mark only as a cell's first character, and not after a space.
        if ('"' in self.text and ' "' in self.text) or not self.text or self.text.isspace():
            return None
        try:
            return np.concatenate([self._parse(block, numeric) for block in self._blocks()])
        except ValueError:
            return None

    def _parse(self, block: str, numeric: Sequence[int]) -> Array:
        width, lines = len(self.header), block.split("\n")
        if self.delimiter != " " and '"' not in block and width - 1 in numeric:
            # Reading only the numeric columns is quickest. NumPy then refuses a short row, because
            # the last column is among them. It ignores extra cells, so we count the delimiters.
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
        """Return a column as text. An empty cell is replaced by the index of its state."""
        if plain and self.delimiter != " " and '"' not in self.text:
            cells = (
                line.split(self.delimiter)[column].strip()
                for line in self.text.split("\n")
                if line.strip()
            )
        else:
            cells = (row[column] for _, row in self.rows())
        return tuple(cell or str(index) for index, cell in enumerate(cells))

    def decimal_cells(self, columns: Sequence[int]) -> Iterator[str]:
        """Yield those cells of these columns that are decimal literals."""
        cells = (_without_formatting(row[k]) for _, row in self.rows() for k in columns)
        return (cell for cell in cells if _DECIMAL.fullmatch(cell))

    def numbers(self, column: int, unit: str = "", *, exactly: bool = False) -> Numbers:
        """Read one column cell by cell. A cell may hold an expression.

        `unit` is a regular expression for a unit that may follow each number. With `exactly`, the
        decimal 0.1 means 1/10, and otherwise it means the nearest double.
        """
        read_decimal = decimal_entry if exactly else float
        entries: list[Entry] = []
        for number, cells in self.rows():
            cell = cells[column]
            try:
                if not cell:
                    raise InputError("the cell is empty or missing")
                cell = _without_formatting(re.sub(unit, "", cell) if unit else cell)
                if re.fullmatch(r"\([0-9. %]+\)", cell):
                    raise InputError(
                        f"spreadsheets write a negative number as {excerpt(cell)}; give its sign "
                        "instead"
                    )
                read = read_decimal if _DECIMAL.fullmatch(cell) else to_entry
                entries.append(read(require_clear_commas(cell)))
            except InputError as error:
                raise InputError(
                    f"row {number}, column {excerpt(self.header[column])}: {error}"
                ) from None
        return to_numbers(entries)

    def typed_errors(self, columns: Sequence[int], states: Array | None, plain: bool) -> Array:
        """Bound each cell's rounding error by half a unit of its last digit, or 0 for an integer.

        `states` lists the indices of the rows that are wanted, and None means all rows.
        """
        if plain:
            errors = np.concatenate(
                [self._block_errors(block, columns) for block in self._blocks()]
            )
            return errors if states is None else errors.take(states, axis=0)
        wanted = None if states is None else set(states.tolist())
        listed = [
            [expressions.typed_error(_without_formatting(cells[k])) for k in columns]
            for index, (_, cells) in enumerate(self.rows())
            if wanted is None or index in wanted
        ]
        return np.array(listed)

    def summed_errors(self, column: int, enough: float) -> float:
        """Add up the `typed_errors` of one column of a plain body, until the sum reaches `enough`.

        Actual rounding errors mostly cancel, while these bounds add up. So the first block of rows
        usually explains the defect in the sum of the priors, and the others need not be read.
        """
        total = 0.0
        for block in self._blocks():
            total += float(self._block_errors(block, [column]).sum())
            if total >= enough:
                break
        return total

    def _block_errors(self, block: str, columns: Sequence[int]) -> Array:
        """Compute `typed_errors` for one block of a plain body, with NumPy's string functions."""
        delimiter = None if self.delimiter == " " else self.delimiter
        # The cells are read as bytes, so padding such as a no-break space must become ASCII.
        if not block.isascii():
            block = re.sub(r"[^\S\n\t]", " ", block)
        lines = block.replace("E", "e").split("\n")
        cells = np.loadtxt(
            lines,
            _CELL_DTYPE,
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
        # Most tables have no exponents, and then half of the work can be skipped.
        if b"e" not in cells.tobytes():
            return np.where(point >= 0, _HALF_UNITS[lengths - point - 1], 0.0)
        letter = np.strings.find(cells, b"e")
        scientific = letter >= 0
        decimals = np.where(point < 0, 0, np.where(scientific, letter, lengths) - point - 1)
        if scientific.any():
            _, _, exponents = np.strings.partition(cells[scientific], b"e")
            decimals[scientific] -= exponents.astype(int)
        is_decimal = scientific | (point >= 0)
        return np.where(is_decimal, 0.5 * 0.1 ** np.maximum(decimals, 0), 0.0)


def _without_formatting(cell: str) -> str:
    """Drop a spreadsheet's leading ' or =, and replace typeset minus signs and decimal commas."""
    return with_decimal_points(cell.lstrip("'=").replace("−", "-").replace("–", "-").strip())
