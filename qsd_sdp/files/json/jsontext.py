"""Parse JSON and read the numbers in it. Each error names its place, as in $.states[0].ket."""

import json
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import numpy as np

from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import read_number
from qsd_sdp.files.disk import placed
from qsd_sdp.files.names import meaning, understand
from qsd_sdp.inputs.conversion import Numbers, as_text, to_entry, to_numbers
from qsd_sdp.inputs.stated.source import decimal_entry, has_doubles, prints_doubles

#: The version of the file format for ensembles and results, which this release reads and writes.
FORMAT = 1

# The measured memory that reading takes, in bytes for each character of the text, for each value,
# and for each object that describes a state.
_CHARACTER_BYTES = 4
_VALUE_BYTES = 100
_OBJECT_BYTES = 1200


def parse(text: str, parse_float: Callable[[str], Any] = float) -> Any:
    """Parse JSON. An object becomes a tuple of pairs, so that a repeated key is not lost."""
    states = max(0, text.count("{") - text.count('"im"'))  # A complex number is an object too.
    size = _CHARACTER_BYTES * len(text) + _VALUE_BYTES * text.count(",") + _OBJECT_BYTES * states
    require_memory(size, "reading this JSON", "Save the ensemble as .npz or CSV, which take less.")
    try:
        return json.loads(text, object_pairs_hook=tuple, parse_float=parse_float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_cause(error)}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("an integer in the JSON has too many digits") from None


def _cause(error: json.JSONDecodeError) -> str:
    """Explain a syntax error. A common one is an expression, such as 1/3, without its quotes."""
    text = error.doc
    if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
        return "the JSON ends too early; the file may be cut short"
    *_, before = re.split(r'[,:\[\]{}"]', text[max(0, error.pos - 40) : error.pos])
    after, *_ = re.split(r'[,:\[\]{}"\n]', text[error.pos : error.pos + 40])
    value = (before + after).strip()
    with suppress(InputError):
        read_number(value)
        return f'not valid JSON; write an expression in quotes, as "{value}"'
    return f"not valid JSON ({error.msg})"


def parse_as_typed(text: str) -> Any:
    """Parse JSON so that 0.1 means 1/10, unless a program printed the decimals as doubles."""
    literals: list[str] = []
    parse(text, literals.append)
    return parse(text, float if prints_doubles(literals) else decimal_entry)


def fields(node: Any, path: str, known: Collection[str]) -> dict[str, Any]:
    """Return a JSON object's values by the standard names of their keys, which must be `known`."""
    if not isinstance(node, tuple):
        raise InputError(f"{path}: expected an object with keys from {', '.join(known)}")
    with placed(path):
        found = understand(((key, meaning(key)) for key, _ in node), known, "key")
    values = [value for _, value in node]
    return {name: values[position] for name, position in found.items()}


def require_format(node: Any) -> None:
    """Refuse a newer format. Call this first, or its new keys would be reported as unknown."""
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


def numbers(node: Any, path: str, *, depth: int) -> Numbers:
    """Read a number, or lists of numbers that are nested at most `depth` deep, into an array."""
    nested = entries(node, path, depth=depth)
    with placed(path):
        return to_numbers(nested)


def entries(node: Any, path: str, *, depth: int = 0) -> Any:
    """Read like `numbers`, but return nested lists in which each number is an `Entry`."""
    if isinstance(node, list):
        if depth == 0:
            raise InputError(f"{path}: expected a number, but the lists are nested deeper")
        return [
            item if type(item) is float else entries(item, f"{path}[{k}]", depth=depth - 1)
            for k, item in enumerate(node)
        ]
    if isinstance(node, tuple):
        return _complex_entry(node, path)
    if node is None or isinstance(node, bool):
        raise InputError(f"{path}: expected a number, not {json.dumps(node)}")
    with placed(path):
        return to_entry(node)


def _complex_entry(node: Any, path: str) -> str | complex:
    """Read {"re": a, "im": b}. The result is exact text unless a part is a rounded double."""
    given = fields(node, path, ("re", "im"))
    if not given or any(isinstance(part, list | tuple) for part in given.values()):
        raise InputError(f"{path}: expected a number for 're' and for 'im'")
    real, imaginary = (entries(given.get(key, 0.0), f"{path}.{key}") for key in ("re", "im"))
    if not isinstance(real, str) and not isinstance(imaginary, str):
        return complex(real, imaginary)
    with placed(path):
        if has_doubles(np.array([real, imaginary], dtype=object)):
            return complex(to_numbers([real, imaginary]).values @ [1, 1j])
        return f"({as_text(real)})+({as_text(imaginary)})*i"
