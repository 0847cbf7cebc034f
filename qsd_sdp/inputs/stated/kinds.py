"""The four ways of stating an ensemble: by its states, overlaps or amplitudes, or as copies.

A statement is cheap to build and can be pickled. It works out its numbers only when asked.

The input radius says how far P_guess may be from that of the ensemble that was meant. It is a sum:

    input_radius          = copies * input_radius_per_copy + the rounding of the priors
    input_radius_per_copy = recorded_input_radius + the rounding that the listed states show
    recorded_input_radius = what validation repaired + the rounding of the overlaps
                            + declared_input_radius
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.expressions.arithmetic import Arithmetic
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.inputs.conversion import Numbers
from qsd_sdp.inputs.stated import purity, radius
from qsd_sdp.inputs.stated.amplitudes import Constellation
from qsd_sdp.inputs.stated.lazy import lazy
from qsd_sdp.inputs.stated.record import InputRecord
from qsd_sdp.inputs.stated.source import Listing, as_json, has_doubles

#: The exact overlaps of a constellation are m^2 expressions, so beyond this m they are not written.
_MAX_EXACT_OVERLAPS = 1024


class StatedOverlaps(NamedTuple):
    """What a statement says about the overlaps of one copy of its states."""

    #: The Gram matrix, if it defines the states. The listed kets then only approximate them.
    gram: Array | None = None
    #: How far the rounding of the overlaps, or of the amplitudes behind them, can move P_guess.
    input_radius: float = 0.0
    #: A bound on each overlap's error over its modulus, if the input radius has no other source.
    relative_input_radius: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement:
    """An ensemble as the user stated it. The subclasses are the kinds of statement."""

    record: InputRecord
    #: How far P_guess of our doubles may be from that of the stated states, beyond the rounding of
    #: each number. The verifier adds it to the interval.
    representation_error: float = 0.0
    #: The part of the input radius that a file's "radius" or a family's rounded parameter gives.
    declared_input_radius: float = 0.0

    @property
    def copies(self) -> int:
        return 1

    @property
    def listing(self) -> Listing:
        """The priors, and one copy of each state."""
        return self.record.listing

    @property
    def overlaps(self) -> StatedOverlaps:
        own = self._own_overlaps
        if own.relative_input_radius is None or not self._hidden_input_radius:
            return own
        # That radius can move a tiny overlap by far more than the overlap's own size.
        return own._replace(relative_input_radius=None)

    @property
    def _own_overlaps(self) -> StatedOverlaps:
        """The overlaps, with no regard to an input radius from any other source."""
        return StatedOverlaps()

    @property
    def exact_gram(self) -> Array | None:
        """The Gram matrix of one copy, if it defines the states and holds no rounded double."""
        gram = self.overlaps.gram
        return None if gram is None or has_doubles(gram) else gram

    @property
    def factorised_gram(self) -> Numbers | None:
        """The Gram matrix that the user gave, if the kets of one copy are just a factor of it."""
        return None

    @property
    def has_users_basis(self) -> bool:
        """Whether the user chose the basis of the states. For overlaps and amplitudes, we did."""
        return False

    @property
    def is_pure(self) -> bool:
        return self.overlaps.gram is not None or purity.exact_kets(self.listing.states) is not None

    def operators(self, arithmetic: Arithmetic[Any]) -> Iterator[Array]:
        """A positive multiple of each listed state's density matrix, in any arithmetic."""
        return (state.shortened().operator(arithmetic) for state in self.listing.states)

    @property
    def input_radius(self) -> float:
        """How far P_guess may be from that of the ensemble that was meant. Zero if it is exact."""
        return min(self.copies * self.input_radius_per_copy + radius.of_priors(self.listing), 1.0)

    @property
    def input_radius_per_copy(self) -> float:
        """How far one copy of any state may be from what was meant, in trace norm."""
        if self.overlaps.gram is not None:  # The listed kets are not what was stated.
            return self.recorded_input_radius
        shown = radius.of_states(self.listing.states, normalize=self.listing.normalize)
        return self.recorded_input_radius + shown

    @property
    def recorded_input_radius(self) -> float:
        """The part of the input radius that the listed states and priors do not show."""
        return self.overlaps.input_radius + self._hidden_input_radius

    @property
    def _hidden_input_radius(self) -> float:
        """The part that no stated number shows, whether of a state, an overlap or an amplitude."""
        return self.listing.recorded_input_radius + self.declared_input_radius

    @property
    def saved_input_radius(self) -> float:
        """A file's "radius": the part that loading cannot work out from the file's numbers."""
        return self._hidden_input_radius

    def saved_form(self, labels: Sequence[str] | None) -> dict[str, Any]:
        """The fields of an ensemble file, in order. The long lists come as iterators.

        They hold all that was stated, so the loaded file has the same two errors as this statement.
        """
        fields: dict[str, Any] = {}
        if self.listing.normalize:
            fields["normalize"] = True
        if self.saved_input_radius:
            fields["radius"] = repr(min(float(self.saved_input_radius), 1.0))
        fields |= self._saved_definition()
        fields["states"] = self.listing.saved_states(labels)
        if self.overlaps.gram is not None:
            fields["gram"] = map(as_json, self.overlaps.gram)
        return fields

    def _saved_definition(self) -> dict[str, Any]:
        """The fields that say what the states and the overlaps in a file were computed from."""
        return {}

    def with_record(self, record: InputRecord) -> Self:
        """The same statement about another record of its states, as one with new priors is."""
        return replace(self, record=record)


class ExplicitStates(Statement):
    """Kets, Bloch vectors or density matrices."""

    @property
    def has_users_basis(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class Overlaps(Statement):
    """Pure states, stated by their Gram matrix. The record holds kets with those overlaps."""

    gram: Numbers
    #: Whether the kets are exact expressions, and so can stand for the Gram matrix.
    kets_are_exact: bool = False
    #: Whether the kets are right to rounding, which shows that the Gram matrix is positive.
    kets_are_accurate: bool = True

    @lazy
    def entries(self) -> Array:
        return self.gram.entries()

    @property
    def factorised_gram(self) -> Numbers:
        return self.gram

    @property
    def saved_input_radius(self) -> float:
        if self.overlaps.gram is None:  # The file has no overlaps to show their own rounding.
            return self.recorded_input_radius
        return super().saved_input_radius

    def _saved_definition(self) -> dict[str, Any]:
        is_rounded = self.overlaps.gram is not None and self.exact_gram is None
        return _saved_epsilon(self.gram.eps) if is_rounded else {}

    @lazy
    def _own_overlaps(self) -> StatedOverlaps:
        if self.kets_are_exact:
            return StatedOverlaps()
        rounded = has_doubles(self.entries)
        if self.kets_are_accurate and not rounded and self._is_hermitian_with_unit_diagonal():
            return StatedOverlaps(self.entries)
        gram, kets = self.gram.values, self.record.valid.data
        rounding = radius.ROUNDINGS * self.gram.eps
        error = rounding + float(np.abs(kets.conj() @ kets.T - gram).max())
        if not rounded:
            # The entries are exact, but are not shown to be the overlaps of any states. They count
            # as decimals that were typed short, and the kets take their place.
            error += radius.typed_error(self.entries)
            return StatedOverlaps(input_radius=radius.of_overlaps(gram, error))
        return StatedOverlaps(self.entries, radius.of_overlaps(gram, error), rounding)

    def _is_hermitian_with_unit_diagonal(self) -> bool:
        precise = Precise(self.entries)
        gram = precise.values(self.entries)
        defects = (*(gram - adjoint(gram)).flat, *(gram.diagonal() - 1))
        return bool(max(map(abs, defects)) <= precise.zero)


@dataclass(frozen=True, eq=False, kw_only=True)
class Amplitudes(Statement):
    """Coherent or displaced thermal states. The record holds the doubles that we computed."""

    constellation: Constellation
    #: The name of the "family", and its parameters as entries. "thermal" is absent without noise.
    arguments: dict[str, Any]
    #: The machine epsilon of the type that the amplitudes came in.
    eps: float = EPS
    #: The part of the input radius that comes from rounded arguments.
    own_input_radius: float = 0.0
    #: A bound on each overlap's error over its modulus, from the rounding of the amplitudes.
    relative_input_radius: float = 0.0

    @property
    def _own_overlaps(self) -> StatedOverlaps:
        if "thermal" in self.arguments or len(self.record.valid) > _MAX_EXACT_OVERLAPS:
            return StatedOverlaps(input_radius=self.own_input_radius)
        return StatedOverlaps(self._gram, self.own_input_radius, self.relative_input_radius)

    def _saved_definition(self) -> dict[str, Any]:
        arguments = {name: as_json(value) for name, value in self.arguments.items()}
        return {"constellation": arguments} | _saved_epsilon(self.eps)

    @lazy
    def _gram(self) -> Array:
        return self.constellation.overlaps()


@dataclass(frozen=True, eq=False, kw_only=True)
class Copies(Statement):
    """The tensor power of each state of another statement."""

    #: The statement about one copy. It is never `Copies` itself, and shares this one's record.
    single: Statement
    count: int

    @classmethod
    def of(cls, stated: Statement, count: int) -> Self:
        single = stated.single if isinstance(stated, Copies) else stated
        total = count * stated.copies
        # The errors of k copies of a ket add in quadrature. Those of a matrix add linearly.
        growth = math.sqrt(total) if isinstance(stated.record.valid, Kets) else total
        return cls(
            single=single,
            count=total,
            record=stated.record,
            representation_error=growth * single.representation_error,
            declared_input_radius=stated.declared_input_radius,
        )

    @property
    def copies(self) -> int:
        return self.count

    @property
    def _own_overlaps(self) -> StatedOverlaps:
        return self.single.overlaps

    def saved_form(self, labels: Sequence[str] | None) -> dict[str, Any]:
        copies = {"copies": self.count} if self.count > 1 else {}
        return copies | self.single.saved_form(labels)

    @property
    def factorised_gram(self) -> Numbers | None:
        return self.single.factorised_gram

    @property
    def has_users_basis(self) -> bool:
        return self.single.has_users_basis

    def operators(self, arithmetic: Arithmetic[Any]) -> Iterator[Array]:
        return (reduce(np.kron, [one] * self.count) for one in self.single.operators(arithmetic))

    def with_record(self, record: InputRecord) -> Self:
        return replace(self, record=record, single=self.single.with_record(record))


def _saved_epsilon(eps: float) -> dict[str, Any]:
    return {"epsilon": repr(eps)} if eps > EPS else {}
