"""`Family`: an ensemble whose entries are formulas in named parameters."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.arrays import Array
from qsd_sdp.ensemble import Ensemble, Labels, Priors, holding
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import Entry
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.spelling import require_name
from qsd_sdp.files.disk import Path, about
from qsd_sdp.files.json.families import read_family
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.containers import as_sequence, opened
from qsd_sdp.inputs.conversion import (
    Numeric,
    as_rounded,
    as_text,
    is_short,
    rounded_with_notice,
    to_entry,
    to_numbers,
)
from qsd_sdp.inputs.gram import assemble_gram
from qsd_sdp.inputs.parameters.domains import read_domain
from qsd_sdp.inputs.parameters.values import Parameter, read_parameter

MAX_ENTRIES = 100_000


class Family:
    """Kets or density matrices whose entries, like the priors, are formulas in the domain's names.

    An entry is text, a SymPy expression or a number. Calling the family with a value for each
    name gives an `Ensemble`, which is exact if the values are. An entry that proofs cannot take
    exactly, such as cosh(1), is rounded to a double with a `Notice`.

    Parameters
    ----------
    domain : mapping
        For each name ``(low, high)``; or one value, a ``range``, a set or a longer list of values.

    Examples
    --------
    >>> domain = {"p": (0, 1), "a": (0, "pi/2")}
    >>> pair = Family([[1, 0], ["cos(a)", "sin(a)"]], ["p", "1-p"], domain=domain)
    >>> pair(p=0.25, a="pi/6").priors.tolist()
    [0.25, 0.75]
    """

    def __init__(
        self,
        states: Iterable[Numeric],
        priors: Priors = None,
        *,
        domain: Mapping[str, Any],
        labels: Labels = None,
        normalize: bool = False,
    ) -> None:
        #: What the entries are: "states", "bloch" or "gram". This attribute is internal, and so
        #: are `axes`, `entries`, `priors` and `normalize`.
        self.kind = "states"
        self.axes = read_domain(domain)
        self.domain = {require_name(str(name)): values for name, values in domain.items()}
        self.entries = [
            self._read(f"state {x}", s) for x, s in enumerate(as_sequence(states, "states"))
        ]
        self.priors = (
            None if priors is None else self._read("priors", as_sequence(priors, "priors"))
        )
        self.labels = None if labels is None else list(as_sequence(labels, "labels"))
        self.normalize = normalize
        for name, listed in (("priors", self.priors), ("labels", self.labels)):
            if listed is not None and len(listed) != len(self.entries):
                raise InputError(f"there are {len(listed)} {name} for {len(self.entries)} states")

    @classmethod
    def from_bloch(
        cls,
        vectors: Iterable[Numeric],
        priors: Priors = None,
        *,
        domain: Mapping[str, Any],
        labels: Labels = None,
        normalize: bool = False,
    ) -> Self:
        """Qubit states whose (m, 3) Bloch vectors are formulas."""
        family = cls(vectors, priors, domain=domain, labels=labels, normalize=normalize)
        family.kind = "bloch"
        return family

    @classmethod
    def from_gram(
        cls,
        gram: Iterable[Numeric],
        priors: Priors = None,
        *,
        domain: Mapping[str, Any],
        labels: Labels = None,
    ) -> Self:
        """Pure states whose (m, m) overlaps are formulas."""
        family = cls(gram, priors, domain=domain, labels=labels)
        family.kind = "gram"
        return family

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read an ensemble file in JSON that has a "domain"."""
        with about(path):
            kind, entries, priors, labels, domain, normalize = read_family(path)
            family = cls(entries, priors, domain=domain, labels=labels, normalize=normalize)
        family.kind = kind
        return family

    @property
    def fixed(self) -> dict[str, Any]:
        """Internal: the parameters that have only one value in the domain, with that value."""
        return {name: value for name, value in self.domain.items() if _is_single_value(value)}

    def __call__(self, /, **values: Numeric) -> Ensemble:
        """The ensemble at these values of the parameters, which may lie outside the domain.

        A parameter that has only one value in the domain may be left out.
        """
        given = self.fixed | values
        if given.keys() != self.axes.keys():
            wrong = ", ".join(map(excerpt, sorted(given.keys() ^ self.axes.keys())))
            raise InputError(f"the family takes exactly {', '.join(self.axes)}; check {wrong}")
        parameters = {name: read_parameter(name, given[name], -1e300, 1e300) for name in given}
        entries = [_each_at(parameters, f"state {x}", s) for x, s in enumerate(self.entries)]
        priors = None if self.priors is None else _each_at(parameters, "priors", self.priors)
        if self.kind == "gram":
            finish = partial(assemble, normalize=self.normalize)
            contents = assemble_gram(to_numbers(entries), priors, labels=self.labels, finish=finish)
            return holding(Ensemble, contents)
        build = Ensemble.from_bloch if self.kind == "bloch" else Ensemble
        return build(entries, priors, labels=self.labels, normalize=self.normalize)

    def __repr__(self) -> str:
        return f"<Family of {len(self.entries)} states in {', '.join(self.axes)}>"

    def _read(self, what: str, given: Any) -> Array:
        """Each exact entry becomes a `Formula`. A double that may be rounded stays a double."""
        try:
            items = np.array(opened(given), dtype=object)
            if items.size > MAX_ENTRIES:
                raise InputError(f"in a family it may have at most {MAX_ENTRIES:,} entries")
            return np.asarray(np.vectorize(self._formula, otypes=[object])(items))
        except ValueError as error:
            raise InputError(f"{what}: {error}") from None

    def _formula(self, item: Any) -> Formula | Entry:
        if isinstance(item, str) or getattr(item, "free_symbols", None):
            return Formula.read(str(item), self.axes)
        entry = to_entry(item)
        if isinstance(entry, str) or (is_short(entry.real) and is_short(entry.imag)):
            return Formula.read(as_text(entry), ())
        return entry


def _is_single_value(values: object) -> bool:
    return isinstance(values, str) or not isinstance(values, Iterable)


def _each_at(parameters: dict[str, Parameter], what: str, formulas: Array) -> Any:
    """A state or the priors at these parameters, as nested lists. An error names its entry."""
    entries = np.empty_like(formulas)
    for index, formula in np.ndenumerate(formulas):
        try:
            entries[index] = _at(parameters, formula)
        except InputError as error:
            raise type(error)(f"{what}, entry {list(index)}: {error}") from None
    return entries.tolist()


def _at(parameters: dict[str, Parameter], formula: Formula | Entry) -> Entry:
    """The entry at these parameters. It is a double if a parameter that it uses is one."""
    if not isinstance(formula, Formula):
        return formula
    is_exact = all(parameters[name].text for name in formula.used)
    number = formula.substituted({name: parameters[name].as_given for name in formula.used})
    if is_exact:
        with suppress(InputError):
            return expressions.canonical(number)
    try:  # A formula has wider limits than a number, and may take the root of a negative argument.
        value = formula({name: parameter.entry for name, parameter in parameters.items()})
    except UncertainDigits as uncertain:
        try:  # Only a number's reader decides a condition with equal sides, as pi/4 <= pi/4.
            value = complex(expressions.evaluate(number))
        except InputError:
            raise uncertain from None
    if not np.isfinite(value):
        raise InputError(f"{excerpt(number)} is undefined or not finite")
    if is_exact:
        return rounded_with_notice(number, value)
    return as_rounded(value) if value else 0.0  # A zero prior must stay zero.
