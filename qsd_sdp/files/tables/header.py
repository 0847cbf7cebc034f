"""Find the header of a table of qubits, and identify its columns."""

import re
from typing import NamedTuple

from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import placed
from qsd_sdp.files.names import REMARK, meaning, understand
from qsd_sdp.files.tables.body import TableBody, split_rows

#: A header, or a first row of numbers, is looked for in this many rows at the top of a file.
TITLE_ROWS = 50
_NAMES = ("label", "prior", "x", "y", "z", "theta", "phi")
_UNITS = {"degrees": r"°|deg(?:rees?)?", "radians": r"rad(?:ians?)?", "percent": r"%|percent"}
_DELIMITERS = ",;\t| "
# Lines and column titles are cut to these lengths before they are searched, so that a file with
# huge lines cannot make the regular expressions slow.
_LONGEST_LINE = 4096
_LONGEST_TITLE = 80
_NUMERIC_CELL = re.compile(r"(?:^|[,;\t|])\s*[-+]?[0-9.]+\s*(?=[,;\t|]|$)")


class Column(NamedTuple):
    position: int
    #: The title as it is written in the header, such as "Theta (deg)".
    title: str
    #: The column's standard name, such as "theta", and its unit if the title states one.
    name: str
    unit: str | None


def find_header(text: str) -> TableBody | None:
    """Return the body under the first row that names x, y, z or theta, phi, if there is one.

    Rows above the header are taken for titles. If one holds three or more numbers, the file is
    refused, because that row may be a state.
    """
    start = 0
    numbers_above = None
    for number in range(1, TITLE_ROWS + 1):
        stop = text.find("\n", start) + 1 or len(text)
        line = text[start : min(stop, start + _LONGEST_LINE)]
        start = stop
        for delimiter in _DELIMITERS:
            cells = _first_row(line.lstrip("#") if delimiter == " " else line, delimiter)
            if _is_header(cells, delimiter, below=text[stop : stop + _LONGEST_LINE]):
                if numbers_above:
                    raise InputError(
                        f"row {numbers_above}: it holds numbers, but the header is in row {number}"
                    )
                return TableBody(
                    text=text[stop:], delimiter=delimiter, first_row=number + 1, header=cells
                )
        if len(_NUMERIC_CELL.findall(line)) >= 3:
            numbers_above = numbers_above or number
    return None


def name_columns(body: TableBody) -> dict[str, Column]:
    """Return the columns by their standard names. Refuse unknown and repeated columns."""
    columns = [_column(position, title) for position, title in enumerate(body.header)]
    header_row = f"row {body.first_row - 1}"
    for column in columns:
        if not column.name and not _empty_or_row_numbers(body, column.position):
            raise InputError(f"{header_row}: column {column.position + 1} has values but no name")
    with placed(header_row):
        found = understand([(c.title, c.name or REMARK) for c in columns], _NAMES, "column")
        if found.keys() & {"x", "y", "z"} and found.keys() & {"theta", "phi"}:
            raise InputError("there are both coordinates and angles; keep x, y, z or theta, phi")
    return {name: columns[position] for name, position in found.items()}


def _first_row(text: str, delimiter: str) -> list[str]:
    _, cells = next(split_rows(text, delimiter), (0, []))
    return cells


def _is_header(cells: list[str], delimiter: str, *, below: str) -> bool:
    names = {_column(position, title).name for position, title in enumerate(cells)}
    if not (names >= {"x", "y", "z"} or names >= {"theta", "phi"}):
        return False
    if names <= {*_NAMES, REMARK, ""}:
        return True
    # The row names coordinates, and something unknown too. It may be a header with an extra column,
    # or a title that mentions x, y and z. Only a header is as wide as the data below.
    data = _first_row(below, delimiter)
    return len(data) == len(cells) and any(character.isdigit() for character in "".join(data))


def _column(position: int, title: str) -> Column:
    for unit, pattern in _UNITS.items():
        with_unit = rf"(.+?)[\s_(\[/]*(?:in )?(?:{pattern})[)\]]?"
        if match := re.fullmatch(with_unit, title[:_LONGEST_TITLE], re.IGNORECASE):
            name = meaning(match[1])
            if name in (("prior",) if unit == "percent" else ("theta", "phi")):
                return Column(position, title, name, unit)
    name = meaning(title)
    return Column(position, title, "label" if name in ("state", "id") else name, None)


def _empty_or_row_numbers(body: TableBody, position: int) -> bool:
    """Whether a column may go unnamed: it is empty, or is the row index that pandas and R write."""
    cells = [row[position] for _, row in body.rows()]
    counting = any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))
    return not any(cells) or (counting and position == 0)
