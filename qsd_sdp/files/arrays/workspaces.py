"""Find an ensemble among the variables of a NumPy or MATLAB file."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, BlochVectors
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.files.arrays import array_files
from qsd_sdp.files.disk import located
from qsd_sdp.files.names import REMARK, meaning, understand
from qsd_sdp.files.options import Options
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import to_numbers
from qsd_sdp.inputs.gram import assemble_gram
from qsd_sdp.inputs.shapes import Given, read_states

_STATE_VARIABLES = ("states", "gram", *FORMS)
_KNOWN = (*_STATE_VARIABLES, "prior", "label", "format")
#: These names are preferred to their synonyms. In a workspace that has both P and p, the priors are
#: P.
_QETLAB_NAMES = ("X", "P", "labels")
_MAX_NAMES_SHOWN = 8


class _Choice(NamedTuple):
    """The names of the variables to use."""

    states: str
    priors: str | None
    labels: str | None


def read_ensemble(kind: str, data: bytes, options: Options) -> Contents:
    found = dict(array_files.variables(kind, data))
    choice = _choose(list(found), kind, options)
    name = choice.states
    states = array_files.readable(found, name)
    priors = array_files.readable(found, choice.priors) if choice.priors else None
    labels = _labels(array_files.readable(found, choice.labels), kind) if choice.labels else None
    form = _meaning(name, kind)
    with located(partial(_place, name, states, kind), choice.priors or ""):
        if form == "gram":
            finish = partial(assemble, normalize=options.normalize)
            return assemble_gram(to_numbers(states), priors, labels=labels, finish=finish)
        if kind == "mat" and form != "bloch":
            given = read_states(_from_matlab(states, name))
        else:
            given = _stack(form if form in FORMS else "states", states)
        return assemble(given, priors, labels=labels, normalize=options.normalize)


def _meaning(name: str, kind: str) -> str:
    """Return a variable's standard name. NumPy's unnamed arrays and QETLAB's X hold states."""
    unnamed = ("", "arr0", "x") if kind == "mat" else ("", "arr0")
    return "states" if meaning(name) in unnamed else meaning(name)


def _choose(names: list[str], kind: str, options: Options) -> _Choice:
    """Choose the variables that hold the states, the priors and the labels.

    A MATLAB workspace often holds unrelated variables, which are skipped with a notice. In an .npz
    file an unknown name is probably a mistake, so it is refused unless --variable is given.
    """
    if options.variable is None and kind != "mat":
        understand([(name, _meaning(name, kind)) for name in names], _KNOWN, "variable")

    def unique_variable(*meanings: str) -> str | None:
        matching = [name for name in names if _meaning(name, kind) in meanings]
        matching = [name for name in matching if name in _QETLAB_NAMES] or matching
        return matching[0] if len(matching) == 1 else None

    states = unique_variable(*_STATE_VARIABLES) if options.variable is None else options.variable
    if states is None or states not in names:
        wanted = (
            "the variable X"
            if kind == "mat"
            else "one of the arrays states, kets, matrices, bloch and gram"
        )
        if options.variable is not None:
            wanted = f"the variable {excerpt(options.variable)}"
        remedy = "; choose one with --variable (variable= in Python)" if names else ""
        raise InputError(f"expected {wanted}, but found {_listed(names)}{remedy}")
    choice = _Choice(
        states, unique_variable("prior") if options.with_priors else None, unique_variable("label")
    )
    candidates = [name for name in names if _meaning(name, kind) == "prior"]
    if options.with_priors and choice.priors is None and candidates:
        raise InputError(
            f"{_listed(candidates)} could each be the priors; keep one, or give --priors"
        )
    ignored = [
        name for name in names if name not in choice and meaning(name) not in (REMARK, "format")
    ]
    if ignored:
        used = f"took the states from {states}"
        if options.with_priors:
            used += (
                f" and the priors from {choice.priors}" if choice.priors else ", with equal priors"
            )
        notify(f"{used}, and passed over {_listed(ignored)}", stacklevel=2)
    return choice


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMES_SHOWN} more" if len(names) > _MAX_NAMES_SHOWN else ""
    return (", ".join(names[:_MAX_NAMES_SHOWN]) or "none") + more


def _place(name: str, states: Any, kind: str, state: int) -> str:
    """Write the index of a state as NumPy or MATLAB would: kets[0], X{1} or X(:, :, 1)."""
    if kind != "mat":
        return f"{name or 'array'}[{state}]"
    if states.dtype == object:
        return f"{name}{{{state + 1}}}"
    return f"{name}({':, ' * (states.ndim - 1)}{state + 1})"


def _stack(form: str, states: Array) -> Given | list[Given]:
    """Read states along the first axis. If `form` is "states", the shape decides their form."""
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
    square = states.ndim == 3 and states.shape[1] == states.shape[2]
    if form != "states" and square != (form == "matrix"):
        raise InputError(
            f"kets must have shape (m, n) and matrices (m, n, n); this has shape {states.shape}"
        )
    return read_states(states)


def _from_matlab(states: Any, name: str) -> Any:
    """Put the states first. MATLAB lists them in a cell array, or along an array's last axis."""
    if (listed := array_files.cells(states, name)) is not None:
        return listed
    stacked = states.ndim == 3 and states.shape[1] in (1, states.shape[0])
    if states.dtype.kind not in "fciub" or not (states.ndim == 2 or stacked):
        raise InputError(
            f"{name} must be a cell array of density matrices, an n by n by m stack of them, or a "
            "matrix whose columns are kets"
        )
    return np.moveaxis(states, -1, 0)


def _labels(labels: Array, kind: str) -> Any:
    return array_files.mat_labels(labels) if kind == "mat" else labels
