"""The file of raw rows. Each line is a JSON object, and is on disk before the next is measured."""

import hashlib
import importlib.metadata
import json
import math
import os
import platform
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import qsd_geometric
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import write_text

Row = dict[str, Any]
FORMAT = 1


def environment() -> dict[str, str]:
    """What a timing depends on. Rows from different environments are never compared."""
    cpuinfo = Path("/proc/cpuinfo")
    model = (
        re.search(r"model name\s*: (.*)", cpuinfo.read_text(encoding="utf-8"))
        if cpuinfo.exists()
        else None
    )
    digest = hashlib.sha256()
    for package in (Path(__file__).parents[1], Path(qsd_geometric.__path__[0])):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    processor = model[1] if model else platform.processor()
    return {
        "cpu": f"{processor} ({platform.machine()}, {os.cpu_count()} cores)",
        "python": platform.python_version(),
        "qsd-sdp": f"{importlib.metadata.version('qsd-sdp')} (source {digest.hexdigest()[:8]})",
    } | {
        name: importlib.metadata.version(name)
        for name in ("numpy", "scipy", "cvxpy", "scs", "clarabel")
    }


def part(task: str) -> str:
    """The part of the suite that a kind of instance belongs to.

    The report never compares times from two parts, so each part can be measured in its own run.
    """
    parts = {"csv": "tables", "ball": "balls", "agreement": "agreement", "question": "tasks"}
    return parts.get(task, "contest")


def read(path: Path) -> list[Row]:
    """The last row for each instance and contestant.

    A last line that an interruption cut short is passed over.
    """
    rows = {}
    *whole, _ = path.read_bytes().split(b"\n") if path.exists() else [b""]
    for number, line in enumerate(whole, 1):
        try:
            row = json.loads(line)
            if row["format"] != FORMAT:
                raise InputError(
                    f"{path}: line {number} has format {row['format']}; upgrade qsd-sdp"
                )
            rows[row["instance"], row["contestant"]] = row
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise InputError(f"{path}: line {number} is not a benchmark row") from None
    return list(rows.values())


def tidy(path: Path, is_current: Callable[[Row], bool] = bool) -> list[Row]:
    """Drop the rows that are outdated or that later ones have replaced, and return the rest."""
    rows = list(filter(is_current, read(path)))
    write_text(path, (json.dumps(row) + "\n" for row in rows))
    return rows


def append(path: Path, row: Row) -> None:
    # JSON has no NaN, and null means that the contestant gave nothing to judge. So an error that is
    # not finite is stored as a huge number.
    finite = {
        key: 1e300 if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in row.items()
    }
    with open(path, "a+b") as file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
        file.write(json.dumps({"format": FORMAT} | finite).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
