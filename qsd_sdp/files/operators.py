"""A POVM or a sigma, from a result file or from a file that holds nothing else."""

import math
from typing import Any, Literal

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError
from qsd_sdp.files import arrays, jsontext
from qsd_sdp.files.disk import Path, about, read_file
from qsd_sdp.files.names import meaning
from qsd_sdp.inputs.conversion import to_numbers

_BARE = ""  # The name of an array that has none.


def read_operators(path: Path, name: Literal["povm", "sigma"], shape: tuple[int, ...]) -> Array:
    """Read from a result, from a variable of that name, or from a file's one bare array."""
    with about(path):
        variables = _Variables(*read_file(path))
        if name == "povm" and "povm" not in variables.names and "effects" in variables.names:
            return _expanded(variables.array("effects", shape), variables.support(), shape)
        values = variables.array(_BARE if variables.names == [_BARE] else name, shape)
        if values.shape != shape:
            raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
        return values


class _Variables:
    """The values in a file of any format, by their standard names."""

    def __init__(self, kind: str, content: bytes | str) -> None:
        if isinstance(content, bytes):
            pairs = arrays.variables(kind, content)
        elif kind == "json":
            root = jsontext.parse(content)
            jsontext.require_format(root)
            pairs = list(root) if isinstance(root, tuple) else [(_BARE, root)]
        else:
            raise InputError("a POVM or sigma must be in a JSON, .npy, .npz or .mat file")
        present = [(key, value) for key, value in pairs if value is not None]
        self.kind = kind
        self.names = [_BARE if key == "arr_0" else meaning(key) for key, _ in present]
        self.values = [value for _, value in present]

    def array(self, name: str, shape: tuple[int, ...]) -> Array:
        """`shape` tells which axis of a MATLAB stack runs over the effects."""
        if (found := self.names.count(name)) != 1:
            raise InputError(f"expected one '{name}', but the file has {found}")
        value = self.values[self.names.index(name)]
        if self.kind == "json":
            return jsontext.numbers(value, f"$.{name}" if name else "$", depth=3).values
        return to_numbers(_from_mat(value, name, shape) if self.kind == "mat" else value).values

    def support(self) -> Array:
        support = self.array("support", ()).reshape(-1)
        return support - 1 if self.kind == "mat" else support  # MATLAB counts from 1.


def _from_mat(value: Any, name: str, shape: tuple[int, ...]) -> Any:
    if (listed := arrays.cells(value, name)) is not None:
        return [to_numbers(cell).values for cell in listed]
    if value.ndim != 3 or len(shape) != 3:
        return value
    if shape[0] == shape[1]:
        raise InputError(
            f"{name}: it is unclear which axis runs over the effects; use a cell array"
        )
    return np.moveaxis(value, 2, 0) if value.shape == shape[::-1] else value


def _expanded(effects: Array, support: Array, shape: tuple[int, ...]) -> Array:
    count, *effect_shape = shape
    whole = (support == np.floor(support.real)).all()
    distinct = len(np.unique(support)) == len(support) > 0
    if not (whole and distinct and support.real.min() >= 0 and support.real.max() < count):
        raise InputError(f"support must list distinct states among this ensemble's {count}")
    needed = (len(support), *effect_shape)
    if effects.shape != needed:
        raise InputError(f"effects has shape {effects.shape}, but this ensemble needs {needed}")
    require_memory(32 * math.prod(shape), "expanding the POVM")
    povm = np.zeros(shape, dtype=complex)
    povm[support.real.astype(np.intp)] = effects
    return povm
