"""The commands prove and recheck."""

import json
from typing import Annotated, Any

import typer

from qsd_sdp import proof
from qsd_sdp.cli.arguments import AsJson, Normalize, Source, TimeLimit, load, prepare_output
from qsd_sdp.cli.terminal import conclude, note
from qsd_sdp.core.display import Table
from qsd_sdp.errors import InputError
from qsd_sdp.files import documents
from qsd_sdp.files.disk import about, read_file
from qsd_sdp.inputs import expressions
from qsd_sdp.proof import checker, proving

_VERDICTS = {
    "proved": "PROVED: P_guess equals {claim}.",
    "refuted": "REFUTED: P_guess is not {claim}.",
    "consistent": (
        "CONSISTENT: {claim} agrees with P_guess to {digits} digits. Equality was not decided."
    ),
}


def prove(
    source: Source,
    digits: Annotated[
        int, typer.Option(metavar="N", help="The bounds will be less than 10^-N apart.")
    ] = 30,
    claim: Annotated[
        str | None, typer.Option(metavar="EXPR", help='A value to judge, such as "2/3".')
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save the proof, for qsd recheck."),
    ] = None,
    time_limit: TimeLimit = None,
    normalize: Normalize = False,
    as_json: AsJson = False,
) -> None:
    """Give rigorous bounds and, for qubits, the exact answer."""
    prepare_output(output, source)
    if claim is not None:
        expressions.canonical(claim)
    result = proof.prove(load(source, normalize), digits=digits, time_limit=time_limit)
    verdict = None if claim is None else result.judge(claim)
    if output:
        result.save(output)
        note(f"wrote {output}")

    def fields() -> dict[str, Any]:
        def texts(matrix: Any) -> list[list[str]]:
            return [list(map(str, row)) for row in matrix.tolist()]

        known = result.exact is not None
        return {side: result.document[side] for side in ("lower", "upper")} | {
            "digits": digits,
            "exact": str(result.exact) if known else None,
            "latex": result.latex,
            "sigma": texts(result.sigma) if known else None,
            "povm": result.povm and list(map(texts, result.povm)),
            "roles": result.roles,
            "statement": result.statement,
            "claim": verdict,
        }

    closing = [_VERDICTS[verdict].format(claim=claim, digits=digits)] if verdict else []
    conclude(verdict != "refuted", as_json, fields, lambda: [*result.to_blocks(), *closing])


def recheck(
    path: Annotated[
        str,
        typer.Argument(metavar="PROOF", help="A file from qsd prove -o, or - for standard input."),
    ],
    as_json: AsJson = False,
) -> None:
    """Confirm a saved proof in exact arithmetic, with no solver."""
    document = _read_proof(path)
    try:
        checker.recheck(document)
        failure = None
    except checker.Invalid as error:
        failure = str(error)
    bounds = {side: document[side] for side in ("lower", "upper")}
    conclude(
        failure is None,
        as_json,
        lambda: (
            {"ok": failure is None, "error": failure}
            | (dict.fromkeys(bounds) if failure else bounds)
        ),
        lambda: (
            [f"NOT PROVED: {failure}."]
            if failure
            else [
                Table((), list(bounds.items())),
                "PROVED: these bounds hold for the ensemble in the file.",
            ]
        ),
    )


def _read_proof(path: str) -> dict[str, Any]:
    """Refuse what is no proof, or is past the limits of one, before the checker starts."""
    with about(path):
        kind, text = read_file(path)
        if kind != "json" or not isinstance(text, str):
            raise InputError("this is not a proof; a proof is a JSON file written by qsd prove -o")
        documents.require_format(root := documents.parse(text))
        keys = ("format", "statement", "lower", "upper", "ensemble", "povm", "sigma")
        if not isinstance(root, tuple) or not {key for key, _ in root} >= set(keys) - {"statement"}:
            raise InputError(f"this is not a proof; a proof has the keys {', '.join(keys)}")
        documents.fields(root, "$", keys)
        document: dict[str, Any] = json.loads(text)
        proving.require_size(*_size(document["ensemble"]))
    return document


def _size(ensemble: Any) -> tuple[int, int]:
    states = ensemble.get("states") if isinstance(ensemble, dict) else None
    if not isinstance(states, list) or not all(isinstance(state, dict) for state in states):
        raise InputError("$.ensemble.states: expected a list of states")
    rows = [state.get("ket", state.get("matrix")) for state in states]
    return len(states), max((len(row) for row in rows if isinstance(row, list)), default=2)
