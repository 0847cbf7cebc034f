"""A POVM written by hand, like an ensemble: effects by label, each a weight times a state."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, BlochVectors
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import ACCEPT, TYPED
from qsd_sdp.errors import InputError, excerpt, notify
from qsd_sdp.files.json import documents, jsontext
from qsd_sdp.inputs.conversion import Numbers, as_text
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.purity import matrix_texts
from qsd_sdp.inputs.stated.source import Stated

_KEYS = (*FORMS, "prior", "label")  # "weight" is a synonym of "prior".
_UNROUNDED = 1e-12  # A smaller defect is that of doubles, and needs no repair.
# A short decimal such as 0.5 could explain much. So the rounding is also held to this many times
# the defect that shows.
_SPREAD = 10
_LISTED = 8  # Labels in a message.


class Effect(NamedTuple):
    """A weight times |v><v| for a ket, (I + v.pauli)/2 for a Bloch vector, or a matrix."""

    state: Given
    weight: Numbers
    #: Bounds on each number's error, from the digits that it was typed with.
    state_errors: Array
    weight_error: float

    def matrix(self) -> Array:
        return np.asarray(self.weight.values * self._unweighted(self.state.numbers.values))

    def texts(self) -> Array:
        """The matrix as exact expressions."""
        weight = as_text(self.weight.entries().item())
        half = "/2" if self.state.form is BlochVectors else ""
        entries = matrix_texts(Stated(self.state.form, self.state.numbers.entries()))
        return np.array(
            [[f"({weight})*{entry}{half}" for entry in row] for row in entries], dtype=object
        )

    def typed_error(self) -> float:
        """How far the matrix may be off, in Frobenius norm and to first order."""
        size = float(np.linalg.norm(self._unweighted(self.state.numbers.values)))
        moved = 2 * float(np.linalg.norm(self.state_errors))
        return self.weight_error * size + float(np.abs(self.weight.values)) * moved

    def _unweighted(self, values: Array) -> Array:
        return np.asarray(self.state.form.expand(values[None])[0])


class Povm(NamedTuple):
    effects: Array
    #: If it had to be repaired, how far its typed digits can have moved its effects in all.
    rounding: float = 0.0


def read_effects(node: Any, labels: Sequence[str], dim: int) -> dict[int, Effect]:
    """By outcome. `node` is the file's "povm", parsed with its decimals as text."""
    if isinstance(node, tuple):  # An object from labels to effects.
        written = [(f"$.povm.{label}", label, effect) for label, effect in node]
    else:
        written = [(f"$.povm[{k}]", None, effect) for k, effect in enumerate(node)]
    effects: dict[int, Effect] = {}
    for position, (path, label, item) in enumerate(written):
        fields = {"matrix": item} if isinstance(item, list) else jsontext.fields(item, path, _KEYS)
        label = fields.get("label", label)
        if label is None and len(written) != len(labels):
            raise InputError(
                f"{path}: it has no label, and there are {len(written)} effects for {len(labels)} "
                "outcomes; label each, so that zero effects may be left out"
            )
        outcome = position if label is None else _outcome(str(label), labels, path)
        if outcome in effects:
            raise InputError(
                f"{path}: the outcome {excerpt(labels[outcome])} has an effect already"
            )
        effects[outcome] = _effect(fields, path, dim)
    return effects


def as_povm(effects: dict[int, Effect], count: int, dim: int) -> Povm:
    """Effects that are a POVM but for their typed digits are made one, with a notice."""
    require_memory(32 * count * dim**2, "expanding the POVM")
    povm = np.zeros((count, dim, dim), dtype=complex)
    for outcome, effect in effects.items():
        povm[outcome] = effect.matrix()
    if not np.isfinite(povm).all() or np.abs(povm - adjoint(povm)).max() > ACCEPT:
        return Povm(povm)
    values, vectors = np.linalg.eigh(povm)
    defect = max(-values.min(), np.linalg.norm(povm.sum(axis=0) - np.eye(dim), 2))
    rounding = min(sum(effect.typed_error() for effect in effects.values()), TYPED)
    if not _UNROUNDED < defect <= rounding:
        return Povm(povm)
    factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    values, vectors = np.linalg.eigh((factors @ adjoint(factors)).sum(axis=0))
    factors = (vectors / np.sqrt(values)) @ adjoint(vectors) @ factors
    message = (
        f"made the effects a POVM: they were off by {defect:.1e}, which the typed digits explain"
    )
    notify(message, stacklevel=2)
    return Povm(hermitian(factors @ adjoint(factors)), min(rounding, _SPREAD * defect))


def _outcome(label: str, labels: Sequence[str], path: str) -> int:
    if labels.count(label) > 1:
        raise InputError(f"{path}: several states are labelled {excerpt(label)}")
    if label not in labels:
        known = ", ".join(map(excerpt, labels[:_LISTED])) + (
            ", ..." if len(labels) > _LISTED else ""
        )
        raise InputError(f"{path}: no state is labelled {excerpt(label)}; the labels are {known}")
    return labels.index(label)


def _effect(fields: dict[str, Any], path: str, dim: int) -> Effect:
    state = documents.read_state(fields, path)
    found = state.form.dim_of(state.numbers.values.shape)
    if found != dim:
        raise InputError(f"{path}: its dimension is {found}, but the ensemble's is {dim}")
    weight = fields.get("prior", 1)
    return Effect(
        state=state,
        weight=jsontext.numbers(weight, f"{path}.weight", depth=0),
        state_errors=np.array(documents.typed_errors(fields[state.form.form])),
        weight_error=documents.typed_errors(weight),
    )
