"""A result's fields as JSON, .npz or .mat, and back."""

import json
import math
from typing import Any, BinaryIO

import numpy as np

from qsd_sdp.errors import InputError
from qsd_sdp.files.arrays import array_files
from qsd_sdp.files.disk import Path, atomic, read_file, require_suffix, write_text
from qsd_sdp.files.json import jsontext

Fields = dict[str, Any]

SUFFIXES = (".json", ".npz", ".mat")
_OPERATORS = ("povm", "effects")
_TEXTS = ("labels", "roles", "remarks")
# An array file holds each of these as one JSON text.
_NESTED = ("verification", "timings", "ranks")


def to_json(fields: Fields) -> str:
    """One JSON object, a field a line.

    A complex number is a string such as "0.1-0.2j", and NaN is null.
    """
    lines = (f"  {json.dumps(key)}: {_as_text(value)}" for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _as_text(value: Any) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}j" if value.imag else value.real
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_result(fields: Fields, path: Path) -> None:
    suffix = require_suffix(path, *SUFFIXES)
    if suffix == ".json":
        write_text(path, [to_json(fields)])
        return
    flat: Fields = {
        key: _as_text(value) if isinstance(value, dict) else value
        for key, value in fields.items()
        if value is not None
    }
    with atomic(path) as file:
        if suffix == ".npz":
            np.savez_compressed(file, **flat)
        else:
            _write_mat(file, flat)


def _write_mat(file: BinaryIO, fields: Fields) -> None:
    from scipy.io import savemat

    variables = dict(fields)
    if "support" in fields:
        variables["support"] = fields["support"] + 1  # MATLAB counts from 1.
    for key in variables.keys() & {*_OPERATORS, *_TEXTS}:
        cell = np.empty(len(variables[key]), dtype=object)
        cell[:] = [str(item) if isinstance(item, str) else item for item in variables[key]]
        variables[key] = cell
    savemat(file, variables, do_compression=True)


def read_result(path: Path) -> Fields:
    """The fields that the file has, the same from every format. Operators may still be lists."""
    kind, content = read_file(path)
    if isinstance(content, bytes):
        found = dict(array_files.variables(kind, content))
        return {name: _from_array(name, array_files.readable(found, name), kind) for name in found}
    if kind != "json":
        raise InputError("this is not a result; a result is a .json, .npz or .mat file")
    root = jsontext.parse(content)
    jsontext.require_format(root)
    fields = _with_dictionaries(root) if isinstance(root, tuple) else {}
    return {key: value for key, value in fields.items() if value is not None}


def _with_dictionaries(node: Any) -> Any:
    if isinstance(node, list) and node and isinstance(node[0], tuple):
        return [_with_dictionaries(item) for item in node]
    if not isinstance(node, tuple):
        return node
    if len(dict(node)) != len(node):
        raise InputError("a key is repeated")
    return {key: _with_dictionaries(value) for key, value in node}


def _from_array(name: str, value: Any, kind: str) -> Any:
    if name in _OPERATORS:
        return array_files.cells(value, name) or value
    if name in _TEXTS:
        return array_files.mat_labels(value) if kind == "mat" else value.tolist()
    if name == "support":
        return value.ravel() - 1 if kind == "mat" else value
    if name in ("sigma", "basis") or value.size != 1:
        return value
    if name in _NESTED:
        return _with_dictionaries(jsontext.parse(str(value.item())))
    return value.item()
