"""Ensembles as JSON."""

import json
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import located
from qsd_sdp.files.names import meaning, understand
from qsd_sdp.inputs import expressions
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Entry, Numbers, as_text, to_entry, to_numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.validation import Digits

FORMAT = 1


def parse(text: str, **options: Any) -> Any:
    """Parse JSON. An object becomes a tuple of pairs, so that a repeated key is not lost."""
    try:
        return json.loads(text, object_pairs_hook=tuple, **options)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = (
            "the JSON ends too early; the file may be cut short"
            if cut
            else f"not valid JSON ({error.msg})"
        )
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("an integer in the JSON has too many digits") from None


def fields(node: Any, path: str, known: Collection[str]) -> dict[str, Any]:
    """An object's values by their standard names."""
    if not isinstance(node, tuple):
        raise InputError(f"{path}: expected an object with keys from {', '.join(known)}")
    with located(str, path):
        found = understand(((key, meaning(key)) for key, _ in node), known, "key")
    return {name: node[position][1] for name, position in found.items()}


def require_format(node: Any) -> None:
    """Checked before anything else, since a newer format may have keys that this one lacks."""
    for key, version in node if isinstance(node, tuple) else ():
        if meaning(key) == "format":
            check_version(version, "$.format")


def check_version(version: Any, path: str) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"{path}: expected the number {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"{path}: format {version} is newer than this release reads ({FORMAT}); upgrade qsd-sdp"
        )


def numbers(node: Any, path: str, depth: int) -> Numbers:
    """Lists of numbers, at most `depth` deep."""
    entries = _entries(node, path, depth)
    with located(str, path):
        return to_numbers(entries)


def _entries(node: Any, path: str, depth: int) -> Any:
    if isinstance(node, list):
        if depth == 0:
            raise InputError(f"{path}: expected a number, but the lists are nested deeper")
        return [
            item if type(item) is float else _entries(item, f"{path}[{k}]", depth - 1)
            for k, item in enumerate(node)
        ]
    if isinstance(node, tuple):
        parts = fields(node, path, ("re", "im"))
        if not parts or any(isinstance(part, list | tuple) for part in parts.values()):
            raise InputError(f"{path}: expected a number for 're' and for 'im'")
        real, imaginary = (
            _entries(parts.get(key, 0.0), f"{path}.{key}", 0) for key in ("re", "im")
        )
        if isinstance(real, str) or isinstance(imaginary, str):
            return f"({as_text(real)})+({as_text(imaginary)})*i"
        return complex(real, imaginary)
    if node is None or isinstance(node, bool):
        raise InputError(f"{path}: expected a number, not {json.dumps(node)}")
    with located(str, path):
        return to_entry(node)


def read_ensemble(text: str, normalize: bool) -> Contents:
    root = parse(text)
    require_format(root)
    top, states = _layout(root)
    given = [_state(state, f"$.states[{index}]") for index, state in enumerate(states)]
    priors, labels = _column(top, states, "prior"), _column(top, states, "label")
    odds = None
    if priors:
        if None in priors:
            index = priors.index(None)
            raise InputError(
                f"$.states[{index}]: it has no prior, but others do; give all of them or none"
            )
        place = "$.priors[{}]" if "prior" in top else "$.states[{}].prior"
        odds = to_numbers(
            [_entries(prior, place.format(index), 0) for index, prior in enumerate(priors)]
        )
    for index, label in enumerate(labels or ()):
        if isinstance(label, list | tuple | bool):
            raise InputError(f"$.states[{index}].label: expected text")
        labels[index] = index if label is None else label
    if not isinstance(top.get("normalize", False), bool):
        raise InputError("$.normalize: expected true or false")
    with located("$.states[{}]".format, "$.states"):
        return assemble(
            given,
            odds,
            labels=labels or None,
            normalize=normalize or top.get("normalize", False),
            digits=_digits(text, given),
        )


def _layout(root: Any) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    top = {"states": root} if isinstance(root, list) else None
    top = top or fields(root, "$", ("format", "states", "prior", "label", "normalize"))
    if not isinstance(top.get("states"), list):
        raise InputError(
            '$.states: expected a list of states, such as [{"ket": [1, 0]}, {"bloch": [1, 0, 0]}]'
        )
    if isinstance(top.get("label"), str):  # The ensemble's own name.
        del top["label"]
    known = (*FORMS, "prior", "label")
    return top, [
        fields(state, f"$.states[{index}]", known) for index, state in enumerate(top["states"])
    ]


def _column(top: dict[str, Any], states: list[dict[str, Any]], name: str) -> list[Any]:
    """Each state's prior or label, from the states or from one list beside them.

    Empty if there is none.
    """
    own = any(name in state for state in states)
    if name not in top:
        return [state.get(name) for state in states] if own else []
    if own:
        raise InputError(f"$.{name}s: they are given here and in the states too; keep one")
    if not isinstance(top[name], list) or len(top[name]) != len(states):
        raise InputError(
            f"$.{name}s: expected a list with one {name} for each of the {len(states)} states"
        )
    return list(top[name])


def _state(state: dict[str, Any], path: str) -> Given:
    names = [name for name in FORMS if name in state]
    if len(names) != 1:
        raise InputError(
            f"{path}: expected exactly one of {', '.join(map(repr, FORMS))}, but found "
            f"{excerpt(names)}"
        )
    (name,) = names
    form = FORMS[name]
    found = numbers(state[name], f"{path}.{name}", depth=form.axes)
    if not form.dim_of(found.values.shape):
        raise InputError(f"{path}.{name}: expected {form.described}")
    return Given(form, found)


def _digits(text: str, given: list[Given]) -> Digits:
    """If something is off, parse again, keeping each number as it was typed."""

    @cache
    def typed() -> tuple[dict[str, Any], list[dict[str, Any]]]:
        return _layout(parse(text, parse_float=str))

    def errors(node: Any) -> Any:
        if isinstance(node, list):
            return [errors(item) for item in node]
        if isinstance(node, tuple):
            return sum(errors(part) for key, part in node if meaning(key) in ("re", "im"))
        return expressions.typed_error(node) if isinstance(node, str) else 0.0

    return Digits(
        lambda rows: np.array([errors(typed()[1][row][given[row].form.form]) for row in rows]),
        lambda: float(sum(errors(_column(*typed(), "prior")))),
    )


def ensemble_lines(contents: Contents) -> Iterator[str]:
    """The file, one state a line."""
    normalize = ', "normalize": true' if contents.source and contents.source.normalize else ""
    yield f'{{"format": {FORMAT}{normalize}, "states": ['
    for index, state in enumerate(state_objects(contents)):
        yield ",\n  " if index else "\n  "
        yield json.dumps(state, ensure_ascii=False)
    yield "\n]}\n"


def state_objects(contents: Contents) -> Iterator[dict[str, Any]]:
    """Each state as its JSON object.

    A double stays a JSON number, and an exact number is a string.
    """
    source, states = contents.source, contents.states
    priors: Any = source.priors if source else states.weights.tolist()
    for index in range(len(states)):
        form, values = source.states[index] if source else (type(states), states.data[index])
        state: dict[str, Any] = {"label": contents.labels[index]} if contents.labels else {}
        if priors is not None:
            state["prior"] = _spelled(priors[index])
        yield state | {form.form: _spelled(values)}


def _spelled(value: Array | list[Any] | Entry) -> Any:
    if isinstance(value, np.ndarray | list):
        return [_spelled(item) for item in (value if isinstance(value, list) else value.tolist())]
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag} if value.imag else value.real
    return value
