"""The command derive."""

from typing import Annotated, Any

import typer

from qsd_sdp import proof
from qsd_sdp.cli.arguments import AsJson, family_file, prepare_output
from qsd_sdp.cli.terminal import conclude, note
from qsd_sdp.errors import InputError
from qsd_sdp.family import Family
from qsd_sdp.files.disk import write_text


def derive(
    source: Annotated[str, typer.Argument(metavar="FAMILY", help="The file of a qubit family.")],
    samples: Annotated[int, typer.Option(help="Points at which to look for pieces.")] = 300,
    seed: Annotated[int, typer.Option(help="Of the sample.")] = 0,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop, and give the pieces so far.")
    ] = 60,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE.tex", help="Save it as LaTeX.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Derive P_guess of a qubit family, piece by piece."""
    prepare_output(output, [source], ".tex")
    if family_file(source) not in (None, source):
        raise InputError("to derive with a parameter fixed, give it one value in the file's domain")
    result = proof.derive(Family.load(source), samples=samples, seed=seed, time_limit=time_limit)
    if output:
        write_text(output, [result.latex, "\n"])
        note(f"wrote {output}")

    def fields() -> dict[str, Any]:
        pieces = [
            {"value": str(piece.value), "condition": str(piece.condition), "guessed": piece.guessed}
            for piece in result.pieces
        ]
        return {
            "complete": result.complete,
            "formula": str(result.formula),
            "latex": result.latex,
            "pieces": pieces,
            "points": result.points,
            "timed_out": result.timed_out,
            "uncovered": result.uncovered,
        }

    conclude(result.complete, as_json, fields, result.to_blocks)
