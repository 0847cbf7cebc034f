"""``python -m benchmarks.stress [SEED]``: print the wrong and failed cases, and the counts."""

import itertools
import sys
import warnings
from collections import Counter

from mpmath import mpf

from benchmarks.stress import budgets, ranks
from qsd_sdp import Notice, QSDError, solve

_ORACLE_ERROR = mpf(10) ** -40  # A closed form is evaluated to this relative accuracy or better.


def main(seed: int) -> int:
    counts: Counter[str] = Counter()
    for name, task, truth in itertools.chain(budgets.cases(seed), ranks.cases(seed)):
        counts["cases"] += 1
        counts["with a closed form"] += truth is not None
        try:
            with warnings.catch_warnings(record=True) as notices:
                warnings.simplefilter("always", Notice)
                found = solve(task)
        except QSDError as error:
            counts["failed"] += 1
            print(f"FAILED {name}: {error}", flush=True)
            continue
        counts["with a notice"] += bool(notices)
        if truth is not None:
            slack = _ORACLE_ERROR * abs(truth)
            if not found.lower - slack <= truth <= found.upper + slack:
                counts["wrong"] += 1
                print(
                    f"WRONG {name}: {truth} is not in [{found.lower!r}, {found.upper!r}]",
                    flush=True,
                )
    titles = ("cases", "with a closed form", "with a notice", "failed", "wrong")
    print(", ".join(f"{counts[title]:,} {title}" for title in titles))
    return int(counts["failed"] + counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 0))
