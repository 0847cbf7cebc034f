"""Rows of numbers with no header, as numpy.savetxt, Julia's writedlm and MATLAB write them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, Form, Kets
from qsd_sdp.core.tolerances import TYPED
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.spelling import NUMBER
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

_COLUMNS = "a table of qubits needs the columns x, y, z or theta_deg, phi_deg"
_DELIMITERS = "\t;, "
_COLUMN_WORDS = ("x", "y", "z", "theta", "phi", "prior", "re", "im", "real", "imag")
_MISSING = ("nan", "inf", "-inf", "na", "n/a", "null", "none", "missing")
_WIDEST_TABLE = 4  # Of a prior and a Bloch vector.
_WHOLE = re.compile(rf"\(?[-+]?{NUMBER}(?:j|[-+]{NUMBER}j)?\)?|[-+]?(?:nan|inf)")
# Between spaces, the sign before an imaginary part stands alone: "0.6 + 0.8im".
_LOOSE_SIGN = re.compile(r"(?<=\S) ([-+]) (?=\S)")


@dataclass(frozen=True, kw_only=True)
class Rows:
    cells: list[list[str]]
    #: Each row's number in the file.
    places: list[int]
    #: What a title says they are: "ket", "bloch", "matrix" or "gram".
    named: str | None

    def doubles(self) -> Numbers:
        """Python's own reader takes most cells, and is far quicker than an expression's."""
        return to_numbers([self._row(k, _double_or_expression) for k in range(len(self.cells))])

    def as_typed(self) -> Numbers:
        """Each decimal as the number that it spells, unless a program printed them."""
        texts = (cell for row in self.cells for cell in row)
        literals = (literal for text in texts for literal in re.findall(NUMBER, text))
        if len(self.cells) * len(self.cells[0]) > REMEMBERED or prints_doubles(literals):
            return self.doubles()
        return to_numbers([self._row(k, _exact_unless_infinite) for k in range(len(self.cells))])

    def are_real(self) -> bool:
        """Whether they are written so.

        A zero imaginary part still shows that they are amplitudes.
        """
        texts = (cell for row in self.cells for cell in row)
        return not any(re.search(r"(?i)(?<![a-z])(?:i|j|im)(?![a-z])", text) for text in texts)

    def typed_errors(self, rows: Iterable[int]) -> Array:
        return np.array([list(map(expressions.typed_error, self.cells[row])) for row in rows])

    def _row(self, index: int, read: Callable[[str], Entry]) -> list[Entry]:
        with placed(f"row {self.places[index]}"):
            return list(map(read, self.cells[index]))


def read_rows(text: str) -> Rows:
    """Titles above the numbers, empty rows and remarks after # are passed over."""
    lines = text.split("\n")
    start, delimiter = _first_numbers(lines)
    body = "\n".join(line.partition("#")[0] for line in lines[start:])
    places: list[int] = []
    cells: list[list[str]] = []
    for number, row in _split(body, delimiter, start + 1):
        if cells and len(row) != len(cells[0]):
            raise InputError(
                f"row {number}: it has {len(row)} numbers, and the first {len(cells[0])}"
            )
        places.append(number)
        cells.append(row)
    titles = [line.strip() for line in lines[:start] if line.strip()]
    named = next((name for name in map(_named, titles) if name), None)
    for title in titles if named is None else ():
        if _is_header(title, delimiter, len(cells[0])):
            raise InputError(f"no header that can be used: it is {excerpt(title)}, and {_COLUMNS}")
    _require_titles(lines[:start], delimiter, len(cells[0]))
    return Rows(cells=cells, places=places, named=named)


def read_ensemble(text: str, normalize: bool) -> Contents:
    """One ket a row, unless a title says that they are Bloch vectors or overlaps."""
    rows = read_rows(text)
    if rows.named == "matrix":
        raise InputError("it holds one matrix; give one such file for each state")
    with located(lambda state: f"row {rows.places[state]}"):
        if rows.named == "gram":
            finish = partial(assemble, normalize=normalize)
            return assemble_gram(rows.as_typed(), None, labels=None, finish=finish, typed=True)
        form = FORMS[rows.named or Kets.form]
        numbers = rows.doubles()
        if not form.dim_of(numbers.values.shape[1:]):
            raise InputError(f"expected {form.described} in each row")
        if rows.named is None and rows.are_real():
            _doubt_real_rows(numbers.values.real, normalize=normalize)
        return assemble(
            Given(form, numbers),
            normalize=normalize,
            digits=Digits(states=rows.typed_errors, priors=lambda _: 0.0),
            read_exact=partial(_as_typed, form, rows),
        )


def _as_typed(form: Form, rows: Rows) -> RawInput:
    return RawInput(Given(form, rows.as_typed()), priors=None)


def _doubt_real_rows(values: Array, *, normalize: bool) -> None:
    """They could be a table of qubits that has lost its header."""
    if values.shape[1] == 3:
        raise InputError(
            "there is no header, and real rows of three could be Bloch vectors or qutrit kets; say "
            "which in a first row, '# bloch' or '# kets'"
        )
    if values.shape[1] > _WIDEST_TABLE or np.abs(np.linalg.norm(values, axis=1) - 1).max() <= TYPED:
        return
    doubt = f"there is no header, and the rows are not unit kets; {_COLUMNS}"
    if not normalize:
        raise InputError(f"{doubt}. If they are kets, say so in a first row, '# kets'")
    notify(f"the rows were rescaled as kets, but {doubt}", stacklevel=2)


def _first_numbers(lines: list[str]) -> tuple[int, str]:
    """The index of the first line that holds nothing but numbers, and what separates them."""
    for index, line in enumerate(lines[:TITLE_ROWS]):
        numbers, _, _ = line.partition("#")
        for delimiter in _DELIMITERS:
            if delimiter != " " and delimiter not in numbers:
                continue
            for _, cells in _split(numbers, delimiter, 1):
                if all(map(_is_number, cells)):
                    return index, delimiter
    raise InputError(
        f"no header and no row of numbers in the first {TITLE_ROWS} rows; {_COLUMNS}, and a file "
        f"of kets has one in each row. Row 1 is {excerpt(lines[0])}"
    )


def _split(text: str, delimiter: str, first_row: int) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = _LOOSE_SIGN.sub(r"\1", text)
    if delimiter in ";\t":
        text = text.replace(",", ".")
    for number, cells in split_rows(text, delimiter, first_row):
        while not cells[-1]:  # A delimiter may end each row.
            cells.pop()
        yield number, cells


def _require_titles(lines: list[str], delimiter: str, width: int) -> None:
    """A first row with one bad cell must not pass for a title, or a state would go missing."""
    text = "\n".join("" if line.lstrip().startswith("#") else line for line in lines)
    for number, cells in _split(text, delimiter, 1):
        bad = [cell for cell in cells if not _is_number(cell)]
        numeric = len(cells) - len(bad) + sum(cell.lower() in _MISSING for cell in bad)
        if bad and numeric and (len(cells) == width or 2 * numeric > len(cells)):
            raise InputError(
                f"row {number}: {excerpt(bad[0])} is no number; if this row is a title, start it "
                "with #"
            )


def _is_number(cell: str) -> bool:
    try:
        _double_or_expression(cell)
    except InputError:
        return False
    return True


def _named(title: str) -> str | None:
    name = meaning(title.strip(",; \t"))
    return name if name in (*FORMS, "gram") else None


def _is_header(title: str, delimiter: str, width: int) -> bool:
    words = [word for _, row in _split(title.lstrip("# "), delimiter, 1) for word in row]
    named_columns = all(meaning(word) in _COLUMN_WORDS for word in words)
    bad_numbers = any(word.lower() in _MISSING or _is_number(word) for word in words)
    return len(words) == width > 1 and (named_columns or not (bad_numbers or delimiter == " "))


def _double_or_expression(cell: str) -> Entry:
    if not _WHOLE.fullmatch(cell):
        return expressions.canonical(cell)
    try:
        return to_entry(complex(cell))
    except ValueError:  # One bracket is missing.
        return expressions.canonical(cell)


def _exact_unless_infinite(cell: str) -> Entry:
    try:
        return expressions.canonical(cell)
    except InputError:
        return _double_or_expression(cell)
