"""Read a qubit ensemble from a table whose columns are Bloch coordinates or angles, and priors."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors
from qsd_sdp.errors import InputError, excerpt, notices_silenced
from qsd_sdp.files.disk import located
from qsd_sdp.files.names import meaning
from qsd_sdp.files.tables.body import TableBody, split_rows
from qsd_sdp.files.tables.header import Column, name_columns
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents, DeferredLabels
from qsd_sdp.inputs.conversion import Numbers, as_text, to_numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.record import RawInput
from qsd_sdp.inputs.stated.source import has_doubles, prints_doubles
from qsd_sdp.inputs.validation import Digits

# In a table of up to this many rows, angles and percentages are converted as exact expressions.
# Only a proof needs them exact, and no proof takes more states.
_EXACT_ROWS = 1000
# The last row is looked for in this many characters at the end of the text.
_LAST_ROW_CHARACTERS = 4096
_DEGREE_SIGN = r"\s*(?:°|deg)$"
# The largest angle that is accepted. It exceeds 2 pi so that a rounded 6.3 passes.
_FULL_TURN = 2.01 * np.pi


def read_ensemble(body: TableBody, normalize: bool) -> Contents:
    table = _Table(body, name_columns(body))
    plain_values = body.plain_values(table.numeric)
    plain = plain_values is not None
    values = table.cell_by_cell() if plain_values is None else list(map(Numbers, plain_values.T))
    count = len(values[0].values)
    if count == 0:
        raise InputError(f"there are no states under the header in row {body.first_row - 1}")
    table.refuse_row_of_sums(count)
    if normalize:
        table.refuse_thousands_separators()

    # A decimal gives the same double whether or not it is read exactly, so the slow exact reading
    # can wait until a proof asks for it. An angle or a percentage can give another double when it
    # is converted exactly, so a table with units is read exactly now or never.
    if table.has_units and count <= _EXACT_ROWS:
        given, read_exact = table.as_typed(), None
    else:
        given = table.ensemble(values, stacked=plain_values)
        read_exact = None if table.has_units else table.as_typed
    labels = None
    if label := table.columns.get("label"):
        labels = DeferredLabels(count, partial(body.texts, label.position, plain))
    digits = Digits(
        states=partial(body.typed_errors, table.numeric[:3], plain=plain),
        priors=partial(table.prior_errors, plain),
    )
    with located(body.place, f"column {excerpt(body.header[table.numeric[-1]])}"):
        return assemble(
            given.states,
            given.priors,
            labels=labels,
            normalize=normalize,
            digits=digits,
            read_exact=read_exact,
        )


@dataclass
class _Table:
    body: TableBody
    columns: dict[str, Column]

    @property
    def has_angles(self) -> bool:
        return "theta" in self.columns

    @property
    def has_percentages(self) -> bool:
        return "prior" in self.columns and self.columns["prior"].unit == "percent"

    @property
    def has_units(self) -> bool:
        return self.has_angles or self.has_percentages

    @property
    def numeric(self) -> list[int]:
        """The positions of the coordinates, and then of the prior if there is one."""
        names = ("theta", "phi", "prior") if self.has_angles else ("x", "y", "z", "prior")
        return [self.columns[name].position for name in names if name in self.columns]

    def cell_by_cell(self, *, exactly: bool = False) -> list[Numbers]:
        angular = self.numeric[:2] if self.has_angles else []
        return [
            self.body.numbers(k, _DEGREE_SIGN if k in angular else "", exactly=exactly)
            for k in self.numeric
        ]

    def as_typed(self) -> RawInput:
        """Read 0.1 as exactly 1/10, unless a program printed the decimals as doubles."""
        printed = prints_doubles(self.body.decimal_cells(self.numeric))
        with notices_silenced():  # The first reading has announced any cell that is rounded.
            return self.ensemble(self.cell_by_cell(exactly=not printed), stacked=None)

    def ensemble(self, values: list[Numbers], stacked: Array | None) -> RawInput:
        """Turn the numeric columns into Bloch vectors and priors.

        If the caller has the columns in one array already, passing it as `stacked` saves a copy.
        """
        if self.has_angles:
            theta = self._radians(self.columns["theta"], values[0])
            phi = self._radians(self.columns["phi"], values[1])
            vectors = _from_angles(theta, phi)
        else:
            vectors = _side_by_side(values[:3]) if stacked is None else Numbers(stacked[:, :3])
        priors = values[-1] if "prior" in self.columns else None
        if priors is not None and self.has_percentages:
            priors = self._from_percent(priors)
        return RawInput(Given(BlochVectors, vectors), priors)

    def refuse_row_of_sums(self, count: int) -> None:
        """Refuse a last row that is labelled as a total. Rescaled, it would pass for a state."""
        if "label" not in self.columns:
            return
        *_, last_line = self.body.text[-_LAST_ROW_CHARACTERS:].rstrip(",;\t\n ").rpartition("\n")
        _, cells = next(split_rows(last_line, self.body.delimiter), (0, []))
        position = self.columns["label"].position
        if position < len(cells) and meaning(cells[position]) in ("total", "totals", "sum"):
            raise InputError(
                f"{self.body.place(count - 1)}: {excerpt(cells[position])} looks like a row of "
                "sums; remove or rename it"
            )

    def refuse_thousands_separators(self) -> None:
        """Refuse a prior such as 1,234, which may mean 1234 or 1.234.

        Only priors that will be rescaled need this check. Otherwise their sum exposes a misreading.
        """
        body = self.body
        mark = "." if body.delimiter == ";" else ","
        possible = mark in body.text and (body.delimiter != "," or '"' in body.text)
        if "prior" not in self.columns or not possible:
            return
        for number, cells in body.rows():
            cell = cells[self.columns["prior"].position]
            if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}", cell):
                raise InputError(
                    f"row {number}: the mark in {excerpt(cell)} could be decimal or stand for "
                    "thousands; write the prior without it, or with another number of decimals"
                )

    def prior_errors(self, plain: bool, enough: float) -> float:
        """Add up the priors' possible rounding errors, at least until the sum is `enough`."""
        if plain and not self.has_percentages:
            return self.body.summed_errors(self.columns["prior"].position, enough)
        errors = self.body.typed_errors([self.columns["prior"].position], None, plain)[:, 0]
        # An integer usually counts as exact, but a whole percentage may be off by half a point.
        if self.has_percentages:
            errors = np.where(
                self._has_percent_sign(), errors, np.where(errors > 0, errors, 0.5) / 100
            )
        return float(errors.sum())

    def _has_percent_sign(self) -> list[bool]:
        """For each prior, whether its cell has a %, so that the parser has divided it by 100."""
        position = self.columns["prior"].position
        return ["%" in cells[position] for _, cells in self.body.rows()]

    def _from_percent(self, given: Numbers) -> Numbers:
        if given.exact is None and "%" not in self.body.text:
            return Numbers(given.values / 100)
        if given.exact is None or has_doubles(given.exact):
            return Numbers(np.where(self._has_percent_sign(), given.values, given.values / 100))
        pairs = zip(given.exact, self._has_percent_sign(), strict=True)
        return to_numbers(
            [entry if is_divided else f"({as_text(entry)})/100" for entry, is_divided in pairs]
        )

    def _radians(self, column: Column, given: Numbers) -> Numbers:
        unit = self._angular_unit(column, given)
        radians = given.values.real * (np.pi / 180 if unit == "degrees" else 1)
        wrong = ~(np.abs(radians) <= _FULL_TURN) | (given.values.imag != 0)
        if wrong.any():
            raise InputError(
                f"{self.body.place(int(wrong.argmax()))}, column {excerpt(column.title)}: this is "
                f"not an angle within a full turn, in {unit}"
            )
        if len(radians) > _EXACT_ROWS or has_doubles(given.entries()):
            return Numbers(radians)
        factor = "*pi/180" if unit == "degrees" else ""
        texts = [f"({as_text(entry)}){factor}" for entry in given.entries()]
        return Numbers(radians, exact=np.array(texts, dtype=object))

    def _angular_unit(self, column: Column, given: Numbers) -> str | None:
        """Return "degrees" or "radians". The header must say which, or else each non-zero cell."""
        unit = column.unit
        if unit and given.exact is None and not re.search("°|deg", self.body.text):
            return unit
        for (number, cells), value in zip(self.body.rows(), given.values, strict=True):
            cell = cells[column.position]
            place = f"row {number}, column {excerpt(column.title)}: {excerpt(cell)}"
            cell_unit = _unit_in(cell)
            if cell_unit and unit and cell_unit != unit:
                raise InputError(f"{place} is in {cell_unit}, but the column in {unit}")
            if value != 0 and not cell_unit and not column.unit:
                raise InputError(
                    f"{place} could be degrees or radians; name the column {column.name}_deg or "
                    f"{column.name}_rad"
                )
            unit = unit or cell_unit
        return unit


def _unit_in(cell: str) -> str | None:
    if re.search(_DEGREE_SIGN, cell):
        return "degrees"
    return "radians" if re.search("(?i)pi|π", cell) else None


def _side_by_side(columns: list[Numbers]) -> Numbers:
    values = np.column_stack([column.values for column in columns])
    if all(column.exact is None for column in columns):
        return Numbers(values)
    return Numbers(values, exact=np.column_stack([column.entries() for column in columns]))


def _from_angles(theta: Numbers, phi: Numbers) -> Numbers:
    """Return the Bloch vectors (sin theta cos phi, sin theta sin phi, cos theta)."""
    if theta.exact is not None and phi.exact is not None:
        pairs = zip(theta.exact, phi.exact, strict=True)
        return to_numbers(
            [(f"sin({a})*cos({b})", f"sin({a})*sin({b})", f"cos({a})") for a, b in pairs]
        )
    sine = np.sin(theta.values)
    x = sine * np.cos(phi.values)
    y = sine * np.sin(phi.values)
    return Numbers(np.column_stack([x, y, np.cos(theta.values)]))
