"""Read a POVM that was written by hand in JSON.

Its effects are written like the states of an ensemble: each has a label, a weight, and a ket, a
Bloch vector or a matrix.
"""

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
# The defect of a set of effects is the larger of -lambda_min(E^x) and ||sum_x E^x - I||. A defect
# up to this size comes from floating-point arithmetic, and needs no repair.
_FLOATING_POINT_DEFECT = 1e-12
# A short decimal such as 0.5 may be off by 0.05, but is more often exact. So the estimate of the
# rounding error is capped at this multiple of the defect that is actually measured.
_MAX_ROUNDING_PER_DEFECT = 10
_MAX_LABELS_SHOWN = 8


class Effect(NamedTuple):
    """A weight times a matrix, |v><v| for a ket v, or (I + v.pauli)/2 for a Bloch vector v."""

    state: Given
    weight: Numbers
    #: The rounding error that each number may have: half a unit of the last digit that was typed.
    state_errors: Array
    weight_error: float

    def matrix(self) -> Array:
        return np.asarray(self.weight.values * self._unweighted(self.state.numbers.values))

    def texts(self) -> Array:
        """Return the matrix with each entry as the text of an exact expression."""
        weight = as_text(self.weight.entries().item())
        half = "/2" if self.state.form is BlochVectors else ""
        entries = matrix_texts(Stated(self.state.form, self.state.numbers.entries()))
        return np.array(
            [[f"({weight})*{entry}{half}" for entry in row] for row in entries], dtype=object
        )

    def typed_error(self) -> float:
        """Bound the effect's rounding error in the Frobenius norm, to first order.

        For the effect w A(v), with errors dw and dv, the bound is dw ||A|| + 2 |w| ||dv||.
        """
        size = float(np.linalg.norm(self._unweighted(self.state.numbers.values)))
        state_error = 2 * float(np.linalg.norm(self.state_errors))
        return self.weight_error * size + float(np.abs(self.weight.values)) * state_error

    def _unweighted(self, values: Array) -> Array:
        return np.asarray(self.state.form.expand(values[None])[0])


class Povm(NamedTuple):
    effects: Array
    #: For effects that were repaired, an estimate of the sum of their rounding errors. Otherwise 0.
    rounding: float = 0.0


def read_effects(node: Any, labels: Sequence[str], dim: int) -> dict[int, Effect]:
    """Return the effects by the index of their outcome.

    `node` is the value of the file's key "povm", parsed with its decimals kept as text.
    """
    # `jsontext.parse` gives a JSON object as a tuple of pairs, which here are (label, effect).
    if isinstance(node, tuple):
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
    """Stack the effects, and repair them with a notice if rounded digits explain their defect.

    The repair clips negative eigenvalues, and then replaces each E by S^(-1/2) E S^(-1/2), where S
    is the sum of the effects. Effects with a larger defect stay as given, for the verifier to
    judge.
    """
    require_memory(32 * count * dim**2, "expanding the POVM")
    povm = np.zeros((count, dim, dim), dtype=complex)
    for outcome, effect in effects.items():
        povm[outcome] = effect.matrix()
    if not np.isfinite(povm).all() or np.abs(povm - adjoint(povm)).max() > ACCEPT:
        return Povm(povm)
    values, vectors = np.linalg.eigh(povm)
    defect = max(-values.min(), np.linalg.norm(povm.sum(axis=0) - np.eye(dim), 2))
    rounding = min(sum(effect.typed_error() for effect in effects.values()), TYPED)
    if not _FLOATING_POINT_DEFECT < defect <= rounding:
        return Povm(povm)
    factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    values, vectors = np.linalg.eigh((factors @ adjoint(factors)).sum(axis=0))
    factors = (vectors / np.sqrt(values)) @ adjoint(vectors) @ factors
    message = (
        f"made the effects a POVM: they were off by {defect:.1e}, which the typed digits explain"
    )
    notify(message, stacklevel=2)
    return Povm(
        hermitian(factors @ adjoint(factors)), min(rounding, _MAX_ROUNDING_PER_DEFECT * defect)
    )


def _outcome(label: str, labels: Sequence[str], path: str) -> int:
    if labels.count(label) > 1:
        raise InputError(f"{path}: several states are labelled {excerpt(label)}")
    if label not in labels:
        known = ", ".join(map(excerpt, labels[:_MAX_LABELS_SHOWN])) + (
            ", ..." if len(labels) > _MAX_LABELS_SHOWN else ""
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
