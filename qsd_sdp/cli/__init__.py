"""The `qsd` command. This package is the only code that prints."""

import io
import os
import sys
from typing import Annotated

import typer

from qsd_sdp import __version__
from qsd_sdp.cli import benchmarking, deriving, formulas, proving, solving, sweeping, teaching
from qsd_sdp.cli.arguments import with_reading
from qsd_sdp.cli.minimum_error_only import refusing_tasks
from qsd_sdp.cli.terminal import guarded, note

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 holds, 1 a check failed or there is no verified answer, 2 bad input.",
)

for _command in (
    solving.solve,
    solving.check,
    solving.verify,
    sweeping.sweep,
    formulas.formula,
    refusing_tasks(deriving.derive, "a family of qubit ensembles"),
    refusing_tasks(proving.prove, "an ensemble"),
    proving.recheck,
    refusing_tasks(teaching.explain, "an ensemble"),
    teaching.lesson,
    refusing_tasks(teaching.plot, "an ensemble"),
    refusing_tasks(solving.export, "an ensemble"),
    benchmarking.bench,
):
    app.command()(with_reading(guarded(_command)))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qsd {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Quantum state discrimination, with a certificate for every answer.

    Try: qsd check trine
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe or a file gets UTF-8 everywhere. A console that lacks a letter must not end the
            # run.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        try:
            app(prog_name="qsd")
        finally:
            sys.stdout.flush()
    except OSError as error:  # Errors about files have become `InputError` by now.
        # What is left in the buffer must not fail again when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            note(f"error: cannot write the output: {error.strerror or error}")
        sys.exit(2)
