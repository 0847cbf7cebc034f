"""Write an ensemble as JSON. A double is a JSON number, and an exact number is a string."""

import json
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING
from typing import Any

import numpy as np

from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions import Entry
from qsd_sdp.files.json.jsontext import FORMAT
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.stated.source import PRINTED_DIGITS, Source, is_short, significant_digits


def ensemble_lines(contents: Contents) -> Iterator[str]:
    """The file, one state a line."""
    source = contents.source
    yield f'{{"format": {FORMAT}'
    if source.normalize:
        yield ', "normalize": true'
    if source.copies > 1:
        yield f', "copies": {source.copies}'
    if source.radius:
        yield f', "radius": "{display.decimal(source.radius, 3, ROUND_CEILING)}"'
    yield from _listed("states", state_objects(source, contents.labels))
    if source.gram is not None:
        yield from _listed("gram", map(as_json, source.gram))
    yield "}\n"


def state_objects(source: Source, labels: Sequence[str] | None) -> Iterator[dict[str, Any]]:
    for index, (form, entries) in enumerate(source.states):
        state: dict[str, Any] = {"label": labels[index]} if labels else {}
        if source.priors is not None:
            state["prior"] = as_json(source.priors[index])
        yield state | {form.form: as_json(entries)}


def as_json(value: Array | list[Any] | Entry) -> Any:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag} if value.imag else value.real
    return value


def _listed(key: str, items: Iterator[Any]) -> Iterator[str]:
    yield f', "{key}": ['
    for index, item in enumerate(items):
        yield ",\n  " if index else "\n  "
        yield _text(item)
    yield "\n]"


def _text(node: Any) -> str:
    if isinstance(node, float):
        return _in_full(node)
    if isinstance(node, list):
        return f"[{', '.join(map(_text, node))}]"
    if isinstance(node, dict):
        return "{" + ", ".join(f'"{key}": {_text(value)}' for key, value in node.items()) + "}"
    return json.dumps(node, ensure_ascii=False)


def _in_full(double: float) -> str:
    """Written as 0.6, the double nearest to 3/5 would be read back as 3/5 exactly."""
    shortest = repr(double)
    if significant_digits(shortest) >= PRINTED_DIGITS or is_short(double):
        return shortest
    return f"{double:#.17g}"
