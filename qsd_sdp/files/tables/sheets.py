"""Write rows as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence

from qsd_sdp.files.disk import Path, write_text

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, rows: Sequence[Mapping[str, float | str | None]]) -> None:
    """Numbers keep all their digits, None is an empty cell, and text stays text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    write_text(path, [text.getvalue()])


def _cell(value: float | str | None) -> float | str | None:
    is_risky = isinstance(value, str) and value.startswith(_STARTS_A_FORMULA)
    return f"'{value}" if is_risky else value
