"""The command bench."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qsd_sdp.cli.signals import sigterm_as_interrupt
from qsd_sdp.cli.terminal import note, show
from qsd_sdp.core.display import Table, visible
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.errors import InputError, require_extra
from qsd_sdp.files.disk import about

if TYPE_CHECKING:
    from qsd_sdp.bench.contestants.roster import Contestant

Rows = Sequence[dict[str, Any]]

#: For each mode: the seconds for which a fast contestant is called repeatedly in one round, and the
#: number of rounds.
_REPETITION = {"smoke": (0.0, 1), "quick": (0.03, 2), "full": (0.05, 5)}
_MAX_MESSAGES = 3  # At most this many different error messages are shown for one contestant.


@dataclass(frozen=True, kw_only=True)
class Host:
    """The program that runs the command. A host other than `qsd` may add to the benchmark."""

    name: str = "qsd bench"
    #: Contestants that run beside the built-in ones.
    contestants: Sequence["Contestant"] = ()
    #: A function that takes the rows, and returns further paragraphs for the report.
    sections: Callable[[Rows], Iterable[str]] | None = None


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def bench(
    context: typer.Context,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run a subset that takes a few minutes.")
    ] = False,
    smoke: Annotated[
        bool, typer.Option("--smoke", help="Run two instances, to see that everything works.")
    ] = False,
    instance: Annotated[
        list[str] | None, _option("--instance", "PATTERN", "Run only these, as in 'mixed-n2-*'.")
    ] = None,
    folder: Annotated[
        Path | None,
        _option("--folder", "FOLDER", "Use the ensemble files in this folder as instances."),
    ] = None,
    only: Annotated[
        list[str] | None, _option("--only", "NAME", "Run only these of the built-in contestants.")
    ] = None,
    add: Annotated[
        list[str] | None, _option("--add", "MODULE:FUNCTION", "Enter your own solver.")
    ] = None,
    sdpa: Annotated[
        list[str] | None,
        _option("--sdpa", "COMMAND", 'A program that reads SDPA: "csdp {problem} {solution}".'),
    ] = None,
    seconds: Annotated[float, typer.Option(help="The time limit for one call of a solver.")] = 40,
    gigabytes: Annotated[float, typer.Option(help="The memory limit for one solver.")] = 4,
    out: Annotated[
        Path | None,
        _option("--out", "FOLDER", "Write the results here. An unfinished run in it is resumed."),
    ] = None,
    just_list: Annotated[
        bool, typer.Option("--list", help="Name the instances and contestants, and stop.")
    ] = False,
) -> None:
    """Race solvers, yours too, and judge every answer with the verifier."""
    require_extra("bench", "matplotlib", "psutil")
    from qsd_sdp.bench import plan, suite
    from qsd_sdp.bench.reporting import report
    from qsd_sdp.bench.runner import Limits

    if quick and smoke:
        raise InputError("give either --quick or --smoke, not both")
    host, mode = context.obj or Host(), "smoke" if smoke else "quick" if quick else "full"
    instances = plan.instances(mode, instance or (), folder)
    entrants = plan.contestants(only or (), add or (), sdpa or (), host.contestants)
    if just_list:
        print("Instances:", *(visible(each.name) for each in instances))
        print("\nContestants:", *(visible(each.name) for each in entrants))
        return
    patience, rounds = _REPETITION[mode]
    limits = Limits(
        seconds=positive_number("--seconds", seconds),
        gigabytes=positive_number("--gigabytes", gigabytes),
        patience=patience,
        rounds=rounds,
    )
    out = out or Path("benchmark-results") / (mode if folder is None else f"own-{mode}")
    stamp = {"command": f"{host.name} {_given_options(context)}".strip(), "limits": asdict(limits)}
    with about(out):
        out.mkdir(parents=True, exist_ok=True)
        if (out / "README.md").exists() and not (out / "rows.jsonl").exists():
            raise InputError(
                "it has a README.md that the report would replace; choose another --out"
            )
    try:
        with sigterm_as_interrupt():
            rows = suite.complete(out / "rows.jsonl", instances, entrants, limits, stamp)
    except KeyboardInterrupt:
        note("interrupted; the same command resumes")
        raise typer.Exit(1) from None
    path = report.write(rows, out, host.sections)

    asked = {(each.name, entrant.name) for each in instances for entrant in entrants}
    rows = [row for row in rows if (row["instance"], row["contestant"]) in asked]
    show([Table(*report.summary(rows))])
    rows_of = {
        each.name: [row for row in rows if row["contestant"] == each.name] for each in entrants
    }
    for name, own_rows in rows_of.items():
        _show_failures(name, own_rows)
    print(f"wrote {visible(str(path))}")
    if any(each.user_supplied and _never_answered(rows_of[each.name]) for each in entrants):
        raise typer.Exit(1)


def _given_options(context: typer.Context) -> str:
    """The options that differ from their defaults, as they would be typed in a shell."""
    words = []
    for option in context.command.params:
        value, (flag, *_) = context.params.get(str(option.name)), option.opts
        if value is True:
            words.append(flag)
        elif value and value != option.default:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, f"{each:g}" if isinstance(each, float) else str(each)]
    return shlex.join(words)


def _show_failures(name: str, rows: Rows) -> None:
    """Say why a contestant failed or is missing. `rows` are the rows of this contestant."""
    failures = Counter(
        (row["status"], row["detail"]) for row in rows if row["status"] in ("error", "missing")
    )
    for (status, detail), count in failures.most_common(_MAX_MESSAGES):
        where = f" on {count} of {len(rows)} instances" if status == "error" else ""
        note(f"{status}: {name}{where}: {detail}")


def _never_answered(rows: Rows) -> bool:
    """Whether a contestant was given some instances, and answered none of them."""
    return bool(rows) and all(row["status"] != "answered" for row in rows)
