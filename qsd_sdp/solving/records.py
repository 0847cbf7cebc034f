"""Results as JSON, .npz or .mat."""

import json
import math
from typing import Any, BinaryIO

import numpy as np

from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, about, atomic, require_suffix, write_text
from qsd_sdp.files.jsontext import FORMAT
from qsd_sdp.solving.solution import Solution
from qsd_sdp.verification import Verification

Fields = dict[str, Any]

SUFFIXES = (".json", ".npz", ".mat")
#: With more entries than this, the non-zero effects are written in place of the whole POVM.
_DENSE = 2**20
#: The most entries of operators that a JSON result holds, and that an .npz or .mat file holds.
_MAX_ENTRIES = {".json": 2**22, ".npz": 2**27, ".mat": 2**27}


def verification_fields(verification: Verification) -> Fields:
    return {
        "ok": verification.ok,
        "lower": verification.lower,
        "upper": verification.upper,
        "score": verification.score,
        "optimality_judged": verification.optimality_judged,
        "checks": [check._asdict() for check in verification.checks],
    }


def solution_fields(solution: Solution, suffix: str = ".json") -> Fields:
    """The result's fields. Operators too large for the format are None."""
    witness = solution.witness
    fits = len(witness.support) * witness.dim**2 <= _MAX_ENTRIES[suffix]
    dense = witness.count * witness.dim**2 <= _DENSE
    return {
        "format": FORMAT,
        "p_guess": solution.p_guess,
        "lower": solution.lower,
        "upper": solution.upper,
        "min_entropy": solution.min_entropy,
        "backend": solution.backend,
        "solver": solution.solver,
        "case": solution.case,
        "support": solution.support,
        "povm": solution.povm if dense else None,
        "effects": witness.full_effects() if fits and not dense else None,
        "sigma": solution.sigma if fits else None,
        "verification": verification_fields(solution.verification),
        "timings": dict(solution.timings),
    }


def to_json(fields: Fields) -> str:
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


def write_solution(solution: Solution, path: Path, extra: Fields) -> None:
    suffix = require_suffix(path, *SUFFIXES)
    fields = solution_fields(solution, suffix) | extra
    if fields["sigma"] is None:
        entries = len(solution.support) * solution.witness.dim**2
        remedy = "; use .npz" if suffix == ".json" else ""
        with about(path):
            raise InputError(
                f"the effects have {entries:,} entries, and the limit for {suffix} is "
                f"{_MAX_ENTRIES[suffix]:,}{remedy}"
            )
    if suffix == ".json":
        write_text(path, [to_json(fields)])
        return
    flat = {key: value for key, value in fields.items() if not isinstance(value, dict | None)}
    with atomic(path) as file:
        if suffix == ".npz":
            np.savez_compressed(file, **flat)
        else:
            _write_mat(file, flat)


def _write_mat(file: BinaryIO, fields: Fields) -> None:
    from scipy.io import savemat

    variables = fields | {"support": fields["support"] + 1}  # MATLAB counts from 1.
    for key in variables.keys() & {"povm", "effects", "roles", "labels"}:
        cell = np.empty(len(variables[key]), dtype=object)
        cell[:] = [str(item) if isinstance(item, str) else item for item in variables[key]]
        variables[key] = cell
    savemat(file, variables, do_compression=True)
