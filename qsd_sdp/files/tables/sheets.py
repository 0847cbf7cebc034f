"""Write rows as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence

from qsd_sdp.files.disk import Path, write_text

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, rows: Sequence[Mapping[str, float | str | None]]) -> None:
    """Write the first row's keys as the header. Numbers keep all digits, and None is left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    write_text(path, [text.getvalue()])


def _cell(value: float | str | None) -> float | str | None:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    looks_like_formula = isinstance(value, str) and value.startswith(_STARTS_A_FORMULA)
    return f"'{value}" if looks_like_formula else value
