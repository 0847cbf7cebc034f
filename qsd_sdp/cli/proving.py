"""The commands prove and recheck."""

from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Annotated, Any

import typer

from qsd_sdp import expressions, proof
from qsd_sdp.cli.arguments import AsJson, Reading, Source, TimeLimit, prepare_output
from qsd_sdp.cli.terminal import conclude, note
from qsd_sdp.core import display
from qsd_sdp.core.display import Table
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import about, read_bytes, refuse_other_format
from qsd_sdp.files.operators import read_exact_povm
from qsd_sdp.proof import checker
from qsd_sdp.proof.claims import Assessment
from qsd_sdp.proof.result import assessment, is_latex


def prove(
    source: Source,
    reading: Reading,
    digits: Annotated[
        int, typer.Option(metavar="N", help="The bounds will be less than 10^-N apart.")
    ] = 30,
    claim: Annotated[
        str | None, typer.Option(metavar="EXPR", help='A value to judge, such as "2/3".')
    ] = None,
    povm: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your exact effects, to judge: JSON.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the proof for qsd recheck, or as .tex."
        ),
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Give rigorous bounds and, where one is found, the exact answer."""
    prepare_output(output, [source])
    if output is not None and not is_latex(output):
        refuse_other_format(output, "a proof")
    if claim is not None:
        expressions.canonical(claim)
    ensemble = reading.load(source)
    effects = None if povm is None else read_exact_povm(povm, ensemble.dim, ensemble.labels)
    result = proof.prove(ensemble, digits=digits, time_limit=time_limit)
    judged = None if claim is None else assessment(result, claim)
    on_povm = None
    if effects is not None:
        from qsd_sdp.proof.povms import judge_povm

        on_povm = judge_povm(result, effects, list(ensemble.labels))
    if output:
        result.save(output)
        note(f"wrote {output}")

    closing = [judged.sentence(claim)] if judged and claim else []
    closing += [on_povm.sentence()] if on_povm else []
    verdicts = {each.verdict for each in (judged, on_povm) if each}
    conclude(
        verdicts.isdisjoint({"refuted", "not-optimal", "not-a-povm"}),
        as_json,
        lambda: _fields(result, judged) | {"your_povm": on_povm and on_povm.verdict},
        lambda: [*result.to_blocks(), *closing],
    )


def _fields(result: proof.Proof, judged: Assessment | None) -> dict[str, Any]:
    def texts(matrix: Any) -> list[list[str]]:
        return [list(map(str, row)) for row in matrix.tolist()]

    miss = judged and judged.miss
    return {
        "lower": result.document["lower"],
        "upper": result.document["upper"],
        "digits": result.digits,
        "input_radius": display.decimal(result.input_radius, 3, ROUND_CEILING),
        "exact": None if result.exact is None else str(result.exact),
        "minimal_polynomial": None if result.root is None else str(result.minimal_polynomial),
        "candidate": None if result.candidate is None else str(result.candidate),
        "latex": result.latex,
        "sigma": None if result.sigma is None else texts(result.sigma),
        "povm": result.povm and list(map(texts, result.povm)),
        "roles": result.roles,
        "statement": result.statement,
        "claim": judged and judged.verdict,
        "miss": display.decimal(miss, 3, ROUND_FLOOR) if miss else None,
        "agreeing_digits": judged and judged.digits,
    }


def recheck(
    path: Annotated[
        str,
        typer.Argument(metavar="PROOF", help="A file from qsd prove -o, or - for standard input."),
    ],
    as_json: AsJson = False,
) -> None:
    """Confirm a saved proof in exact arithmetic, with no solver."""
    # The checker reads the bytes itself, so that it refuses the same files here as on its own.
    failure = None
    with about(path):
        try:
            document = checker.read(read_bytes(path, checker.MAX_BYTES))
            checker.recheck(document)
        except checker.Unreadable as error:
            raise InputError(str(error)) from None
        except checker.Invalid as error:
            failure = str(error)
    if failure:
        fields = {
            "ok": False,
            "error": failure,
            "lower": None,
            "upper": None,
            "slack": None,
            "exact": None,
        }
        conclude(False, as_json, lambda: fields, lambda: [f"NOT PROVED: {failure}."])
        return
    bounds = {side: document[side] for side in ("lower", "upper")}
    exact = checker.exact_statement(document)
    verdict = f"PROVED: these bounds hold for the ensemble in the file. {checker.SLACK_NOTE}"
    exactly = [f"PROVED exactly: {exact}."] if exact else []
    conclude(
        True,
        as_json,
        lambda: {
            "ok": True,
            "error": None,
            **bounds,
            "slack": display.decimal(checker.SLACK, 1),
            "exact": exact,
        },
        lambda: [Table((), list(bounds.items())), verdict, *exactly],
    )
