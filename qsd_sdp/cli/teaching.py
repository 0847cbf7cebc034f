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


class PlotKind(StrEnum):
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
        PlotKind | None,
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
            metavar="N",
            help="For a map: the number of cells along each axis, 80 by default. "
            "More cells find thinner regions.",
        ),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(
            metavar="ELEVATION,AZIMUTH",
            help="Draw in 3-D, as seen from this direction. The elevation is in degrees above "
            "the x-y plane, and the azimuth in degrees from +x towards +y.",
        ),
    ] = None,
    typeset: Typeset = False,
    as_json: AsJson = False,
) -> None:
    """Draw the balls, the Bloch sphere, the bounds or a map."""
    prepare_output(output, [source], ".png", ".svg", ".pdf")
    from qsd_sdp.teaching.plots.figures import draw, save_figure

    if vary or kind is PlotKind.map:
        if kind not in (None, PlotKind.map) or len(vary or ()) != 2:
            raise InputError(
                "a map, and only a map, needs --vary twice: --vary p=0:1/2 --vary angle=0:pi/2"
            )
        options = _plot_options(PlotKind.map, resolution, view, typeset)
        ranges = [_parse_range(text) for text in vary or ()]
        build = family(source, *(name for name, _ in ranges))
        figure = draw(
            PlotKind.map,
            lambda **values: reading.adjusted(build(**values)),
            dict(ranges),
            **options,
        )
    else:
        ensemble = reading.load(source)
        kind = kind or (PlotKind.interior if ensemble.dim == 2 else PlotKind.bounds)
        figure = draw(kind, ensemble, **_plot_options(kind, resolution, view, typeset))
    save_figure(figure, output)
    note(f"wrote {output}")
    conclude(True, as_json, lambda: {"output": output}, list)


def _plot_options(
    kind: PlotKind, resolution: int | None, view: str | None, typeset: bool
) -> dict[str, object]:
    """Return the keywords for `draw`. Refuse --resolution or --view where it has no effect."""
    options: dict[str, object] = {}
    # The plot of the bounds shows no labels, so it has nothing to typeset.
    if kind is not PlotKind.bounds:
        options["typeset"] = typeset
    if resolution is not None:
        if kind is not PlotKind.map:
            raise InputError("--resolution is for a map, which needs --vary twice")
        options["resolution"] = resolution
    if view is not None:
        if kind not in (PlotKind.interior, PlotKind.enclosing, PlotKind.bloch):
            raise InputError(f"--view is for interior, enclosing and bloch; {kind} is always flat")
        # The expression parser would convert 30° to radians, but the view is wanted in degrees.
        options["view"] = view.replace("°", "").split(",")
    return options


def _parse_range(text: str) -> tuple[str, list[str]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"--vary takes NAME=LOW:HIGH, not {excerpt(text)}")
    return name.strip(), ends.split(":")
