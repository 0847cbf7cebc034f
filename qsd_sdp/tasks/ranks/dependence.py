"""Decide whether a vector lies in the span of others, from an enclosure of its distance.

A distance whose enclosure is positive proves independence. An enclosure that contains zero proves
nothing. The vectors that seem to be dependent, a *circuit*, then have their Gram matrix written in
exact numbers, and `expressions.zeros` must prove that matrix singular.
"""

from collections.abc import Callable
from functools import cache, reduce
from operator import mul
from typing import NamedTuple, Protocol

from flint import arb, ctx

from qsd_sdp.core.multiprecision import Effort, Enclosure, OutOfReach
from qsd_sdp.expressions import Entry, conjugate
from qsd_sdp.expressions.zeros import is_proved_singular
from qsd_sdp.expressions.zeros.polynomials import Polynomial, Polynomials, Quotient
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.tasks.ranks.decisions import Decisions
from qsd_sdp.tasks.ranks.linear import Cholesky, Imprecise

Vector = tuple[Entry, ...]


class Claim(Protocol):
    """A matrix that seems to be singular. Equal claims are proved only once."""

    def write(self, ring: Polynomials) -> list[list[Quotient]]: ...


class StatedMinor(NamedTuple):
    """A matrix of stated entries, each raised to the power `copies`."""

    rows: tuple[Vector, ...]
    copies: int = 1

    def write(self, ring: Polynomials) -> list[list[Quotient]]:
        return [[ring.read(as_text(entry)) ** self.copies for entry in row] for row in self.rows]


class GramOfProducts(NamedTuple):
    """The Gram matrix of `copies` copies of tensor products, each of which lists its factors."""

    products: tuple[tuple[Vector, ...], ...]
    copies: int = 1

    def write(self, ring: Polynomials) -> list[list[Quotient]]:
        @cache
        def exact(vector: Vector, *, is_bra: bool) -> list[Polynomial]:
            texts = (conjugate(text) if is_bra else text for text in map(as_text, vector))
            return ring.without_denominators([ring.read(text) for text in texts])

        def overlap(bra: Vector, ket: Vector) -> Quotient:
            return ring.dot(exact(bra, is_bra=True), exact(ket, is_bra=False))

        return [
            [reduce(mul, map(overlap, bra, ket)) ** self.copies for ket in self.products]
            for bra in self.products
        ]


class Judge:
    """Makes the decisions of one attempt, at one precision, and keeps a record of them."""

    def __init__(self, proofs: dict[Claim, bool], effort: Effort, *, may_assume: bool) -> None:
        self._proofs, self._effort, self._may_assume = proofs, effort, may_assume
        #: The decisions on floats, which the cut makes.
        self.by_cut = Decisions()
        #: The smallest distance that was kept, and the largest that the cut took.
        self.least_distance = 1.0
        self.largest_cut_distance = 0.0
        #: Whether something counts as zero that was neither proved to be zero nor told from it.
        self.has_assumed = False

    def is_zero(
        self,
        square: Enclosure,
        claim: Callable[[], Claim | None],
        *,
        factor: Cholesky,
        is_rounded: bool = False,
    ) -> bool:
        """Whether a squared distance from the span of some pivots of `factor` counts as zero.

        `claim` gives the matrix that is singular if so, or None if the distance cannot be zero.
        """
        if is_rounded:
            return self._is_below_the_cut(square)
        if square > 0:
            self.least_distance = min(self.least_distance, float(square.sqrt()))
            return False
        if square < 0:
            raise OutOfReach("in exact arithmetic, a stated matrix is not quite positive")
        # The enclosure contains zero. A proof is worth trying only if its radius is far below the
        # smallest squared pivot. Otherwise we ask for more digits.
        lengths = (abs(row[j]) for row, j in zip(factor.coordinates, factor.pivots, strict=True))
        least = min((length.mid() for length in lengths), default=arb(1))
        if not square.rad() < least**2 * arb(2) ** (-ctx.prec // 3):
            raise Imprecise
        if (found := claim()) is None:
            raise Imprecise  # The distance is known to be positive, and more digits will show it.
        if not self.proves(found):
            self.assume()
        return True

    def proves(self, claim: Claim) -> bool:
        if claim not in self._proofs:
            self._proofs[claim] = is_proved_singular(claim.write, self._effort)
        return self._proofs[claim]

    def assume(self) -> None:
        """Go on without a proof, but only once no more digits can be afforded."""
        if not self._may_assume:
            raise Imprecise
        self.has_assumed = True

    def _is_below_the_cut(self, square: Enclosure) -> bool:
        if not square.rad() < self.by_cut.cut**4:
            raise Imprecise
        distance = float(square.sqrt()) if square > 0 else 0.0
        if self.by_cut.is_kept(distance):
            self.least_distance = min(self.least_distance, distance)
            return False
        self.largest_cut_distance = max(self.largest_cut_distance, distance)
        return True
