"""Read an ensemble from several files, with one state in each."""

import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import visible
from qsd_sdp.core.forms import FORMS
from qsd_sdp.errors import InputError
from qsd_sdp.files.arrays import array_files
from qsd_sdp.files.disk import Path, about, located, read_file
from qsd_sdp.files.json import documents, jsontext
from qsd_sdp.files.names import meaning
from qsd_sdp.files.options import Options
from qsd_sdp.files.tables import plain
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, to_numbers
from qsd_sdp.inputs.shapes import Given, shaped
from qsd_sdp.inputs.validation import Digits


class _StateFile(NamedTuple):
    state: Given
    #: The rounding error that each number may have: half a unit of the last digit that was typed.
    errors: Array
    label: str | None = None


def read_ensemble(paths: Sequence[Path], options: Options) -> Contents:
    """Give the states equal priors. A state without a label is labelled by its file's name."""
    files = []
    for path in paths:
        with about(path):
            files.append(_read(path, options.variable))
    stems = [PurePath(path).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else [os.fspath(path) for path in paths]
    with located(lambda state: visible(os.fspath(paths[state]))):
        return assemble(
            [file.state for file in files],
            labels=[file.label or name for file, name in zip(files, names, strict=True)],
            normalize=options.normalize,
            digits=Digits(
                states=lambda rows: np.array([files[k].errors for k in rows]),
                priors=lambda _: 0.0,
            ),
        )


def _read(path: Path, variable: str | None) -> _StateFile:
    kind, content = read_file(path)
    if isinstance(content, bytes):
        return _from_arrays(dict(array_files.variables(kind, content)), variable)
    if kind == "json":
        return _from_json(content)
    rows = plain.read_rows(content)
    state = _state(rows.as_typed(), rows.named, real=rows.are_real())
    errors = rows.typed_errors(range(len(rows.cells)))
    return _StateFile(state, errors.reshape(state.numbers.values.shape))


def _from_arrays(found: dict[str, Array], variable: str | None) -> _StateFile:
    names = [name for name in found if variable in (None, name) or not name]
    if len(names) != 1:
        raise InputError(
            f"expected one variable, but found {', '.join(found) or 'none'}; choose one with "
            "--variable"
        )
    values = array_files.readable(found, names[0])
    state = _state(to_numbers(values), meaning(names[0]), real=not np.iscomplexobj(values))
    return _StateFile(state, np.zeros(state.numbers.values.shape))


def _from_json(text: str) -> _StateFile:
    root = jsontext.parse_as_typed(text)
    with_text_decimals = jsontext.parse(text, parse_float=str)
    if isinstance(root, list):
        numbers = jsontext.numbers(root, "$", depth=2)
        state = _state(numbers, None, real=not numbers.values.imag.any())
        errors = documents.typed_errors(with_text_decimals)
        return _StateFile(state, np.reshape(errors, state.numbers.values.shape))
    state = documents.read_state(jsontext.fields(root, "$", (*FORMS, "label")), "$")
    typed = jsontext.fields(with_text_decimals, "$", (*FORMS, "label"))
    label = str(typed["label"]) if "label" in typed else None
    return _StateFile(state, np.array(documents.typed_errors(typed[state.form.form])), label)


def _state(numbers: Numbers, named: str | None, *, real: bool) -> Given:
    """Read a row or a column as a vector, and a square table as a matrix.

    `named` is the standard name under which the file holds the numbers. If it is "ket", "bloch" or
    "matrix", it decides the form. `real` says that no number was written with an imaginary part.
    """
    state = shaped(numbers, stacked=False)
    shape = state.numbers.values.shape
    if named in FORMS:
        if not FORMS[named].dim_of(shape):
            raise InputError(f"expected {FORMS[named].described}")
        return Given(FORMS[named], state.numbers)
    if real and shape == (3,):
        raise InputError(
            "three real numbers could be a Bloch vector or a qutrit ket; name them 'bloch' or "
            "'ket', in a first row, a key or the variable's name"
        )
    return state
