"""Write an ensemble as JSON. A double is a JSON number, and an exact number is a string."""

import json
from collections.abc import Iterator
from typing import Any

from qsd_sdp.files.json.jsontext import FORMAT
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import is_short
from qsd_sdp.inputs.stated.source import PRINTED_DIGITS, significant_digits


def ensemble_lines(contents: Contents) -> Iterator[str]:
    """The text of the file in pieces, with one state or one row of overlaps on each line."""
    fields = contents.stated.saved_form(contents.labels)
    yield f'{{"format": {FORMAT}'
    for key, value in fields.items():
        if isinstance(value, Iterator):
            yield from _listed(key, value)
        else:
            yield f', "{key}": {_text(value)}'
    yield "}\n"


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
    """A double, with enough digits to be read back as a double.

    The shortest form will not always do: a reader takes 0.6 to mean 3/5 exactly.
    """
    if is_short(double) and double.is_integer():  # "1.0" would count as typed to one decimal.
        return str(int(double))
    shortest = repr(double)
    if significant_digits(shortest) >= PRINTED_DIGITS or is_short(double):
        return shortest
    # From 1e16 on, the general format would end in a bare point, which JSON does not allow.
    return f"{double:#.17g}" if abs(double) < 1e16 else f"{double:.16e}"
