"""The statistics. A failure is infinitely slow in a profile, and takes the time limit in a mean."""

import math
from collections.abc import Mapping, Sequence

from qsd_sdp.bench.contestants.roster import CONTEST
from qsd_sdp.bench.records import Row

LEVELS = (1e-6, 1e-9)
#: The shift of the geometric mean, in seconds. The customary 10 s would make every time here look
#: the same.
SHIFT = 1e-4
BOTH = ("value_error", "povm_error")


def is_wrong(row: Row, level: float, errors: Sequence[str] = BOTH) -> bool:
    """Whether the verifier refuses something that the contestant gave. NaN counts as refused."""
    return row["status"] == "answered" and not all(
        row[key] is None or row[key] <= level for key in errors
    )


def succeeds(row: Row, level: float, errors: Sequence[str] = BOTH) -> bool:
    """Whether the verifier accepts all that the instance asks for.

    The contest asks for a value and a measurement, so an answer without a measurement is neither
    wrong nor a success. The other parts of the suite ask for no measurement.
    """
    if row["status"] != "answered" or is_wrong(row, level, errors):
        return False
    return row["task"] not in CONTEST or all(row[key] is not None for key in errors)


def claims_falsely(row: Row, errors: Sequence[str] = BOTH) -> bool:
    """The solver reported success, and the verifier refuses its answer even at the looser level."""
    return bool(row.get("claimed")) and is_wrong(row, LEVELS[0], errors)


def seconds_or_infinity(row: Row, level: float) -> float:
    return float(row["seconds"]) if succeeds(row, level) else math.inf


def shifted_geometric_mean(seconds: Sequence[float], shift: float = SHIFT) -> float:
    """exp(mean(log(t + shift))) - shift, which keeps very short times from dominating."""
    return math.exp(math.fsum(math.log(value + shift) for value in seconds) / len(seconds)) - shift


def performance_ratios(times: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    """Each contestant's time on each instance, divided by the best time on that instance.

    A failure stays infinite, even if every contestant failed.

    Dolan and Moré, Math. Program. 91, 201 (2002).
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
    """The performance profile: the fraction of instances solved within `factor` of the best."""
    return sum(math.isfinite(ratio) and ratio <= factor for ratio in ratios) / len(ratios)


def time_limit(row: Row) -> float:
    return float(row.get("limit") or row["limits"]["seconds"])
