"""Assemble validated states from input in any mix of forms, and remember the exact numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.forms import Form, Matrices, Operators
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, NotNormalized, notify
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.contents import Contents, DeferredLabels
from qsd_sdp.inputs.conversion import Numbers, Numeric, to_numbers
from qsd_sdp.inputs.misreadings import likely_misreading, possible_misreading
from qsd_sdp.inputs.shapes import Given, require_states
from qsd_sdp.inputs.stated.kinds import ExplicitStates
from qsd_sdp.inputs.stated.record import InputRecord, RawInput
from qsd_sdp.inputs.validation import CONSENT, Digits, Validator

#: Up to this many numbers, input that had to be rescaled or converted is also kept as it was given.
#: No proof takes a larger ensemble.
REMEMBERED = 200_000
# States that were valid before they were expanded to matrices have no defect but rounding, so their
# second validation is given this generous machine epsilon.
_EXPANDED_EPS = 1e-9


def assemble(
    given: Given | list[Given],
    priors: Iterable[Numeric] | Numbers | None = None,
    *,
    labels: Iterable[object] | None = None,
    normalize: bool = False,
    weighted: bool = False,
    digits: Digits | None = None,
    read_exact: Callable[[], RawInput] | None = None,
) -> Contents:
    """Validate the states, priors and labels.

    `read_exact` gives the same input again with exact numbers, as by parsing a file a second time.
    It is called only when the stated numbers are needed, and must be picklable. With `weighted`,
    each state comes multiplied by its prior, and is rescaled without the user's consent.
    """
    count = len(given) if isinstance(given, list) else len(given.numbers.values)
    require_states(count)
    names = _labels(labels, count)
    validator = Validator(
        labels=names, normalize=normalize or weighted, may_repair=normalize, digits=digits
    )
    form, data = _valid_states(given, validator, has_priors=priors is not None)
    odds = None if priors is None else read_priors(priors)
    weights = np.full(count, 1 / count) if odds is None else validator.priors(odds, count)
    _announce(validator, weights)
    states = form(read_only(data), read_only(weights))
    states_eps = max(part.numbers.eps for part in _parts(given))
    priors_eps = EPS if odds is None else odds.eps
    beyond_rounding = (
        validator.normalize or bool(validator.typed) or max(states_eps, priors_eps) > EPS
    )
    record = InputRecord(
        valid=states,
        raw=_worth_keeping(RawInput(given, odds), read_exact, states, validator),
        uniform=odds is None,
        normalize=validator.rescaled and beyond_rounding,
        repaired=validator.repaired,
        states_eps=states_eps,
        priors_eps=priors_eps,
    )
    return Contents(single=states, labels=names, stated=ExplicitStates(record=record))


def with_priors(
    contents: Contents, priors: Iterable[Numeric], *, normalize: bool, typed: bool = False
) -> Contents:
    """The same states with other priors.

    With `typed`, the priors' sum may miss 1 by as much as their typed digits explain.
    """
    odds = read_priors(priors).copy()
    texts = [entry for entry in odds.entries().flat if isinstance(entry, str)]
    digits = Digits(states=np.zeros_like, priors=lambda _: sum(map(expressions.typed_error, texts)))
    validator = Validator(
        labels=contents.labels, normalize=normalize, digits=digits if typed else None
    )
    states = contents.single
    weights = validator.priors(odds, len(states))
    _announce(validator, weights)
    record = replace(
        contents.stated.record,
        new_priors=odds,
        new_priors_rescaled=validator.rescaled,
        priors_eps=odds.eps,
    )
    single = type(states)(states.data, read_only(weights))
    return replace(contents, single=single, stated=contents.stated.with_record(record))


def _valid_states(
    given: Given | list[Given], validator: Validator, *, has_priors: bool
) -> tuple[Form, Array]:
    try:
        if isinstance(given, list):
            form, data = _merge(given, validator)
        else:
            form = given.form
            data = validator.states(form, given.numbers.values, given.numbers.eps)
    except NotNormalized as error:
        if misreading := likely_misreading(given, has_priors=has_priors):
            raise InputError(
                f"{misreading}. As it stands, {error.cause}", state=error.state
            ) from None
        if misreading := possible_misreading(given):
            advice = f"Only if they are kets, rescale them with {CONSENT}."
            raise InputError(
                f"{error.cause}, so {misreading}. {advice}", state=error.state
            ) from None
        raise
    if validator.normalized_states and (
        misreading := likely_misreading(given, has_priors=has_priors)
    ):
        notify(f"the states were rescaled as asked, but {misreading}", stacklevel=2)
    return form, data


def _announce(validator: Validator, priors: Array) -> None:
    """Give a notice for defects that the typed digits explain, and one for repaired matrices."""
    if validator.typed:
        message = (
            f"rescaled {' and '.join(validator.typed)}: off by up to "
            f"{max(validator.typed.values()):.1e}, which the typed digits explain"
        )
        notify(message, stacklevel=2)
    if validator.moved:
        shift = sum(priors[state] * moved for state, moved in validator.repaired.items())
        count = len(validator.moved)
        message = (
            f"moved {count:,} {'matrix' if count == 1 else 'matrices'} to the nearest state, which "
            f"can have changed P_guess by at most {display.decimal(shift, 2, ROUND_CEILING)}"
        )
        notify(message, stacklevel=2)


def read_priors(priors: Iterable[Numeric] | Numbers) -> Numbers:
    try:
        odds = priors if isinstance(priors, Numbers) else to_numbers(as_sequence(priors, "they"))
    except InputError as error:
        raise InputError(f"priors: {error}") from None
    return odds.reshape(-1) if odds.values.ndim == 2 and 1 in odds.values.shape else odds


def _labels(labels: Iterable[object] | None, count: int) -> Sequence[str] | None:
    if labels is None or isinstance(labels, DeferredLabels):
        return labels
    names = tuple(map(_label_text, as_sequence(labels, "labels")))
    if len(names) != count:
        raise InputError(
            f"there are {count} states but {len(names)} labels; give one label for each state"
        )
    return names


def _label_text(label: object) -> str:
    if isinstance(label, np.ndarray | list) and len(label) == 1:  # A row of a one-column table.
        (label,) = label
    return label.decode("utf-8", "replace") if isinstance(label, bytes) else str(label)


def _merge(given: list[Given], validator: Validator) -> tuple[Form, Array]:
    """Validate each form's states together. Mixed forms all become matrices."""
    groups: dict[Form, list[int]] = {}
    dims = [form.dim_of(numbers.values.shape) or 0 for form, numbers in given]
    dim = dims[0]
    for index, state in enumerate(given):
        if dims[index] != dim:
            cause = f"its dimension is {dims[index]}, but the first state's is {dim}"
            validator.refuse(index, cause)
        groups.setdefault(state.form, []).append(index)
    if len(groups) > 1:
        task = "turning kets into matrices, to go with the other states,"
        require_memory(48 * len(given) * dim**2, task)
    parts = {}
    for form, rows in groups.items():
        values = np.array([given[x].numbers.values for x in rows])
        eps = np.array([given[x].numbers.eps for x in rows])
        parts[form] = validator.states(form, values, eps, np.array(rows))
    if len(parts) == 1:
        return parts.popitem()
    data = np.empty((len(given), dim, dim), dtype=complex)
    for form, rows in groups.items():
        data[rows] = form.expand(parts[form])
    return Matrices, Validator(normalize=True).states(Matrices, data, _EXPANDED_EPS)


def _parts(given: Given | list[Given]) -> list[Given]:
    return given if isinstance(given, list) else [given]


def _worth_keeping(
    given: RawInput,
    read_exact: Callable[[], RawInput] | None,
    states: Operators,
    validator: Validator,
) -> RawInput | Callable[[], RawInput] | None:
    """The record's raw input. None if the valid doubles say as much, or the input is too large."""
    small = states.data.size <= REMEMBERED
    if read_exact is not None and small:
        return read_exact
    parts = _parts(given.states)
    exact = any(part.numbers.exact is not None for part in parts)
    exact |= given.priors is not None and given.priors.exact is not None
    changed = validator.rescaled or validator.repaired
    converted = any(part.form is not type(states) for part in parts)
    if exact or (small and (changed or converted)):
        return _copied(given)  # The caller may change its arrays later.
    return None


def _copied(given: RawInput) -> RawInput:
    parts = [Given(form, numbers.copy()) for form, numbers in _parts(given.states)]
    return RawInput(
        states=parts if isinstance(given.states, list) else parts[0],
        priors=None if given.priors is None else given.priors.copy(),
    )
