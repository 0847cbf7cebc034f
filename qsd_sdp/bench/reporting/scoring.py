"""The statistics. A failure is infinitely slow in a profile, and takes the time limit in a mean."""

import math
from collections.abc import Mapping, Sequence

from qsd_sdp.bench.records import Row

LEVELS = (1e-6, 1e-9)
#: Seconds. The customary 10 s would make every time here look the same.
SHIFT = 1e-4
BOTH = ("value_error", "povm_error")


def succeeds(row: Row, level: float, errors: Sequence[str] = BOTH) -> bool:
    return row["status"] == "answered" and all(
        row[key] is None or row[key] <= level for key in errors
    )


def claims_falsely(row: Row, errors: Sequence[str] = BOTH) -> bool:
    """The solver reported success, and the verifier refuses its answer even at the looser level."""
    return bool(row.get("claimed")) and not succeeds(row, LEVELS[0], errors)


def seconds_or_infinity(row: Row, level: float) -> float:
    return float(row["seconds"]) if succeeds(row, level) else math.inf


def shifted_geometric_mean(seconds: Sequence[float], shift: float = SHIFT) -> float:
    return math.exp(math.fsum(math.log(value + shift) for value in seconds) / len(seconds)) - shift


def performance_ratios(times: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    """Dolan and Moré: each time over the instance's best.

    A failure stays infinite, even if everyone failed.
    """
    best = [min(column) for column in zip(*times.values(), strict=True)]
    return {
        name: [
            value / least if math.isfinite(value) else math.inf
            for value, least in zip(row, best, strict=True)
        ]
        for name, row in times.items()
    }


def profile(ratios: Sequence[float], factor: float) -> float:
    """The share of instances solved within `factor` of the best."""
    return sum(math.isfinite(ratio) and ratio <= factor for ratio in ratios) / len(ratios)


def time_limit(row: Row) -> float:
    return float(row.get("limit") or row["limits"]["seconds"])
