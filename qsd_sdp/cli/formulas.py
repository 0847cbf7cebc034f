"""The command `qsd formula`, which looks for a counterexample to a claimed formula."""

from functools import partial
from typing import Annotated, Any

import typer

from qsd_sdp.analysis.formula import check_formula
from qsd_sdp.analysis.true_values import accurate_member
from qsd_sdp.cli.arguments import AsJson, Reading, family, prepare_output
from qsd_sdp.cli.task_option import Question, TaskName
from qsd_sdp.cli.terminal import conclude, note, solver_chatter
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, require_extra
from qsd_sdp.family import Family
from qsd_sdp.inputs.parameters.domains import read_domain
from qsd_sdp.inputs.parameters.grids import WHOLE, as_number, read_grid
from qsd_sdp.tasks import Task


def formula(
    source: Annotated[
        str,
        typer.Argument(metavar="FAMILY", help="A family's file, or a named family with --vary."),
    ],
    reading: Reading,
    claim: Annotated[
        str,
        typer.Option(
            metavar="EXPR",
            help="It may use max, min and cases(VALUE, CONDITION, ..., OTHERWISE).",
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="A parameter's range, or a list of its values."),
    ] = None,
    task: TaskName = None,
    error: Annotated[
        bool, typer.Option("--error", help="The claim is the error probability.")
    ] = False,
    samples: Annotated[int, typer.Option(help="Points, besides the corners and a search.")] = 200,
    seed: Annotated[int, typer.Option(help="The seed of the sample.")] = 0,
    tol: Annotated[
        float, typer.Option(help="The relative deviation, and width of interval, that is allowed.")
    ] = 1e-9,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="A picture: .png, .svg or .pdf."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Look for a counterexample to a formula."""
    prepare_output(output, [source], ".png", ".svg", ".pdf")
    domain = dict(map(_varied, vary or ()))
    question = Question.read(task, domain)
    build = family(
        source, *(name for name in domain if name not in ("copies", *question.parameters()))
    )
    domain = {**getattr(build.func, "domain", {}), **domain, **_fixed(build)}
    if not domain:
        raise InputError("say what varies, as in --vary overlap=0:1")
    moving = [name for name, axis in read_domain(domain).items() if axis(0) != axis(1)]
    if output:
        require_extra("plot", "matplotlib")
        if len(moving) not in (1, 2):
            raise InputError(f"a picture needs one or two parameters that vary, not {len(moving)}")

    def member(**values: Any) -> Task:
        options = {name: values.pop(name) for name in question.parameters() if name in values}
        copies = values.pop("copies", None)
        ensemble = reading.adjusted(accurate_member(build, tol, **values))
        return question.about(ensemble if copies is None else ensemble.copies(copies), **options)

    with solver_chatter():
        result = check_formula(
            member,
            claim,
            domain,
            samples=samples,
            seed=seed,
            tol=tol,
            quantity="p_error" if error else "p_guess",
        )
    if output:
        from qsd_sdp.teaching.plots.figures import draw, save_figure

        label = "error probability" if error else question.kind.quantity
        save_figure(draw("claim", result, moving, label), output)
        note(f"wrote {output}")
    internal = ("trials", "first_refusal")
    fields = {name: value for name, value in vars(result).items() if name not in internal}
    conclude(result.ok, as_json, lambda: fields, result.to_blocks)


def _fixed(build: partial[Ensemble]) -> dict[str, Any]:
    """The parameters that FILE:p=1/3 fixes. Their values replace their ranges in the file."""
    return build.keywords if isinstance(build.func, Family) else {}


def _varied(text: str) -> tuple[str, Any]:
    """Read one --vary as a name and its part of a domain: a set, a `range` or (low, high)."""
    name, values = read_grid(text, whole=WHOLE, points=2)
    if ":" not in text:
        return name, set(map(as_number, values))
    return name, range(int(values[0]), int(values[1]) + 1) if name in WHOLE else tuple(values)
