"""Read the variables of NumPy and MATLAB files. Nothing in them is unpickled."""

import io
import math
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError, MissingExtra, require_extra
from qsd_sdp.files.arrays import matlab
from qsd_sdp.files.disk import MAX_BYTES
from qsd_sdp.files.json.jsontext import check_version
from qsd_sdp.files.names import meaning

_MAX_UNPACKED = 4 * MAX_BYTES


class Unreadable(str):
    """The reason why a MATLAB variable cannot be read as an array. It takes the value's place."""


def variables(kind: str, data: bytes) -> list[tuple[str, Any]]:
    """Return each variable's name and value. The one array of a .npy file has an empty name."""
    try:
        found = {"npy": lambda data: [("", _npy(data))], "npz": _npz, "mat": _mat}[kind](data)
    except InputError:
        raise
    except Exception as error:  # These libraries report damage through many kinds of exception.
        raise InputError(f"it is cut short, damaged or not a .{kind} file ({error})") from None
    for name, value in found:
        if (
            meaning(name) == "format"
            and isinstance(value, np.ndarray)
            and value.dtype.kind in "fiu"
        ):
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
    """Run `matlab.py` in a child process, and decode the .npz archive that it writes."""
    if data.startswith(b"MATLAB 7.3"):
        try:
            require_extra("matlab", "h5py")
        except InputError as error:
            raise MissingExtra(
                f"it has MATLAB's format 7.3; save it with -v7, or else {error}"
            ) from None
    command = [sys.executable, "-P", "-W", "ignore", matlab.__file__, str(_MAX_UNPACKED)]
    child = subprocess.run(command, input=data, capture_output=True, check=False)
    if child.returncode:
        *_, last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")
        raise InputError(
            last_line
            if child.returncode == 1 and last_line
            else "it is damaged: the MATLAB reader crashed on it"
        )
    parts = dict(_npz(child.stdout))
    found: list[tuple[str, Any]] = []
    for name, value in parts.items():
        if name.endswith("/"):
            cell = np.empty(value, dtype=object)
            for index in range(cell.size):
                cell.reshape(-1)[index] = parts[f"{name}{index}"]
            found.append((name[:-1], cell))
        elif name.endswith("!"):
            found.append((name[:-1], Unreadable(value)))
        elif "/" not in name:
            found.append((name, value))
    return found


def cells(array: Any, name: str) -> list[Any] | None:
    """Return the contents of a MATLAB cell array, or None if `array` is not a cell array."""
    if not isinstance(array, np.ndarray) or array.dtype != object:
        return None
    if array.size != max(array.shape) and array.size:
        raise InputError(
            f"{name}: a cell array must have one row or one column, not the shape {array.shape}"
        )
    return list(array.flat)


def readable(found: Mapping[str, Any], name: str) -> Array:
    """Return the variable `name` as an array, or raise the reason why it could not be read."""
    if isinstance(found[name], Unreadable):
        raise InputError(f"{name} {found[name]}")
    return np.asarray(found[name])


def mat_labels(labels: Array) -> list[str]:
    listed = cells(labels, "labels")
    if listed is None:  # A character matrix, padded with spaces.
        return [str(row).rstrip() for row in np.ravel(labels)]
    return ["".join(map(str, np.ravel(cell))) for cell in listed]
