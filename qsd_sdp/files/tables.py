"""Qubit ensembles as CSV or TSV: find the header, and give its columns their meaning."""

import re
from functools import partial

import numpy as np

from qsd_sdp.core.forms import BlochVectors
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import located
from qsd_sdp.files.grid import Grid, split_rows
from qsd_sdp.files.names import REMARK, meaning, understand
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents, DeferredLabels
from qsd_sdp.inputs.conversion import Numbers, as_text, to_numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.validation import Digits

_COLUMNS = ("label", "prior", "x", "y", "z", "theta", "phi")
_TITLE_ROWS = 50
_EXACT_ROWS = 256  # Up to here, angles in degrees or in terms of pi stay exact.
_UNITS = {"degrees": r"°|deg(?:rees?)?", "radians": r"rad(?:ians?)?", "percent": r"%|percent"}
_DEGREE_SIGN = r"\s*(?:°|deg)$"


def read_ensemble(text: str, normalize: bool) -> Contents:
    grid = _find_header(text)
    columns, units = _columns(grid)
    coordinates = ("x", "y", "z") if "x" in columns else ("theta", "phi")
    numeric = [columns[name] for name in (*coordinates, "prior") if name in columns]
    table = grid.plain(numeric)
    plain = table is not None
    if table is not None:
        values = [Numbers(column) for column in table.T]
    else:
        values = [
            grid.numbers(k, _DEGREE_SIGN if "theta" in columns and k in numeric[:2] else "")
            for k in numeric
        ]
    count = len(values[0].values)
    labels = (
        DeferredLabels(count, partial(grid.texts, columns["label"], plain))
        if "label" in columns
        else None
    )
    if count == 0:
        raise InputError(f"there are no states under the header in row {grid.first_row - 1}")
    _refuse_total(grid, columns.get("label"), count)
    if "x" in columns:
        vectors = _side_by_side(values[:3]) if table is None else Numbers(table[:, :3])
    else:
        vectors = _from_angles(
            *(_angle(grid, columns[n], units[n], values[k]) for k, n in enumerate(coordinates))
        )
    priors, scale = None, 100 if units.get("prior") == "percent" else 1
    if "prior" in columns:
        priors = _priors(grid, columns["prior"], values[-1], scale, normalize)
    digits = Digits(
        lambda rows: grid.typed_errors(numeric[:3], rows, plain),
        lambda: _prior_errors(grid, columns["prior"], scale, plain),
    )
    with located(grid.place, f"column {excerpt(grid.header[numeric[-1]])}"):
        return assemble(
            Given(BlochVectors, vectors), priors, labels=labels, normalize=normalize, digits=digits
        )


def _name_and_unit(cell: str) -> tuple[str, str | None]:
    for unit, pattern in _UNITS.items():
        if match := re.fullmatch(
            rf"(.+?)[\s_(\[/]*(?:in )?(?:{pattern})[)\]]?", cell[:80], re.IGNORECASE
        ):
            name = meaning(match[1])
            if name in (("prior",) if unit == "percent" else ("theta", "phi")):
                return name, unit
    return "label" if meaning(cell) in ("state", "id") else meaning(cell), None


def _find_header(text: str) -> Grid:
    start, numbers_above = 0, None
    for number in range(1, _TITLE_ROWS + 1):
        stop = text.find("\n", start) + 1 or len(text)
        line, start = text[start : min(stop, start + 4096)], stop
        for delimiter in ",;\t| ":
            _, cells = next(
                split_rows(line.lstrip("#") if delimiter == " " else line, delimiter), (0, [])
            )
            names = {_name_and_unit(cell)[0] for cell in cells}
            found = names >= {"x", "y", "z"} or names >= {"theta", "phi"}
            if found and (
                names <= {*_COLUMNS, REMARK, ""}
                or _is_as_wide(text[stop : stop + 4096], delimiter, cells)
            ):
                if numbers_above:
                    raise InputError(
                        f"row {numbers_above}: it holds numbers, but the header is in row {number}"
                    )
                return Grid(text[stop:], delimiter, number + 1, cells)
        if len(re.findall(r"(?:^|[,;\t|])\s*[-+]?[0-9.]+\s*(?=[,;\t|]|$)", line)) >= 3:
            numbers_above = numbers_above or number
    raise InputError(
        f"no header in the first {_TITLE_ROWS} rows; a table needs the columns x, y, z or "
        "theta_deg, phi_deg, and may have label and prior. Row 1 is "
        f"{excerpt(text[:80].splitlines()[0])}"
    )


def _is_as_wide(text: str, delimiter: str, header: list[str]) -> bool:
    """Tells a header with an unknown column from a title that happens to mention x, y and z."""
    _, cells = next(split_rows(text, delimiter), (0, header))
    return len(cells) == len(header) and any(character.isdigit() for character in "".join(cells))


def _columns(grid: Grid) -> tuple[dict[str, int], dict[str, str | None]]:
    parsed = [_name_and_unit(cell) for cell in grid.header]
    for position, (name, _) in enumerate(parsed):
        if not name:
            cells = [row[position] for _, row in grid.rows()]
            counting = any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))
            # pandas and R number their rows so.
            if any(cells) and not (counting and position == 0):
                raise InputError(
                    f"row {grid.first_row - 1}: column {position + 1} has values but no name"
                )
    with located(str, f"row {grid.first_row - 1}"):
        names = [
            (cell, name or REMARK) for cell, (name, _) in zip(grid.header, parsed, strict=True)
        ]
        columns = understand(names, _COLUMNS, "column")
        if columns.keys() & {"x", "y", "z"} and columns.keys() & {"theta", "phi"}:
            raise InputError("there are both coordinates and angles; keep x, y, z or theta, phi")
    return columns, dict(parsed)


def _refuse_total(grid: Grid, label: int | None, count: int) -> None:
    """A spreadsheet's last row of sums would pass for a state once it was rescaled."""
    _, cells = next(
        split_rows(grid.text[-4096:].rstrip(",;\t\n ").rpartition("\n")[2], grid.delimiter), (0, [])
    )
    if (
        label is not None
        and label < len(cells)
        and meaning(cells[label]) in ("total", "totals", "sum")
    ):
        raise InputError(
            f"{grid.place(count - 1)}: {excerpt(cells[label])} looks like a row of sums; remove "
            "or rename it"
        )


def _side_by_side(columns: list[Numbers]) -> Numbers:
    values = np.column_stack([column.values for column in columns])
    if all(column.exact is None for column in columns):
        return Numbers(values)
    return Numbers(values, exact=np.column_stack([column.entries() for column in columns]))


def _angle(grid: Grid, column: int, unit: str | None, given: Numbers) -> Numbers:
    """The column in radians. Its unit must be stated, in the header or in every cell."""
    name = excerpt(grid.header[column])
    if unit is None or given.exact is not None or re.search("°|deg", grid.text):
        for (number, cells), value in zip(grid.rows(), given.values, strict=True):
            cell = cells[column]
            own = (
                "degrees"
                if re.search(_DEGREE_SIGN, cell)
                else "radians"
                if re.search("(?i)pi|π", cell)
                else None
            )
            if own and unit and own != unit:
                raise InputError(
                    f"row {number}, column {name}: {excerpt(cell)} is in {own}, but the column in "
                    f"{unit}"
                )
            if value != 0 and not own and not _name_and_unit(grid.header[column])[1]:
                stem = _name_and_unit(grid.header[column])[0]
                raise InputError(
                    f"row {number}, column {name}: {excerpt(cell)} could be degrees or radians; "
                    f"name the column {stem}_deg or {stem}_rad"
                )
            unit = unit or own
    radians = given.values.real * (np.pi / 180 if unit == "degrees" else 1)
    wrong = ~(np.abs(radians) <= 2.01 * np.pi) | (given.values.imag != 0)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{grid.place(row)}, column {name}: this is not an angle within a full turn, in {unit}"
        )
    if len(radians) > _EXACT_ROWS or (unit != "degrees" and given.exact is None):
        return Numbers(radians)
    suffix = "*pi/180" if unit == "degrees" else ""
    return Numbers(
        radians, exact=np.array([f"({as_text(e)}){suffix}" for e in given.entries()], dtype=object)
    )


def _from_angles(theta: Numbers, phi: Numbers) -> Numbers:
    if theta.exact is None:
        sine = np.sin(theta.values)
        return Numbers(
            np.column_stack(
                [sine * np.cos(phi.values), sine * np.sin(phi.values), np.cos(theta.values)]
            )
        )
    pairs = zip(theta.exact, map(as_text, phi.entries()), strict=True)
    return to_numbers([(f"sin({a})*cos({b})", f"sin({a})*sin({b})", f"cos({a})") for a, b in pairs])


def _priors(grid: Grid, column: int, given: Numbers, scale: int, normalize: bool) -> Numbers:
    # Rescaling would hide a misread thousands separator; without it, the sum gives one away.
    if normalize and (grid.delimiter != "," or '"' in grid.text):
        marks = "," if grid.delimiter != ";" else "."
        for number, cells in grid.rows() if marks in grid.text else ():
            if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{marks}][0-9]{{3}}", cells[column]):
                raise InputError(
                    f"row {number}: the mark in {excerpt(cells[column])} could be decimal or "
                    "stand for thousands; write the prior without it, or with another number of "
                    "decimals"
                )
    if scale == 1:
        return given
    if given.exact is None:
        return Numbers(given.values / scale)
    signed = [cells[column].endswith("%") for _, cells in grid.rows()]
    return to_numbers(
        [
            e if own else f"({as_text(e)})/{scale}"
            for e, own in zip(given.exact, signed, strict=True)
        ]
    )


def _prior_errors(grid: Grid, column: int, scale: int, plain: bool) -> float:
    errors = grid.typed_errors([column], None, plain)[:, 0]
    if scale == 1:
        return float(errors.sum())
    signed = np.array([cells[column].endswith("%") for _, cells in grid.rows()])
    return float(np.where(signed, errors, np.where(errors > 0, errors, 0.5) / scale).sum())
