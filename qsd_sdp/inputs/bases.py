"""Bring a POVM or a sigma into our basis, from another basis that we have used for the same kets.

If the user states overlaps, or if copies are held in their span, the basis is our choice and no
part of the problem. A result from another release or machine may then be written in another basis.
Its operators are mapped by the isometry between the two sets of kets, and the verifier judges them
like any others. So a wrong change of basis can fail a good answer, but cannot spoil a bound.

Only bases that we have used are tried. If any basis were allowed, a wrong POVM would pass whenever
some unitary makes it optimal, which for independent kets is true of every orthonormal basis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.tolerances import ACCEPT
from qsd_sdp.errors import InputError
from qsd_sdp.inputs import factors
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, to_numbers
from qsd_sdp.inputs.stated.source import has_doubles
from qsd_sdp.physics.copies import MAX_KET_DIM
from qsd_sdp.reductions import of_copies


class BasisChange(NamedTuple):
    """The (n, n') isometry V from a space of dimension n' to ours."""

    isometry: Array

    @classmethod
    def between(cls, kets: Array, ours: Array) -> Self:
        """The V that takes `kets` closest to `ours`: the polar factor of sum_x |ours_x><ket_x|."""
        left, _, right = np.linalg.svd(ours.T @ kets.conj(), full_matrices=False)
        return cls(left @ right)

    @classmethod
    def if_same_overlaps(cls, kets: Array, ours: Array, tolerance: float) -> Self | None:
        """None if the kets are ours already, or if their overlaps are not ours.

        Between kets with other overlaps, V could make an optimal answer of one that is not.
        """
        if kets.ndim != 2 or len(kets) != len(ours) or not kets.size:
            return None
        if not np.abs(kets).max() <= 1 + tolerance:  # This also refuses NaN.
            return None
        if kets.shape == ours.shape and np.abs(kets - ours).max() <= ACCEPT**2:
            return None
        if factors.misfit(kets, ours.conj() @ ours.T) > tolerance:
            return None
        return cls.between(kets, ours)

    @property
    def source_dim(self) -> int:
        return int(self.isometry.shape[1])

    def operators(self, operators: Array) -> Array:
        """V X V^H, for one operator X or a stack."""
        return np.asarray(self.isometry @ operators @ adjoint(self.isometry))

    def povm(self, effects: Array) -> Array:
        """The dimensions of our space that V does not reach go to the first effect.

        If V drops dimensions, the verifier never sees a defect in them, so we look for one here.
        """
        if self.source_dim > len(self.isometry) and not _is_povm(effects):
            raise InputError("these effects are not a POVM in the basis in which they are written")
        mapped = self.operators(effects)
        mapped[0] += np.eye(len(self.isometry)) - self.isometry @ adjoint(self.isometry)
        return mapped


@dataclass(frozen=True, eq=False, kw_only=True)
class OurBasis:
    """A basis that we chose, given by the kets' amplitudes in it."""

    contents: Contents
    #: The kets of one copy or, if the copies are held in their span, the kets of all the copies.
    kets: Array
    in_span: bool

    @classmethod
    def of(cls, contents: Contents, states: Operators | None = None) -> Self | None:
        """None if the basis is the user's. `states` are those on which a task's POVM acts."""
        if states is not None and states.dim != contents.dim:
            return cls(contents=contents, kets=states.data, in_span=True)
        if contents.stated.factorised_gram is None:
            return None
        return cls(contents=contents, kets=contents.single.data, in_span=False)

    def change_from(self, kets: Array) -> BasisChange | None:
        """None if the kets are ours already, have other overlaps, or are too long to be of use."""
        copies = 1 if self.in_span else self.contents.copies
        if kets.ndim != 2 or kets.shape[1] ** copies > MAX_KET_DIM:
            return None
        change = BasisChange.if_same_overlaps(kets, self.kets, self.overlap_tolerance)
        return None if change is None else BasisChange(reduce(np.kron, [change.isometry] * copies))

    @property
    def overlap_tolerance(self) -> float:
        """How far the overlaps of two factors of the stated Gram matrix may differ.

        If that matrix is not quite positive, another factor may miss it by as much as ours does.
        """
        gram = self.contents.stated.factorised_gram
        misfit = 0.0 if gram is None else factors.misfit(self.contents.single.data, gram.values)
        return ACCEPT + 2 * misfit * (self.contents.copies if self.in_span else 1)

    def other_changes(self) -> Iterator[BasisChange]:
        """The changes from the other bases that a release has used for these overlaps."""
        gram = self.contents.stated.factorised_gram
        if gram is None:
            return
        for kets in _released_factors(gram):
            if (change := self.change_from(self._like_ours(kets))) is not None:
                yield change

    def _like_ours(self, kets: Array) -> Array:
        """From the kets of one copy, those that correspond to `self.kets`."""
        single = Kets(kets, self.contents.single.weights)
        span = of_copies(single, self.contents.copies) if self.in_span else None
        return kets if span is None else span.apply().data


def _is_povm(effects: Array) -> bool:
    if not np.abs(effects).max() <= 1 + ACCEPT:  # This also refuses NaN.
        return False
    defects = (
        np.abs(effects - adjoint(effects)).max(),
        np.abs(effects.sum(axis=0) - np.eye(effects.shape[1])).max(),
        -np.linalg.eigvalsh(effects).min(),
    )
    return bool(max(defects) <= ACCEPT)


def _released_factors(gram: Numbers) -> Iterator[Array]:
    """The kets by every rule that has been released, the cheapest first.

    The first rule takes eigenvectors, which another build of LAPACK may choose differently. The
    present rules are called and not copied. Before you change one, keep its old form here, as the
    test of frozen kets in tests/release/saved/ demands.
    """
    floor = factors.NOISE * gram.eps
    yield factors.eigenvector_kets(gram.values, floor)
    spectrum = np.linalg.eigvalsh(gram.values)
    if (negative := -spectrum[0] / spectrum[-1]) > floor:
        yield factors.eigenvector_kets(gram.values, negative)
    entries = gram.entries()
    if (closed_form := factors.rational_factor(entries)) is not None:
        yield factors.real_if_possible(to_numbers(closed_form).values)
    yield factors.factorise(gram).kets
    exact = len(entries) <= factors.PRECISE_SIZE and not has_doubles(entries)
    if not exact or not factors.is_ill_conditioned(spectrum):
        return
    # With a threshold of 1, the pivot is the state with the longest remainder.
    if (factor := factors.precise_factor(entries, threshold=1.0)) is not None:
        yield factors.real_if_possible(factor.kets)
