"""Assemble validated states from input in any mix of forms, and remember the exact numbers."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qsd_sdp.core.compact import Array, Form, States, density_matrices, read_only
from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError, Notice
from qsd_sdp.inputs.conversion import Entry, Numbers, to_numbers
from qsd_sdp.inputs.validation import Digits, Validator

#: Up to this many numbers, input that had to be rescaled or converted is also remembered as given.
REMEMBERED = 20_000

#: A state as given: its form and its numbers. In a stack, the first axis runs over states of one
#: form.
Given = tuple[Form, Numbers]


@dataclass(frozen=True, eq=False)
class Source:
    """The ensemble as given, where the stored doubles would lose some of it.

    Arrays hold `Entry` objects.
    """

    states: Sequence[tuple[Form, Array]]
    priors: Sequence[Entry] | None
    #: Whether these numbers must be rescaled to be an ensemble.
    normalize: bool


class DeferredLabels(Sequence[str]):
    """Labels that are read on first use.

    A million strings take longer to make than the solve does.
    """

    def __init__(self, count: int, read: Callable[[], tuple[str, ...]]) -> None:
        self._count, self._read = count, read

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return self._read()

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        return self._names[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)


@dataclass(frozen=True, eq=False)
class Contents:
    states: States
    labels: Sequence[str] | None
    source: Source | None


def as_sequence(items: Any, name: str) -> Any:
    """Accept a list, an array, a generator, or a matrix whose rows are meant."""
    if hasattr(items, "isbra") or hasattr(items, "to_operator"):
        raise InputError(f"{name} must be a sequence; put a single state in a list")
    if (
        hasattr(items, "toarray")
        or getattr(items, "is_Matrix", False)
        or hasattr(items, "to_numpy")
    ):
        numbers = to_numbers(items)
        return numbers.values if numbers.exact is None else numbers.exact
    if isinstance(items, np.ndarray) and items.ndim:
        return np.asarray(items) if isinstance(items, np.matrix) else items
    if isinstance(items, str | bytes | Mapping | Set | np.ndarray) or not isinstance(
        items, Iterable
    ):
        raise InputError(f"{name} must be a sequence, not {type(items).__name__}")
    return list(items)


def read_states(states: Any) -> Given | list[Given]:
    """Tell kets from matrices. One numeric array becomes one stack."""
    states = as_sequence(states, "states")
    if len(states) == 0:
        raise InputError("there are no states; an ensemble needs at least one")
    if isinstance(states, np.ndarray) and states.dtype.kind in "fciub":
        return _shaped(to_numbers(states), 1)
    given = []
    for index, state in enumerate(states):
        try:
            given.append(_shaped(to_numbers(state), 0))
        except InputError as error:
            raise InputError(f"state {index}: {error}", state=index) from None
    return given


def _shaped(numbers: Numbers, lead: int) -> Given:
    front, shape = numbers.values.shape[:lead], numbers.values.shape[lead:]
    if len(shape) == 2 and shape[0] == shape[1] > 0:
        return "matrix", numbers
    if 0 not in shape and (len(shape) == 1 or (len(shape) == 2 and 1 in shape)):
        return "ket", numbers.reshape(*front, -1)
    hint = "; `states` is a sequence of states, so put a single ket in a list" if not shape else ""
    raise InputError(
        f"a state must be a vector or a square matrix, but this has shape {shape}{hint}"
    )


def build(
    given: Given | list[Given],
    priors: Any,
    labels: Any,
    normalize: bool,
    digits: Digits | None = None,
) -> Contents:
    """Validate everything."""
    count = len(given) if isinstance(given, list) else len(given[1].values)
    if count == 0:
        raise InputError("there are no states; an ensemble needs at least one")
    names = _labels(labels, count)
    validator = Validator(names, normalize, digits)
    if isinstance(given, list):
        form, data = _merge(given, validator)
    else:
        form, data = given[0], validator.states(given[0], given[1].values, given[1].eps)
    odds = None if priors is None else _priors(priors)
    weights = (
        np.full(count, 1 / count)
        if odds is None
        else validator.priors(odds.values, odds.eps, count)
    )
    if validator.typed:
        message = (
            f"rescaled {' and '.join(validator.typed)}: off by up to "
            f"{max(validator.typed.values()):.1e}, which the typed digits explain"
        )
        warnings.warn(message, Notice, stacklevel=2)
    states = States(form, read_only(data), read_only(weights))
    return Contents(states, names, _source(given, odds, states, validator))


def _priors(priors: Any) -> Numbers:
    try:
        odds = priors if isinstance(priors, Numbers) else to_numbers(as_sequence(priors, "they"))
    except InputError as error:
        raise InputError(f"priors: {error}") from None
    return odds.reshape(-1) if odds.values.ndim == 2 and 1 in odds.values.shape else odds


def _labels(labels: Any, count: int) -> Sequence[str] | None:
    if labels is None or isinstance(labels, DeferredLabels):
        return labels
    names = tuple(map(str, as_sequence(labels, "labels")))
    if len(names) != count:
        raise InputError(
            f"there are {count} states but {len(names)} labels; give one label for each state"
        )
    return names


def _merge(given: list[Given], validator: Validator) -> tuple[Form, Array]:
    """Validate each form's states together. Mixed forms all become matrices."""
    groups: dict[Form, list[int]] = {}
    dims = [2 if form == "bloch" else len(numbers.values) for form, numbers in given]
    for index, (form, _) in enumerate(given):
        if dims[index] != dims[0]:
            validator.refuse(
                index, f"its dimension is {dims[index]}, but the first state's is {dims[0]}"
            )
        groups.setdefault(form, []).append(index)
    if len(groups) > 1:
        require_memory(
            48 * len(given) * dims[0] ** 2,
            "turning kets into matrices, to go with the other states,",
        )
    parts = {
        form: validator.states(
            form,
            np.array([given[x][1].values for x in rows]),
            np.array([given[x][1].eps for x in rows]),
            np.array(rows),
        )
        for form, rows in groups.items()
    }
    if len(parts) == 1:
        return parts.popitem()
    data = np.empty((len(given), dims[0], dims[0]), dtype=complex)
    for form, rows in groups.items():
        data[rows] = density_matrices(form, parts[form])
    return "matrix", Validator(None, True).states("matrix", data, 1e-9)


def _source(
    given: Given | list[Given], odds: Numbers | None, states: States, validator: Validator
) -> Source | None:
    parts = given if isinstance(given, list) else [given]
    exact = any(numbers.exact is not None for _, numbers in parts) or (
        odds and odds.exact is not None
    )
    changed = validator.rescaled or any(form != states.form for form, _ in parts)
    if not (exact or (changed and states.data.size <= REMEMBERED)):
        return None
    if isinstance(given, list):
        entries = [(form, np.array(numbers.entries())) for form, numbers in given]
    else:
        entries = [(given[0], row) for row in np.array(given[1].entries())]
    for index in validator.repaired:
        entries[index] = "matrix", states.data[index].astype(object)
    return Source(entries, None if odds is None else odds.entries().tolist(), validator.rescaled)
