"""``python -m benchmarks``: run what is not yet recorded, then write the report."""

import argparse
import fnmatch
import shlex
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from qsd_sdp import InputError
from qsd_sdp.core.display import visible
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.errors import require_extra


def _arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description="Benchmark state discrimination solvers."
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="a subset that takes about two minutes")
    size.add_argument(
        "--smoke", action="store_true", help="two instances, to see that everything runs"
    )
    parser.add_argument(
        "--instance", action="append", metavar="PATTERN", help="only these, as in 'mixed-n2-*'"
    )
    parser.add_argument(
        "--only", action="append", metavar="NAME", help="only these of the built-in contestants"
    )
    parser.add_argument(
        "--add", action="append", default=[], metavar="MODULE:FUNCTION", help="your own solver"
    )
    parser.add_argument(
        "--seconds", type=float, default=40, help="the limit for one call (default: 40)"
    )
    parser.add_argument(
        "--gigabytes", type=float, default=4, help="the limit on memory (default: 4)"
    )
    parser.add_argument(
        "--out", type=Path, help="the folder for rows and report; a run there is resumed"
    )
    parser.add_argument(
        "--list", action="store_true", help="name the instances and contestants, and stop"
    )
    return parser.parse_args(words)


def _plan(options: argparse.Namespace) -> tuple[list[str], list[str]]:
    from qsd_sdp.bench.contestants import CONTESTANTS
    from qsd_sdp.bench.instances import INSTANCES, QUICK, SMOKE

    pool = SMOKE if options.smoke else QUICK if options.quick else tuple(INSTANCES)
    for pattern in options.instance or ():
        if not fnmatch.filter(pool, pattern):
            raise InputError(f"no instance matches {pattern!r}; see --list")
    for name in options.only or ():
        if name not in CONTESTANTS:
            raise InputError(f"unknown contestant {name!r}; see --list, or use --add")
    for name in options.add:
        if (
            not all(part.isidentifier() for part in name.replace(":", ".").split("."))
            or name.count(":") != 1
        ):
            raise InputError(f"--add takes MODULE:FUNCTION, not {name!r}")
    instances = [
        name for name in pool if any(fnmatch.fnmatch(name, p) for p in options.instance or ["*"])
    ]
    return instances, list(dict.fromkeys([*(options.only or CONTESTANTS), *options.add]))


def run(words: Sequence[str]) -> None:
    options = _arguments(words)
    require_extra("bench", "matplotlib", "psutil")
    from qsd_sdp.bench import report, suite
    from qsd_sdp.bench.runner import Limits

    instances, names = _plan(options)
    if options.list:
        print("Instances:", *instances, "\n\nContestants:", *names)
        return
    mode = "smoke" if options.smoke else "quick" if options.quick else "full"
    pace = {"smoke": (0.0, 1), "quick": (0.03, 2), "full": (0.05, 5)}[mode]
    limits = Limits(
        positive_number("--seconds", options.seconds),
        positive_number("--gigabytes", options.gigabytes),
        *pace,
    )
    folder = options.out or Path("benchmark-results") / mode
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / "README.md").exists() and not (folder / "rows.jsonl").exists():
        raise InputError(
            f"{folder} has a README.md that the report would replace; choose another --out"
        )
    stamp = {
        "command": shlex.join(["python", "-m", "benchmarks", *words]),
        "limits": asdict(limits),
    }
    rows = suite.complete(folder / "rows.jsonl", instances, names, limits, stamp)
    for name in dict.fromkeys(row["contestant"] for row in rows if row["status"] == "missing"):
        print(f"missing: {visible(name)}", file=sys.stderr)
    print(f"wrote {report.write(rows, folder)}")


def main(words: Sequence[str]) -> int:
    try:
        run(words)
    except (InputError, OSError) as error:
        print(f"error: {visible(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
