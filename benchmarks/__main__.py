"""``python -m benchmarks``: `qsd bench`, with CGAL and the project's own targets."""

import sys
from collections.abc import Sequence

import typer

from benchmarks import targets
from benchmarks.cgal import CGAL
from qsd_sdp.cli.benchmarking import Host, bench
from qsd_sdp.cli.terminal import guarded

_HOST = Host(name="python -m benchmarks", contestants=[CGAL], sections=targets.sections)


def main(words: Sequence[str]) -> int:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(context_settings={"help_option_names": ["-h", "--help"]})(guarded(bench))
    try:
        app(list(words), prog_name=_HOST.name, obj=_HOST)
    except SystemExit as end:
        return int(end.code or 0)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
