"""NumPy and MATLAB files. Nothing in them is unpickled."""

import io
import math
import subprocess
import sys
import zipfile
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, BlochVectors
from qsd_sdp.errors import InputError
from qsd_sdp.files import matlab
from qsd_sdp.files.disk import MAX_BYTES, located
from qsd_sdp.files.jsontext import check_version
from qsd_sdp.files.names import meaning, understand
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.inputs.shapes import Given, read_states

_FORMS = ("states", *FORMS)
_MAX_UNPACKED = 4 * MAX_BYTES


def variables(kind: str, data: bytes) -> list[tuple[str, Any]]:
    """The named arrays in a file. The one array of a .npy file has an empty name."""
    try:
        found = {"npy": lambda data: [("", _npy(data))], "npz": _npz, "mat": _mat}[kind](data)
    except InputError:
        raise
    except Exception as error:  # These libraries report damage through many kinds of exception.
        raise InputError(f"it is cut short, damaged or not a .{kind} file ({error})") from None
    for name, value in found:
        if meaning(name) == "format":
            check_version(value.item() if np.size(value) == 1 else None, "format")
    return found


def _npy(data: bytes) -> Array:
    stream = io.BytesIO(data)
    version = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0
        if version == (1, 0)
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded; save a numeric array"
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise InputError(f"it is cut short: there is too little data for an array of shape {shape}")
    array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    return array


def _npz(data: bytes) -> list[tuple[str, Any]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > _MAX_UNPACKED:
            raise InputError(
                f"unpacked it is larger than the limit of {_MAX_UNPACKED // 2**30} GiB"
            )
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError("it is a zip archive but no .npz file; save a spreadsheet as CSV")
        return [
            (member.filename.removesuffix(".npy"), _npy(archive.read(member))) for member in members
        ]


def _mat(data: bytes) -> list[tuple[str, Any]]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's format 7.3 cannot be read; save with the option -v7")
    command = [sys.executable, "-P", "-W", "ignore", matlab.__file__, str(_MAX_UNPACKED)]
    child = subprocess.run(command, input=data, capture_output=True, check=False)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            said
            if child.returncode == 1 and said
            else "it is damaged: the MATLAB reader crashed on it"
        )
    parts, found = dict(_npz(child.stdout)), []
    for name, value in parts.items():
        if name.endswith("/"):
            cell = np.empty(value, dtype=object)
            for index in range(cell.size):
                cell.reshape(-1)[index] = parts[f"{name}{index}"]
            found.append((name[:-1], cell))
        elif "/" not in name:
            found.append((name, value))
    return found


def cells(array: Any, name: str) -> list[Any] | None:
    """The contents of a MATLAB cell array, or None if this is not one."""
    if not isinstance(array, np.ndarray) or array.dtype != object:
        return None
    if array.size != max(array.shape) and array.size:
        raise InputError(
            f"{name}: a cell array must have one row or one column, not the shape {array.shape}"
        )
    return list(array.flat)


def read_ensemble(kind: str, data: bytes, normalize: bool) -> Contents:
    found = variables(kind, data)
    alias = {"": "states", "arr0": "states"} | ({"x": "states"} if kind == "mat" else {})
    names = [(name, alias.get(meaning(name), meaning(name))) for name, _ in found]
    known = (
        (*_FORMS, "prior", "label", "format")
        if kind != "mat"
        else ("states", "prior", "label", "format")
    )
    places = understand(names, known, "variable")
    forms = [form for form in _FORMS if form in places]
    if len(forms) != 1:
        wanted = (
            "the variable X"
            if kind == "mat"
            else "one of the arrays states, kets, matrices and bloch"
        )
        raise InputError(
            f"expected {wanted}, but found {', '.join(name for name, _ in found) or 'none'}"
        )
    name, states = found[places[forms[0]]]
    priors, labels = (
        found[places[key]][1] if key in places else None for key in ("prior", "label")
    )
    if kind == "mat":
        place = f"{name}{{{{{{}}}}}}" if cells(states, name) is not None else f"{name}(:, {{}})"
        with located(lambda state: place.format(state + 1)):
            return assemble(
                read_states(_qetlab(states, name)),
                priors,
                labels=mat_labels(labels),
                normalize=normalize,
            )
    with located(lambda state: f"{name or 'array'}[{state}]"):
        labels = (
            np.strings.decode(labels, "utf-8", "replace")
            if labels is not None and labels.dtype.kind == "S"
            else labels
        )
        return assemble(_stack(forms[0], states), priors, labels=labels, normalize=normalize)


def _stack(form: str, states: Array) -> Any:
    rows_of_three = states.ndim == 2 and states.shape[1] == 3
    if form == "states" and rows_of_three and states.dtype.kind != "c":
        raise InputError(
            "real rows of three could be Bloch vectors or qutrit kets; say which with "
            "numpy.savez(file, bloch=...) or numpy.savez(file, kets=...)"
        )
    if form == "bloch":
        if not rows_of_three:
            raise InputError(f"bloch must have shape (m, 3), not {states.shape}")
        return Given(BlochVectors, to_numbers(states))
    if form != "states" and (states.ndim == 3 and states.shape[1] == states.shape[2]) != (
        form == "matrix"
    ):
        raise InputError(
            f"kets must have shape (m, n) and matrices (m, n, n); this has shape {states.shape}"
        )
    return read_states(states)


def _qetlab(states: Any, name: str) -> Any:
    if (listed := cells(states, name)) is not None:
        return listed
    if states.ndim != 2 or states.dtype.kind not in "fciub":
        raise InputError(
            f"{name} must be a cell array of density matrices, or a matrix whose columns are kets"
        )
    return states.T


def mat_labels(labels: Any) -> list[str] | None:
    if labels is None:
        return None
    listed = cells(labels, "labels")
    if listed is None:  # A character matrix, padded with spaces.
        return [str(row).rstrip() for row in np.ravel(labels)]
    return ["".join(map(str, np.ravel(cell))) for cell in listed]
