"""A POVM or a sigma, from any file that can hold one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import ACCEPT
from qsd_sdp.errors import InputError, notify
from qsd_sdp.files.arrays import array_files
from qsd_sdp.files.disk import Path, about, read_file
from qsd_sdp.files.effects import Povm, as_povm, read_effects
from qsd_sdp.files.json import documents, jsontext
from qsd_sdp.files.names import meaning
from qsd_sdp.inputs.bases import BasisChange, OurBasis
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.inputs.stated.source import decimal_entry

_BARE = ""  # The name of an array that has none.
_FROM_ITS_BASIS = (
    "the file's operators belong to kets with the same overlaps in another basis, so they were "
    "mapped to the ensemble's basis and judged there"
)


def read_povm(
    path: Path, states: Operators, labels: Sequence[str], basis: OurBasis | None = None
) -> Povm:
    """From a result, a proof, effects written by hand, or a bare array.

    If the basis of the states is ours, a result is mapped to it from the basis that it records.
    """
    with about(path):
        file = _File(*read_file(path))
        name = file.name_of("povm")
        dim, change = _space_of(file, states, basis)
        shape = (len(labels), dim, dim)
        if "povm" not in file.names and "effects" in file.names:
            effects = _expanded(file.array("effects", shape), file.support(), shape)
        elif file.is_proof:
            effects = _in_basis_of(states, basis, file, file.witnesses(name), is_povm=True)
        elif file.is_written_by_hand:
            return as_povm(read_effects(file.typed(name), labels, dim), *shape[:2])
        else:
            effects = _of_shape(file.array(name, shape), "povm", shape)
        return Povm(effects if change is None else change.povm(effects))


def read_exact_povm(path: Path, dim: int, labels: Sequence[str]) -> Array:
    """Effects written by hand, as an (m, n, n) array of expressions. Nothing is repaired."""
    with about(path):
        file = _File(*read_file(path))
        if not file.is_written_by_hand or file.is_proof:
            raise InputError('an exact POVM is JSON, as in {"povm": [...]}; for doubles use verify')
        effects = read_effects(file.typed(file.name_of("povm")), labels, dim)
        require_memory(8 * len(labels) * dim**2, "expanding the POVM")
        texts = np.full((len(labels), dim, dim), "0", dtype=object)
        for outcome, effect in effects.items():
            texts[outcome] = effect.texts()
        return texts


def read_sigma(path: Path, states: Operators, basis: OurBasis | None = None) -> Array:
    """From a result, a proof, or a bare array. `basis` is as for `read_povm`."""
    with about(path):
        file = _File(*read_file(path))
        name = file.name_of("sigma")
        if file.is_proof:
            (sigma,) = _in_basis_of(states, basis, file, file.witnesses(name), is_povm=False)
            return np.asarray(sigma)
        dim, change = _space_of(file, states, basis)
        sigma = _of_shape(file.array(name, (dim, dim)), "sigma", (dim, dim))
        return sigma if change is None else change.operators(sigma)


class _File:
    """The values in a file of any format, by their standard names."""

    def __init__(self, kind: str, content: bytes | str) -> None:
        if isinstance(content, bytes):
            pairs = array_files.variables(kind, content)
        elif kind == "json":
            pairs = _pairs(jsontext.parse(content))
        else:
            raise InputError("a POVM or sigma must be in a JSON, .npy, .npz or .mat file")
        self.kind = kind
        self.content = content
        self.pairs = [(_standard(key), value) for key, value in pairs if value is not None]
        self.names = [name for name, _ in self.pairs]
        self.is_proof = kind == "json" and "ensemble" in self.names
        if kind == "json" and not self.is_proof:  # A proof's operators are the same in any format.
            jsontext.require_format(tuple(pairs))

    @property
    def is_written_by_hand(self) -> bool:
        """A result is JSON too, but its doubles have no typed rounding to look for."""
        return self.kind == "json" and "verification" not in self.names

    def name_of(self, wanted: str) -> str:
        return _BARE if self.names == [_BARE] else wanted

    def value(self, name: str) -> Any:
        if (found := self.names.count(name)) != 1:
            raise InputError(f"expected one '{name}', but the file has {found}")
        return dict(self.pairs)[name]

    def typed(self, name: str) -> Any:
        """A list or an object of the JSON, with its decimals as text."""
        if not isinstance(self.value(name), list | tuple):
            raise InputError(f"$.{name}: expected a list of effects")
        pairs = _pairs(jsontext.parse(str(self.content), parse_float=decimal_entry))
        return next(value for key, value in pairs if _standard(key) == name)

    def array(self, name: str, shape: tuple[int, ...]) -> Array:
        """`shape` tells which axis of a MATLAB stack runs over the effects."""
        value = self.value(name)
        if self.kind == "json":
            return jsontext.numbers(value, f"$.{name}" if name else "$", depth=3).values
        value = array_files.readable({name: value}, name)
        return to_numbers(_from_mat(value, name, shape) if self.kind == "mat" else value).values

    def support(self) -> Array:
        support = self.array("support", ()).reshape(-1)
        return support - 1 if self.kind == "mat" else support  # MATLAB counts from 1.

    def witnesses(self, name: str) -> Array:
        """A proof's operators, as a stack."""
        value, operators = self.value(name), []
        for index, node in enumerate(value if isinstance(value, list) else [value]):
            path = f"$.{name}[{index}]"
            parts = jsontext.fields(node, path, ("re", "im"))
            both = jsontext.numbers([parts.get("re"), parts.get("im")], path, depth=3).values
            operators.append(both[0] + 1j * both[1])
        return to_numbers(operators).values


def _pairs(root: Any) -> list[tuple[str, Any]]:
    return list(root) if isinstance(root, tuple) else [(_BARE, root)]


def _standard(key: str) -> str:
    return _BARE if key == "arr_0" else meaning(key)


def _of_shape(values: Array, name: str, shape: tuple[int, ...]) -> Array:
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
    return values


def _space_of(
    file: _File, states: Operators, basis: OurBasis | None
) -> tuple[int, BasisChange | None]:
    """The dimension of the file's operators, and the change from their basis if it is another."""
    is_result = {"backend", "sigma"} <= set(file.names) and not file.is_written_by_hand
    if basis is None or not is_result:
        return states.dim, None
    if "basis" not in file.names:  # `verify` looks for the basis among those that were released.
        return math.isqrt(file.array("sigma", ()).size), None
    change = basis.change_from(file.array("basis", ()))
    if change is None:
        return states.dim, None
    notify(_FROM_ITS_BASIS)
    return change.source_dim, change


def _in_basis_of(
    states: Operators, basis: OurBasis | None, proof: _File, operators: Array, *, is_povm: bool
) -> Array:
    """A proof about overlaps has kets of its own. Map its operators to the ensemble's kets."""
    ensemble = jsontext.fields(proof.value("ensemble"), "$.ensemble", ("states", "gram"))
    if "gram" in ensemble and isinstance(states, Kets):
        own = np.array([state.numbers.values for state in documents.given_in(ensemble["states"])])
        tolerance = ACCEPT if basis is None else basis.overlap_tolerance
        change = BasisChange.if_same_overlaps(own, states.data, tolerance)
        if change is not None and operators.shape[1:] == (change.source_dim,) * 2:
            notify(_FROM_ITS_BASIS)
            operators = change.povm(operators) if is_povm else change.operators(operators)
    count = len(states) if is_povm else 1
    return _of_shape(operators, "the proof's witness", (count, states.dim, states.dim))


def _from_mat(value: Any, name: str, shape: tuple[int, ...]) -> Any:
    if (listed := array_files.cells(value, name)) is not None:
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
