"""The command bench."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qsd_sdp.cli.terminal import note, show
from qsd_sdp.core.display import Table, visible
from qsd_sdp.core.tolerances import positive_number
from qsd_sdp.errors import InputError, require_extra
from qsd_sdp.files.disk import about

if TYPE_CHECKING:
    from qsd_sdp.bench.contestants.roster import Contestant

Rows = Sequence[dict[str, Any]]

#: By mode: the seconds for which a quick contestant repeats, and the rounds.
_PACE = {"smoke": (0.0, 1), "quick": (0.03, 2), "full": (0.05, 5)}
_MOST_ERRORS = 3  # Different messages that are shown for one contestant.


@dataclass(frozen=True, kw_only=True)
class Host:
    """The program that offers the command, and what it adds to a run."""

    name: str = "qsd bench"
    contestants: Sequence["Contestant"] = ()
    #: From the rows, further paragraphs of the report.
    sections: Callable[[Rows], Iterable[str]] | None = None


def _many(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def bench(
    context: typer.Context,
    quick: Annotated[bool, typer.Option("--quick", help="A subset of a few minutes.")] = False,
    smoke: Annotated[
        bool, typer.Option("--smoke", help="Two instances, to see that everything runs.")
    ] = False,
    instance: Annotated[
        list[str] | None, _many("--instance", "PATTERN", "Only these, as in 'mixed-n2-*'.")
    ] = None,
    folder: Annotated[
        Path | None, _many("--folder", "FOLDER", "Your own instances: its ensemble files.")
    ] = None,
    only: Annotated[
        list[str] | None, _many("--only", "NAME", "Only these of the built-in contestants.")
    ] = None,
    add: Annotated[list[str] | None, _many("--add", "MODULE:FUNCTION", "Your own solver.")] = None,
    sdpa: Annotated[
        list[str] | None,
        _many("--sdpa", "COMMAND", 'A program that reads SDPA: "csdp {problem} {solution}".'),
    ] = None,
    seconds: Annotated[float, typer.Option(help="The limit for one call.")] = 40,
    gigabytes: Annotated[float, typer.Option(help="The limit on memory.")] = 4,
    out: Annotated[
        Path | None, _many("--out", "FOLDER", "For the rows and the report. A run there resumes.")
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
    patience, rounds = _PACE[mode]
    limits = Limits(
        seconds=positive_number("--seconds", seconds),
        gigabytes=positive_number("--gigabytes", gigabytes),
        patience=patience,
        rounds=rounds,
    )
    out = out or Path("benchmark-results") / (mode if folder is None else f"own-{mode}")
    stamp = {"command": f"{host.name} {_words(context)}".strip(), "limits": asdict(limits)}
    with about(out):
        out.mkdir(parents=True, exist_ok=True)
        if (out / "README.md").exists() and not (out / "rows.jsonl").exists():
            raise InputError(
                "it has a README.md that the report would replace; choose another --out"
            )
    try:
        rows = suite.complete(out / "rows.jsonl", instances, entrants, limits, stamp)
    except KeyboardInterrupt:
        note("interrupted; the same command resumes")
        raise typer.Exit(1) from None
    path = report.write(rows, out, host.sections)

    asked = {(each.name, entrant.name) for each in instances for entrant in entrants}
    rows = [row for row in rows if (row["instance"], row["contestant"]) in asked]
    show([Table(*report.summary(rows))])
    silent = [entrant for entrant in entrants if not _show_troubles(entrant.name, rows)]
    print(f"wrote {visible(str(path))}")
    if any(entrant.user_supplied for entrant in silent):
        raise typer.Exit(1)


def _words(context: typer.Context) -> str:
    """The options that were given, spelled out."""
    words = []
    for option in context.command.params:
        value, (flag, *_) = context.params.get(str(option.name)), option.opts
        if value is True:
            words.append(flag)
        elif value and value != option.default:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [flag, f"{each:g}" if isinstance(each, float) else str(each)]
    return shlex.join(words)


def _show_troubles(name: str, rows: Rows) -> bool:
    """Say why a contestant failed or is missing. Return whether it answered anything at all."""
    own = [row for row in rows if row["contestant"] == name]
    troubles = Counter(
        (row["status"], row["detail"]) for row in own if row["status"] in ("error", "missing")
    )
    for (status, detail), count in troubles.most_common(_MOST_ERRORS):
        where = f" on {count} of {len(own)} instances" if status == "error" else ""
        note(f"{status}: {name}{where}: {detail}")
    return not own or any(row["status"] == "answered" for row in own)
