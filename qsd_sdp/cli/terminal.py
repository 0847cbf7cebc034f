"""Printing, progress and exit statuses.

Every string is passed to Rich as a `Text` object, so that Rich never reads a user's text as markup.
"""

import functools
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, redirect_stdout
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from qsd_sdp.backends.protocol import Offer
from qsd_sdp.core import display
from qsd_sdp.core.display import Block, Heading, Lines, Table, visible
from qsd_sdp.errors import InputError, Interrupted, Notice, SolveError
from qsd_sdp.files.results import to_json
from qsd_sdp.solving.plan import Plan
from qsd_sdp.solving.results.base import Result
from qsd_sdp.solving.run import Run

# A solve shows its progress after this many seconds, and then at most once in as many seconds.
_PROGRESS_INTERVAL = 1.0
# A report of progress needs a verification. The solve then runs for this many times as long as the
# verification took before it reports again.
_SOLVING_OVER_REPORTING = 10


def show(blocks: Iterable[Block]) -> None:
    console = Console(width=None if sys.stdout.isatty() else 120)
    previous: Block | None = None
    for block in blocks:
        if previous is not None:
            console.print()
        previous = block
        if isinstance(block, Table) and block.header:
            table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for title in block.header:
                table.add_column(Text(title), overflow="fold")
            for row in block.rows:
                table.add_row(*(Text(visible(cell)) for cell in row))
            console.print(table)
        elif isinstance(block, Table | Lines):
            # These lines are never wrapped, so that a long number can be copied in one piece.
            console.print(Text(display.to_text([block])), soft_wrap=True)
        elif isinstance(block, Heading):
            console.print(Text(display.to_text([block]), style="bold"))
        else:
            console.print(Text(visible(block)), width=min(console.width, 100))


def conclude(
    ok: bool, as_json: bool, fields: Callable[[], dict[str, Any]], blocks: Callable[[], list[Block]]
) -> None:
    """Print a result as JSON or as text, and exit with status 1 unless `ok` is true."""
    if as_json:
        print(to_json(fields()), end="")
    else:
        show(blocks())
    if not ok:
        raise typer.Exit(1)


def note(message: str) -> None:
    """Print one line on standard error, where it does not mix with the result."""
    print(visible(message), file=sys.stderr, flush=True)


def _show_own_notice(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Show a `Notice`. Hide the warnings of libraries, on which a user cannot act."""
    if issubclass(category, Notice):
        note(f"notice: {message}")


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn errors into one message and an exit status, and warnings into one-line notices."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", Notice)
                warnings.showwarning = _show_own_notice
                command(**options)
        except InputError as error:
            note(f"error: {error}")
            raise typer.Exit(2) from None
        except (SolveError, KeyboardInterrupt, MemoryError) as error:
            _report_no_answer(error, as_json=bool(options.get("as_json")))
            raise typer.Exit(1) from None

    return run


def _report_no_answer(error: BaseException, *, as_json: bool) -> None:
    """Say why a command ended without an answer, and give the best interval that it verified."""
    if isinstance(error, Interrupted):
        message = f"interrupted. {error.sentence}"
    elif isinstance(error, KeyboardInterrupt):
        message = "interrupted"
    elif isinstance(error, MemoryError):
        message = "out of memory"
    else:
        message = str(error)
    note(f"error: {message}")
    if as_json:
        bounds = getattr(error, "lower", 0.0), getattr(error, "upper", 1.0)
        # The bounds of a proof are fractions, which JSON can hold only as text.
        lower, upper = (bound if isinstance(bound, float) else str(bound) for bound in bounds)
        print(to_json({"ok": False, "error": message, "lower": lower, "upper": upper}), end="")


def solver_chatter() -> AbstractContextManager[object]:
    """Send whatever a solver prints to standard error, so that it does not mix with the result.

    SCS prints some of its warnings even when it is told to be silent.
    """
    return redirect_stdout(sys.stderr)


def finish_with_progress(plan: Plan) -> Result:
    """Solve, and show the verified duality gap from time to time."""
    console, due = Console(stderr=True), time.perf_counter() + _PROGRESS_INTERVAL
    with solver_chatter(), console.status(Text(f"solving with {plan.name}")) as status:

        def watch(run: Run[Any], proposal: Offer[Any]) -> None:
            nonlocal due
            if (before := time.perf_counter()) < due or proposal.gap <= run.request.tol:
                return
            run.examine(proposal)
            now = time.perf_counter()
            due = now + max(_PROGRESS_INTERVAL, _SOLVING_OVER_REPORTING * (now - before))
            line = (
                f"{run.name}: verified gap {run.gap():.1e} after "
                f"{run.request.clock.elapsed():.0f} s, aiming for {run.request.tol:g}"
            )
            if console.is_terminal:
                status.update(Text(line))
            else:
                note(line)

        return plan.finish(watch)
