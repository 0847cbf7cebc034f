"""Read an ensemble from JSON."""

from dataclasses import replace
from decimal import ROUND_CEILING
from functools import cache, partial
from typing import Any

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import FORMS, Kets
from qsd_sdp.core.tolerances import EPS, TYPED, input_tolerance
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import located, placed
from qsd_sdp.files.json import jsontext
from qsd_sdp.files.json.constellations import read_constellation, require_overlaps_of
from qsd_sdp.files.names import meaning
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents, with_copies, with_input_radius
from qsd_sdp.inputs.conversion import Numbers, is_short, to_numbers
from qsd_sdp.inputs.factors import misfit
from qsd_sdp.inputs.gram import assemble_gram, with_overlaps
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.record import RawInput
from qsd_sdp.inputs.stated.source import decimal_entry, has_doubles, prints_doubles
from qsd_sdp.inputs.validation import Digits

_KEYS = (
    "format",
    "states",
    "gram",
    "prior",
    "label",
    "normalize",
    "radius",
    "copies",
    "constellation",
    "epsilon",
)


def read_ensemble(text: str, normalize: bool) -> Contents:
    root = jsontext.parse(text)
    jsontext.require_format(root)
    if isinstance(root, tuple) and "domain" in (meaning(key) for key, _ in root):
        raise InputError(
            "this is a family. Choose a member, as in FILE:p=1/3, or use qsd formula, qsd derive "
            "or Family.load"
        )
    document = _Document(root)
    normalize = document.normalize() or normalize
    if document.states is None:
        contents = _from_overlaps(document, text, normalize)
    else:
        contents = _from_states(document, text, normalize)
    contents = with_input_radius(contents, _further_radius(document, contents))
    if "copies" not in document.top:
        return contents
    with placed("$.copies"):
        return with_copies(contents, document.top["copies"])


def _from_states(document: "_Document", text: str, normalize: bool) -> Contents:
    given, priors, labels = document.given(), document.priors(), _labels(document, text)
    with located("$.states[{}]".format, "$.states"):
        contents = assemble(
            given,
            priors,
            labels=labels,
            normalize=normalize,
            digits=_digits(text),
            read_exact=partial(_as_typed, text),
        )
    if "constellation" in document.top:
        contents = read_constellation(_constellation_as_typed(text), contents, document.epsilon())
        if "gram" in document.top:
            require_overlaps_of(contents, document.top["gram"])
        return contents
    if "gram" not in document.top:
        return contents
    gram = _Document(jsontext.parse_as_typed(text)).gram()
    if document.top.keys() & {"radius", "epsilon"} == {"radius"}:
        gram = _with_unrecorded_precision(gram, contents)
    with placed("$.gram"):
        return with_overlaps(contents, gram)


class _Literal(str):
    """A plain decimal of the JSON, as it was written."""


def _constellation_as_typed(text: str) -> Any:
    """The "constellation", in which 0.1 means 1/10 although a program printed the states beside it.

    Each parameter is judged by its own decimals. We save a double with all its digits, so that it
    is still read as a double.
    """

    def literals(node: Any) -> list[str]:
        if isinstance(node, list | tuple):
            return [literal for item in node for literal in literals(item)]
        return [node] if isinstance(node, _Literal) else []

    def read(node: Any, *, printed: bool) -> Any:
        if isinstance(node, list | tuple):
            return type(node)(read(item, printed=printed) for item in node)
        if not isinstance(node, _Literal):
            return node
        is_double = printed or (is_short(float(node)) and node == repr(float(node)))
        return float(node) if is_double else decimal_entry(node)

    node = _Document(jsontext.parse(text, _Literal)).top["constellation"]
    if not isinstance(node, tuple):  # `read_constellation` refuses it.
        return node
    return tuple(read(pair, printed=prints_doubles(literals(pair))) for pair in node)


def _with_unrecorded_precision(gram: Numbers, contents: Contents) -> Numbers:
    """An earlier release saved overlaps in single precision without an "epsilon".

    We take the overlaps to have single precision if each converts to `complex64` without change,
    and the kets miss them by more than the rounding of doubles explains.
    """
    kets, values = contents.single.data, gram.values
    if not isinstance(contents.single, Kets) or values.shape != (len(kets), len(kets)):
        return gram
    if not np.abs(values).max() < 2 or misfit(kets, values) <= len(kets) * input_tolerance(EPS):
        return gram
    is_single = has_doubles(gram.entries()) and (values.astype(np.complex64) == values).all()
    return replace(gram, eps=float(np.finfo(np.float32).eps)) if is_single else gram


def _further_radius(document: "_Document", contents: Contents) -> float:
    """The file's "radius", unless it only repeats what the rounded overlaps show.

    An earlier release saved that radius beside the kets, as text and rounded up to 3 digits.
    """
    radius = document.input_radius()
    if radius and document.states is not None and contents.stated.factorised_gram is not None:
        shown = contents.stated.overlaps.input_radius
        if shown and document.top["radius"] == display.decimal(shown, 3, ROUND_CEILING):
            return 0.0
    return radius


def _from_overlaps(document: "_Document", text: str, normalize: bool) -> Contents:
    typed = _Document(jsontext.parse_as_typed(text))
    gram, priors, labels = typed.gram(), typed.priors(), _labels(document, text)
    finish = partial(assemble, normalize=normalize, digits=_digits(text))
    with located("$.gram[{}]".format, "$.gram"):
        return assemble_gram(gram, priors, labels=labels, finish=finish, typed=True)


def _labels(document: "_Document", text: str) -> list[object] | None:
    """A label such as 1.50 is text, and stays as it was typed."""
    labels = document.labels()
    if labels and any(isinstance(label, float) for label in labels):
        return _Document(jsontext.parse(text, parse_float=str)).labels()
    return labels


def _as_typed(text: str) -> RawInput:
    document = _Document(jsontext.parse_as_typed(text))
    return RawInput(document.given(), document.priors())


class _Document:
    """The parts of an ensemble file, by their standard names."""

    def __init__(self, root: Any) -> None:
        self.top = {"states": root} if isinstance(root, list) else jsontext.fields(root, "$", _KEYS)
        if isinstance(self.top.get("label"), str):  # The ensemble's own name.
            del self.top["label"]
        if "epsilon" in self.top and not self.top.keys() & {"gram", "constellation"}:
            raise InputError('$.epsilon: it is about a "gram" or a "constellation"; there is none')
        #: None if the file gives overlaps and no states.
        self.states: list[dict[str, Any]] | None = None
        if self.top.keys() & {"gram", "states", "constellation"} == {"gram"}:
            return
        if not isinstance(self.top.get("states"), list):
            raise InputError(
                '$.states: expected a list of states, such as [{"ket": [1, 0]}, '
                '{"bloch": [1, 0, 0]}]'
            )
        self.states = [
            jsontext.fields(state, f"$.states[{index}]", (*FORMS, "prior", "label"))
            for index, state in enumerate(self.top["states"])
        ]

    def given(self) -> list[Given]:
        return [read_state(state, f"$.states[{k}]") for k, state in enumerate(self.states or ())]

    def gram(self) -> Numbers:
        gram = jsontext.numbers(self.top["gram"], "$.gram", depth=2)
        return replace(gram, eps=self.epsilon())

    def priors(self) -> Numbers | None:
        priors = self.column("prior")
        if not priors:
            return None
        place = "$.priors[{}]" if "prior" in self.top else "$.states[{}].prior"
        if None in priors:
            raise InputError(
                f"$.states[{priors.index(None)}]: it has no prior, but others do; give all of them "
                "or none"
            )
        return to_numbers([jsontext.entries(p, place.format(k)) for k, p in enumerate(priors)])

    def labels(self) -> list[object] | None:
        labels = self.column("label")
        for index, label in enumerate(labels):
            if isinstance(label, list | tuple | bool):
                raise InputError(f"$.states[{index}].label: expected text")
        return [index if label is None else label for index, label in enumerate(labels)] or None

    def normalize(self) -> bool:
        normalize = self.top.get("normalize", False)
        if not isinstance(normalize, bool):
            raise InputError("$.normalize: expected true or false")
        return normalize

    def input_radius(self) -> float:
        return self._number("radius", 0.0, 1.0)

    def epsilon(self) -> float:
        """The machine epsilon of the rounded overlaps or amplitudes."""
        return self._number("epsilon", EPS, TYPED)

    def _number(self, key: str, least: float, most: float) -> float:
        """If the key is absent, its value is `least`."""
        number = jsontext.numbers(self.top.get(key, least), f"$.{key}", depth=0).values.item()
        if number.imag or not least <= number.real <= most:
            raise InputError(f"$.{key}: expected a number from {least:.3g} to {most:g}")
        return float(number.real)

    def column(self, name: str) -> list[Any]:
        """Each state's prior or label, from the states or from one list beside them.

        Empty if there is none.
        """
        states = self.states or []
        own = any(name in state for state in states)
        if name not in self.top:
            return [state.get(name) for state in states] if own else []
        if own:
            raise InputError(f"$.{name}s: they are given here and in the states too; keep one")
        listed = self.top[name]
        if not isinstance(listed, list) or (states and len(listed) != len(states)):
            each = f"each of the {len(states)} states" if states else "each state"
            raise InputError(f"$.{name}s: expected a list with one {name} for {each}")
        return listed


def given_in(states: Any) -> list[Given]:
    """The states in a parsed list of them."""
    return _Document((("states", states),)).given()


def read_state(state: dict[str, Any], path: str) -> Given:
    """The one ket, Bloch vector or matrix among an object's fields."""
    names = [name for name in FORMS if name in state]
    if len(names) != 1:
        known = ", ".join(map(repr, FORMS))
        raise InputError(f"{path}: expected exactly one of {known}, but found {excerpt(names)}")
    (name,) = names
    form = FORMS[name]
    found = jsontext.numbers(state[name], f"{path}.{name}", depth=form.axes)
    if not form.dim_of(found.values.shape):
        raise InputError(f"{path}.{name}: expected {form.described}")
    return Given(form, found)


def typed_errors(node: Any) -> Any:
    """The error that each number's digits explain, for JSON parsed with its decimals as text."""
    if isinstance(node, list):
        return [typed_errors(item) for item in node]
    if isinstance(node, tuple):
        return sum(typed_errors(part) for key, part in node if meaning(key) in ("re", "im"))
    return expressions.typed_error(node) if isinstance(node, str) else 0.0


def _digits(text: str) -> Digits:
    """The errors that the typed digits explain. The text is parsed again only on demand."""

    @cache
    def typed() -> _Document:
        return _Document(jsontext.parse(text, parse_float=str))

    def of_states(rows: Array) -> Array:
        states = [(typed().states or [])[row] for row in rows]
        given = [state[name] for state in states for name in FORMS if name in state]
        return np.array(typed_errors(given))

    def of_priors(_: float) -> float:
        return float(sum(typed_errors(typed().column("prior"))))

    return Digits(states=of_states, priors=of_priors)
