"""The commands explain, lesson and plot."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from qsd_sdp import teaching
from qsd_sdp.cli.arguments import AsJson, Reading, Source, family, prepare_output
from qsd_sdp.cli.terminal import conclude, note
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import write_text
from qsd_sdp.teaching.lesson import lesson_page


class Kind(StrEnum):
    interior = "interior"
    enclosing = "enclosing"
    bloch = "bloch"
    equidistant = "equidistant"
    cones = "cones"
    bounds = "bounds"
    map = "map"


Typeset = Annotated[
    bool, typer.Option("--typeset", help=r"Typeset labels such as $|\psi_1\rangle$.")
]


def explain(
    source: Source,
    reading: Reading,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE.html", help="Write a page that works offline."
        ),
    ] = None,
    typeset: Typeset = False,
    as_json: AsJson = False,
) -> None:
    """Work through SDP duality with this ensemble's numbers."""
    prepare_output(output, [source], ".html", ".htm")
    result = teaching.explain(reading.load(source), typeset=typeset)
    if output:
        result.save(output)
        note(f"wrote {output}")

    def fields() -> dict[str, Any]:
        ladder = [rung._asdict() for rung in result.ladder]
        return {
            "solution": result.solution.fields(),
            "roles": result.roles,
            "ladder": ladder,
        }

    conclude(True, as_json, fields, list if output else result.to_blocks)


def lesson(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE.html", help="Where to write it.")
    ] = "lesson.html",
    as_json: AsJson = False,
) -> None:
    """Write an interactive lesson on duality: one page that works offline."""
    prepare_output(output, [], ".html", ".htm")
    write_text(output, [lesson_page()])
    note(f"wrote {output}")
    conclude(True, as_json, lambda: {"output": output}, list)


def plot(
    source: Source,
    reading: Reading,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    kind: Annotated[
        Kind | None,
        typer.Option(
            help="The default is interior for qubits, map with --vary, and otherwise bounds."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH",
            help="For a map: give two of a family's parameters, as in p=0:1/2.",
        ),
    ] = None,
    resolution: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="For a map: cells a side, 80 by default. More find thinner regions."
        ),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(
            metavar="ELEVATION,AZIMUTH",
            help="Draw in 3-D, from this side: degrees above the x-y plane, and from +x to +y.",
        ),
    ] = None,
    typeset: Typeset = False,
    as_json: AsJson = False,
) -> None:
    """Draw the balls, the Bloch sphere, the bounds or a map."""
    prepare_output(output, [source], ".png", ".svg", ".pdf")
    from qsd_sdp.teaching.plots.figures import draw, save_figure

    if vary or kind is Kind.map:
        if kind not in (None, Kind.map) or len(vary or ()) != 2:
            raise InputError(
                "a map, and only a map, needs --vary twice: --vary p=0:1/2 --vary angle=0:pi/2"
            )
        options = _options(Kind.map, resolution, view, typeset)
        ranges = [_range(text) for text in vary or ()]
        build = family(source, *(name for name, _ in ranges))
        figure = draw(
            Kind.map, lambda **values: reading.adjusted(build(**values)), dict(ranges), **options
        )
    else:
        ensemble = reading.load(source)
        kind = kind or (Kind.interior if ensemble.dim == 2 else Kind.bounds)
        figure = draw(kind, ensemble, **_options(kind, resolution, view, typeset))
    save_figure(figure, output)
    note(f"wrote {output}")
    conclude(True, as_json, lambda: {"output": output}, list)


def _options(
    kind: Kind, resolution: int | None, view: str | None, typeset: bool
) -> dict[str, object]:
    """The keywords for a plot. An option that would have no effect on the picture is refused."""
    options: dict[str, object] = {}
    if kind is not Kind.bounds:  # It shows no labels.
        options["typeset"] = typeset
    if resolution is not None:
        if kind is not Kind.map:
            raise InputError("--resolution is for a map, which needs --vary twice")
        options["resolution"] = resolution
    if view is not None:
        if kind not in (Kind.interior, Kind.enclosing, Kind.bloch):
            raise InputError(f"--view is for interior, enclosing and bloch; {kind} is always flat")
        # To an expression, a degree sign means radians. These numbers are degrees already.
        options["view"] = view.replace("°", "").split(",")
    return options


def _range(text: str) -> tuple[str, list[str]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"--vary takes NAME=LOW:HIGH, not {excerpt(text)}")
    return name.strip(), ends.split(":")
