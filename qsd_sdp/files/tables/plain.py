"""Read rows of numbers with no header, as NumPy, Julia and MATLAB write them."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, Form, Kets
from qsd_sdp.core.tolerances import TYPED
from qsd_sdp.errors import InputError, excerpt, notices_silenced, notify
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.spelling import (
    NUMBER,
    Refused,
    require_clear_commas,
    spell,
    with_decimal_points,
)
from qsd_sdp.files.disk import located, placed
from qsd_sdp.files.names import meaning
from qsd_sdp.files.tables.body import split_rows
from qsd_sdp.files.tables.header import TITLE_ROWS
from qsd_sdp.inputs.assembly import REMEMBERED, assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, to_entry, to_numbers
from qsd_sdp.inputs.gram import assemble_gram
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.record import RawInput
from qsd_sdp.inputs.stated.source import prints_doubles
from qsd_sdp.inputs.validation import Digits

_COLUMNS_HINT = "a table of qubits needs the columns x, y, z or theta_deg, phi_deg"
_DELIMITERS = "\t;, "
_COLUMN_WORDS = ("x", "y", "z", "theta", "phi", "prior", "re", "im", "real", "imag")
_MISSING = ("nan", "inf", "-inf", "na", "n/a", "null", "none", "missing")
# A table of qubits has at most four numeric columns: a prior and a Bloch vector.
_QUBIT_TABLE_WIDTH = 4
# A cell that Python's `complex` can read, such as 0.5, 1e-3j or (0.6+0.8j).
_PYTHON_NUMBER = re.compile(rf"\(?[-+]?{NUMBER}(?:j|[-+]{NUMBER}j)?\)?|[-+]?(?:nan|inf)")
# Julia writes "0.6 + 0.8im". Where spaces separate the cells, such a sign must first be joined to
# its neighbours.
_LOOSE_SIGN = re.compile(r"(?<=\S) ([-+]) (?=\S)")


@dataclass(frozen=True, kw_only=True)
class Rows:
    cells: list[list[str]]
    #: Each row's number in the file.
    row_numbers: list[int]
    #: What the rows hold, if a title above them says so: "ket", "bloch", "matrix" or "gram".
    named: str | None

    def doubles(self) -> Numbers:
        """Read decimals as doubles, with `complex`, which is far quicker than our parser."""
        return to_numbers([self._row(k, _double_or_expression) for k in range(len(self.cells))])

    def as_typed(self) -> Numbers:
        """Read decimals exactly, so that 0.1 means 1/10.

        They are read as doubles if there are too many to keep, or if a program printed them.
        """
        texts = (cell for row in self.cells for cell in row)
        literals = (literal for text in texts for literal in re.findall(NUMBER, text))
        if len(self.cells) * len(self.cells[0]) > REMEMBERED or prints_doubles(literals):
            return self.doubles()
        return to_numbers([self._row(k, _exact_unless_infinite) for k in range(len(self.cells))])

    def are_real(self) -> bool:
        """Whether no cell is written with an imaginary unit.

        A cell such as 1+0j does not count as real, because it shows that the row holds amplitudes.
        """
        texts = (cell for row in self.cells for cell in row)
        return not any(re.search(r"(?i)(?<![a-z])(?:i|j|im)(?![a-z])", text) for text in texts)

    def typed_errors(self, rows: Iterable[int]) -> Array:
        return np.array([list(map(expressions.typed_error, self.cells[row])) for row in rows])

    def _row(self, index: int, read: Callable[[str], Entry]) -> list[Entry]:
        with placed(f"row {self.row_numbers[index]}"):
            return list(map(read, self.cells[index]))


def read_rows(text: str) -> Rows:
    """Split the text into cells. Skip titles, empty rows, and comments after #."""
    lines = text.split("\n")
    start, delimiter = _first_numbers(lines)
    body = "\n".join(line.partition("#")[0] for line in lines[start:])
    has_commas_in_cells = delimiter in ";\t" and "," in body
    row_numbers: list[int] = []
    cells: list[list[str]] = []
    for number, row in _split(body, delimiter, start + 1):
        if cells and len(row) != len(cells[0]):
            raise InputError(
                f"row {number}: it has {len(row)} numbers, and the first {len(cells[0])}"
            )
        if has_commas_in_cells:
            with placed(f"row {number}"):
                for cell in row:
                    require_clear_commas(cell)
        row_numbers.append(number)
        cells.append(row)
    titles = [line.strip() for line in lines[:start] if line.strip()]
    named = next((name for name in map(_form_named_by, titles) if name), None)
    for title in titles:
        if named is None and _is_header(title, delimiter, len(cells[0])):
            raise InputError(
                f"no header that can be used: it is {excerpt(title)}, and {_COLUMNS_HINT}"
            )
    _refuse_damaged_first_rows(lines[:start], delimiter, len(cells[0]))
    return Rows(cells=cells, row_numbers=row_numbers, named=named)


def read_ensemble(text: str, normalize: bool) -> Contents:
    """Read one ket from each row, unless a title announces Bloch vectors or a Gram matrix."""
    rows = read_rows(text)
    if rows.named == "matrix":
        raise InputError("it holds one matrix; give one such file for each state")
    with located(lambda state: f"row {rows.row_numbers[state]}"):
        if rows.named == "gram":
            finish = partial(assemble, normalize=normalize)
            return assemble_gram(rows.as_typed(), None, labels=None, finish=finish, typed=True)
        form = FORMS[rows.named or Kets.form]
        numbers = rows.doubles()
        if not form.dim_of(numbers.values.shape[1:]):
            raise InputError(f"expected {form.described} in each row")
        if rows.named is None and rows.are_real():
            _check_real_rows_are_kets(numbers.values.real, normalize=normalize)
        return assemble(
            Given(form, numbers),
            normalize=normalize,
            digits=Digits(states=rows.typed_errors, priors=lambda _: 0.0),
            read_exact=partial(_as_typed, form, rows),
        )


def _as_typed(form: Form, rows: Rows) -> RawInput:
    with notices_silenced():  # The first reading has announced any cell that is rounded.
        return RawInput(Given(form, rows.as_typed()), priors=None)


def _check_real_rows_are_kets(values: Array, *, normalize: bool) -> None:
    """Refuse real rows that may be a table of qubits without its header, or give a notice."""
    if values.shape[1] == 3:
        raise InputError(
            "there is no header, and real rows of three could be Bloch vectors or qutrit kets; say "
            "which in a first row, '# bloch' or '# kets'"
        )
    if (
        values.shape[1] > _QUBIT_TABLE_WIDTH
        or np.abs(np.linalg.norm(values, axis=1) - 1).max() <= TYPED
    ):
        return
    problem = f"there is no header, and the rows are not unit kets; {_COLUMNS_HINT}"
    if not normalize:
        raise InputError(f"{problem}. If they are kets, say so in a first row, '# kets'")
    notify(f"the rows were rescaled as kets, but {problem}", stacklevel=2)


def _first_numbers(lines: list[str]) -> tuple[int, str]:
    """Return the index of the first line that holds only numbers, and its delimiter."""
    for index, line in enumerate(lines[:TITLE_ROWS]):
        numbers, _, _ = line.partition("#")
        for delimiter in _DELIMITERS:
            if delimiter != " " and delimiter not in numbers:
                continue
            for _, cells in _split(numbers, delimiter, 1):
                if all(map(_is_number, cells)):
                    return index, delimiter
    raise InputError(
        f"no header and no row of numbers in the first {TITLE_ROWS} rows; {_COLUMNS_HINT}, and "
        f"a file of kets has one in each row. Row 1 is {excerpt(lines[0])}"
    )


def _split(text: str, delimiter: str, first_row: int) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = _LOOSE_SIGN.sub(r"\1", text)
    for number, cells in split_rows(text, delimiter, first_row):
        while not cells[-1]:  # A delimiter may end each row.
            cells.pop()
        yield number, list(map(with_decimal_points, cells)) if delimiter in ";\t" else cells


def _refuse_damaged_first_rows(lines: list[str], delimiter: str, width: int) -> None:
    """Refuse a line above the numbers that looks like a row of numbers with a bad cell.

    If such a line were skipped as a title, a state would go missing without a word.
    """
    text = "\n".join("" if line.lstrip().startswith("#") else line for line in lines)
    for number, cells in _split(text, delimiter, 1):
        bad = [cell for cell in cells if not _is_number(cell)]
        numeric = len(cells) - len(bad) + sum(map(_looks_numeric, bad))
        if bad and numeric and (len(cells) == width or 2 * numeric > len(cells)):
            raise InputError(
                f"row {number}: {excerpt(bad[0])} is no number; if this row is a title, start it "
                "with #"
            )


def _looks_numeric(cell: str) -> bool:
    """Whether a bad cell marks a missing number, or is made of a number's tokens, as 1/0 is."""
    with suppress(Refused):
        return bool(re.search("[0-9]|pi", spell(cell)))
    return cell.lower() in _MISSING


def _is_number(cell: str) -> bool:
    try:
        with notices_silenced():
            _double_or_expression(cell)
    except InputError:
        return False
    return True


def _form_named_by(title: str) -> str | None:
    name = meaning(title.strip(",; \t"))
    return name if name in (*FORMS, "gram") else None


def _is_header(title: str, delimiter: str, width: int) -> bool:
    """Whether a title looks like a header, with one name for each of the `width` columns."""
    words = [word for _, row in _split(title.lstrip("# "), delimiter, 1) for word in row]
    named_columns = all(meaning(word) in _COLUMN_WORDS for word in words)
    has_numbers = any(word.lower() in _MISSING or _is_number(word) for word in words)
    return len(words) == width > 1 and (named_columns or not (has_numbers or delimiter == " "))


def _double_or_expression(cell: str) -> Entry:
    if not _PYTHON_NUMBER.fullmatch(cell):
        return to_entry(cell)
    try:
        return to_entry(complex(cell))
    except ValueError:  # One bracket is missing.
        return to_entry(cell)


def _exact_unless_infinite(cell: str) -> Entry:
    """Read a cell exactly, or as a double if it is NaN or out of an expression's range."""
    try:
        return to_entry(cell)
    except InputError:
        return _double_or_expression(cell)
