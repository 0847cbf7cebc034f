"""Results as JSON, .npz or .mat, and a POVM or sigma read back from any of them or from .npy."""

import json
import math
from typing import Any, Literal

import numpy as np

from qsd_sdp.core.compact import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.ensemble import Ensemble, Path
from qsd_sdp.errors import InputError
from qsd_sdp.files import arrays, documents
from qsd_sdp.files.disk import about, atomic, read_file, require_suffix, write_text
from qsd_sdp.files.names import meaning
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.solving.solution import Solution
from qsd_sdp.verification.result import Verification

SUFFIXES = (".json", ".npz", ".mat")
#: With more entries than this, the non-zero effects are written in place of the whole POVM.
_DENSE = 2**20
#: The most entries of operators that a JSON result holds, and that an .npz or .mat file holds.
_MAX_ENTRIES = {".json": 2**22, ".npz": 2**27, ".mat": 2**27}


def verification_fields(verification: Verification) -> dict[str, Any]:
    fields = {
        name: getattr(verification, name)
        for name in ("ok", "lower", "upper", "score", "optimality_judged")
    }
    return fields | {"checks": [check._asdict() for check in verification.checks]}


def solution_fields(solution: Solution, suffix: str = ".json") -> dict[str, Any]:
    """The result's fields. Operators too large for the format are None."""
    count, dim = solution._shape
    names = ("p_guess", "lower", "upper", "min_entropy", "backend", "solver", "case", "support")
    fields = {"format": documents.FORMAT} | {name: getattr(solution, name) for name in names}
    fits, dense = len(solution.support) * dim**2 <= _MAX_ENTRIES[suffix], count * dim**2 <= _DENSE
    return fields | {
        "povm": solution.povm if dense else None,
        "effects": solution._answer.full_effects() if fits and not dense else None,
        "sigma": solution.sigma if fits else None,
        "verification": verification_fields(solution.verification),
        "timings": dict(solution.timings),
    }


def to_json(fields: dict[str, Any]) -> str:
    """One JSON object, a field a line.

    A complex number is a string such as "0.1-0.2j", and NaN is null.
    """
    lines = (
        f"  {json.dumps(key)}: {json.dumps(_plain(value), allow_nan=False)}"
        for key, value in fields.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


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


def write_solution(solution: Solution, path: Path, extra: dict[str, Any]) -> None:
    suffix = require_suffix(path, *SUFFIXES)
    fields = solution_fields(solution, suffix) | extra
    if fields["sigma"] is None:
        with about(path):
            raise InputError(
                f"the effects have {len(solution.support) * solution._shape[1] ** 2:,} entries, "
                "and the limit "
                f"for {suffix} is {_MAX_ENTRIES[suffix]:,}" + "; use .npz" * (suffix == ".json")
            )
    if suffix == ".json":
        write_text(path, [to_json(fields)])
        return
    flat = {
        key: value
        for key, value in fields.items()
        if value is not None and not isinstance(value, dict)
    }
    with atomic(path) as file:
        if suffix == ".npz":
            np.savez_compressed(file, **flat)
            return
        from scipy.io import savemat

        flat["support"] = flat["support"] + 1  # MATLAB counts from 1.
        for key in flat.keys() & {"povm", "effects", "roles", "labels"}:
            cell = np.empty(len(flat[key]), dtype=object)
            cell[:] = [str(item) if isinstance(item, str) else item for item in flat[key]]
            flat[key] = cell
        savemat(file, flat, do_compression=True)


def read_operators(path: Path, name: Literal["povm", "sigma"], ensemble: Ensemble) -> Array:
    """Read from a result, from a variable of that name, or from a file's one bare array."""
    shape = (len(ensemble), ensemble.dim, ensemble.dim)[name == "sigma" :]
    with about(path):
        kind, content = read_file(path)
        found = _named(kind, content)

        def get(key: str) -> Array:
            values = [value for known, value in found if known == key]
            if len(values) != 1:
                raise InputError(f"expected one '{key}', but the file has {len(values)}")
            if kind == "json":
                return documents.numbers(values[0], f"$.{key}" if key else "$", 3).values
            return to_numbers(
                _from_mat(values[0], key, shape) if kind == "mat" else values[0]
            ).values

        keys = [key for key, _ in found]
        if name == "povm" and "povm" not in keys and "effects" in keys:
            return _expanded(get("effects"), get("support").reshape(-1) - (kind == "mat"), shape)
        values = get("" if keys == [""] else name)
        if values.shape != shape:
            raise InputError(f"{name} has shape {values.shape}, but this ensemble needs {shape}")
        return values


def _named(kind: str, content: bytes | str) -> list[tuple[str, Any]]:
    if isinstance(content, bytes):
        pairs = arrays.variables(kind, content)
    elif kind == "json":
        root = documents.parse(content)
        documents.require_format(root)
        pairs = list(root) if isinstance(root, tuple) else [("", root)]
    else:
        raise InputError("a POVM or sigma must be in a JSON, .npy, .npz or .mat file")
    return [
        ("" if key == "arr_0" else meaning(key), value) for key, value in pairs if value is not None
    ]


def _from_mat(value: Any, key: str, shape: tuple[int, ...]) -> Any:
    if (listed := arrays.cells(value, key)) is not None:
        return [to_numbers(cell).values for cell in listed]
    if value.ndim == 3 and shape[0] == shape[1]:
        raise InputError(f"{key}: it is unclear which axis runs over the effects; use a cell array")
    return np.moveaxis(value, 2, 0) if value.shape == shape[::-1] and value.ndim == 3 else value


def _expanded(effects: Array, support: Array, shape: tuple[int, ...]) -> Array:
    valid = (support == np.floor(support.real)).all() and len(np.unique(support)) == len(
        support
    ) > 0
    if not (valid and support.real.min() >= 0 and support.real.max() < shape[0]):
        raise InputError(f"support must list distinct states among this ensemble's {shape[0]}")
    if effects.shape != (len(support), *shape[1:]):
        raise InputError(
            f"effects has shape {effects.shape}, but this ensemble needs "
            f"{(len(support), *shape[1:])}"
        )
    require_memory(32 * math.prod(shape), "expanding the POVM")
    povm = np.zeros(shape, dtype=complex)
    povm[support.real.astype(np.intp)] = effects
    return povm
