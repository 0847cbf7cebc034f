"""The stated states that are sent, in an orthonormal basis of their exact span: the *frame*.

The support of k copies of a state is spanned by the tensor products of k of its generators. Those
products are the *vectors* here. Only their overlaps are needed, so copies of pure states are never
multiplied out, and states that were stated by their overlaps take the same way as the others.
"""

import math
from functools import cached_property, reduce
from itertools import product

import numpy as np
from flint import acb

from qsd_sdp.core.algebra import adjoint as dagger
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.multiprecision import Enclosure, Matrix, OutOfReach, adjoint, identity
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.physics.copies import pure_kets
from qsd_sdp.tasks.ranks.dependence import Claim, GramOfProducts, Judge, StatedMinor
from qsd_sdp.tasks.ranks.generators import Generators
from qsd_sdp.tasks.ranks.linear import Cholesky, Linear, as_array, as_matrix, norm, rounded
from qsd_sdp.tasks.ranks.question import Question

MAX_VECTORS = 4096
_PLAINLY_DISTINCT = 1e-7  # Two kets at this angle are not two roundings of one ket.
_MAX_MISFIT = 1e-10  # The doubles of a ket are nearer than this to the exact ket.


class Span:
    """`generators` is by state, and is None if overlaps define the states."""

    def __init__(
        self,
        question: Question,
        generators: dict[int, Generators] | None,
        linear: Linear,
        judge: Judge,
    ) -> None:
        self.question, self.linear, self.judge = question, linear, judge
        self.sent: list[int] = np.flatnonzero(question.sent).tolist()
        self._generators = generators
        self._copies = question.stated.copies
        ranks = [len(generators[x].vectors) if generators else 1 for x in self.sent]
        self._are_pure = max(ranks) == 1
        # For pure states the overlaps of one copy are raised to a power. For the others, each
        # vector lists one generator for each copy.
        self._power, self._length = (self._copies, 1) if self._are_pure else (1, self._copies)
        if sum(rank ** min(self._length, MAX_VECTORS) for rank in ranks) > MAX_VECTORS:
            raise OutOfReach(f"the ranks of the states add up to more than {MAX_VECTORS:,}")
        ends = np.cumsum(ranks).tolist()
        #: By state, the indices of its generators among those of all the states.
        self._own = {
            x: range(end - rank, end) for x, rank, end in zip(self.sent, ranks, ends, strict=True)
        }
        listed = [(x, p) for x in self.sent for p in product(self._own[x], repeat=self._length)]
        self._owners = np.array([x for x, _ in listed])
        self._products = [factors for _, factors in listed]

        if generators is None:
            self._gram = linear.read(self._stated_gram[np.ix_(self.sent, self.sent)])
            self._vectors = []
        else:
            self._vectors = [vector for x in self.sent for vector in generators[x].vectors]
            self._columns = linear.read(np.array(self._vectors, dtype=object).T)
            self._gram = linear.product(adjoint(self._columns), self._columns)
        self._norms = [acb(self._gram[g, g].real.sqrt()) for g in range(ends[-1])]
        self._is_rounded = self._rounded_vectors()
        self._whole = self._factorised(list(range(len(listed))), self._dimension())
        self.dim = len(self._whole.pivots)

    def kernel(self, avoided: Array) -> Matrix | None:
        """An orthonormal basis of the common kernel of the avoided states. None if it is empty.

        The pivot vectors are a basis of the span. Row i of its inverse is orthogonal to every pivot
        vector but the i-th. If every avoided vector is a pivot, then the rows of the other pivots
        span the kernel. Otherwise the remaining avoided vectors may shrink the kernel.
        """
        pivots, members = self._whole.pivots, np.flatnonzero(avoided[self._owners]).tolist()
        free = [i for i, j in enumerate(pivots) if not avoided[self._owners[j]]]
        if not free:
            return None
        if not members:
            return identity(self.dim)
        others = sorted(set(members) - set(pivots))
        if len(free) == 1 or not others:
            if others and not self._is_spanned_without(free[0], others):
                return None
            return self.linear.orthonormal(adjoint(as_matrix(self._inverse[free])))
        basis = self._factorised(members, self.dim).pivots
        if len(basis) == self.dim:
            return None
        return self.linear.complement(as_matrix(self._whole.coordinates[:, basis]))

    @cached_property
    def factors(self) -> dict[int, Array]:
        """By state, the F_x in the frame for which F_x F_x^H is the state times its prior."""
        priors = [1] * len(self.question.states)
        if self.question.uses_priors:
            priors = enclosures.priors(self.question.stated.listing)
        factors = {}
        for x in self.sent:
            factor = as_matrix(self._whole.coordinates[:, self._owners == x])
            if self._generators and not self._are_pure:
                lengths = np.array([[self._norms[g]] for g in self._own[x]], dtype=object)
                mixer = lengths * as_array(self._generators[x].mixer)
                mixer = reduce(self.linear.kron, [mixer] * self._copies)
                factor = self.linear.product(factor, as_matrix(mixer))
            factors[x] = as_array(factor * (acb(priors[x]).sqrt() / norm(factor)))
        return factors

    @property
    def is_in_stated_basis(self) -> bool:
        """Whether the doubles are written in the basis of the stated numbers."""
        return bool(self._generators) and self.question.states.dim == self.question.contents.dim

    @cached_property
    def stated_frame(self) -> Matrix:
        """The frame's vectors as columns, in the basis of the stated numbers."""
        unit = as_array(self._columns) / np.array(self._norms, dtype=object)
        pivots = [
            reduce(self.linear.kron, [unit[:, g] for g in self._products[j] * self._power])
            for j in self._whole.pivots
        ]
        return self.linear.product(as_matrix(np.array(pivots).T), as_matrix(self._inverse))

    def frame_in_doubles(self) -> Array:
        """The (N, r) frame in the basis of the doubles, where N is at least r.

        Kets that we built from overlaps have a basis of our choice. The same Gram-Schmidt process
        on those kets, with the same pivots, gives the frame in that basis.
        """
        if self.is_in_stated_basis:
            return rounded(self.stated_frame)
        states = self.question.states
        if not self._are_pure or not isinstance(states, Kets):
            raise OutOfReach("these copies are held as pure states, but are not exactly pure")
        kets = states.data[self.sent].T * self._phases()
        kets = np.pad(kets, ((0, max(self.dim - len(kets), 0)), (0, 0)))
        frame, triangle = np.linalg.qr(kets[:, self._whole.pivots])
        signs = np.sign(triangle.diagonal())
        frame = frame * np.where(signs == 0, 1, signs)
        if np.abs(frame @ rounded(as_matrix(self._whole.coordinates)) - kets).max() > _MAX_MISFIT:
            raise OutOfReach("the doubles of the kets do not match their exact overlaps")
        return np.asarray(frame)

    @property
    def _stated_gram(self) -> Array:
        gram = self.question.stated.overlaps.gram
        assert gram is not None
        return gram

    @cached_property
    def _unit_kets(self) -> Array:
        """For pure states, the doubles of the generators, as rows of norm 1."""
        return rounded(as_matrix(as_array(self._columns) / np.array(self._norms, dtype=object))).T

    def _phases(self) -> Array | float:
        """What turns each ket of the doubles into the vector that stands for the same state."""
        if self._generators is None or isinstance(self.question.contents.single, Kets):
            return 1.0
        held = pure_kets(self.question.contents.single)
        assert held is not None
        return np.asarray(np.sign(np.vecdot(held[self.sent], self._unit_kets)) ** self._copies)

    def _dimension(self) -> int:
        """A bound on the rank that needs no proof. Copies of kets lie in the symmetric subspace."""
        if self._generators is None:
            return len(self._products)
        dim = self.question.contents.single.dim
        return math.comb(dim + self._copies - 1, dim - 1) if self._are_pure else dim**self._copies

    def _rounded_vectors(self) -> Array:
        """For each vector, whether the cut must decide if it depends on others.

        For k copies, any k + 1 distinct kets are independent. So the ranks of plainly distinct
        kets do not depend on their rounding if there are no more of them, or if they are qubits.
        """
        generators = self._generators
        is_rounded = np.array(
            [bool(generators and generators[x].are_rounded) for x in self._owners]
        )
        if is_rounded.any() and self._are_pure and self._copies > 1:
            kets = self._unit_kets
            if len(kets) <= self._copies + 1 or kets.shape[1] == 2:
                closeness = np.abs(kets @ dagger(kets)) - np.eye(len(kets))
                is_rounded &= closeness.max() > 1 - _PLAINLY_DISTINCT**2
        return is_rounded

    def _overlaps(self, j: int, others: list[int]) -> list[Enclosure]:
        """The overlaps of vector j with the others, for vectors of norm 1."""
        needed = {g for x in others for g in self._products[x]}
        rows = {
            f: {g: self._gram[f, g] / (self._norms[f] * self._norms[g]) for g in needed}
            for f in set(self._products[j])
        }
        mine = [rows[f] for f in self._products[j]]
        return [
            math.prod(row[g] for row, g in zip(mine, self._products[x], strict=True)) ** self._power
            for x in others
        ]

    def _factorised(self, members: list[int], most: int) -> Cholesky:
        """The exact vectors come first, so that no float sways what they span among themselves."""
        groups = [[j for j in members if self._is_rounded[j] == kind] for kind in (False, True)]
        return self.linear.cholesky(
            self._overlaps,
            groups,
            count=len(self._products),
            most=most,
            is_spanned=self._is_spanned,
        )

    def _is_spanned(self, factor: Cholesky, j: int, square: Enclosure) -> bool:
        def claim() -> Claim | None:
            self.linear.effort.spend_on_enclosures(len(factor.pivots) ** 2)
            return self._claim(factor.circuit(j))

        return self.judge.is_zero(square, claim, factor=factor, is_rounded=self._is_rounded[j])

    def _claim(self, circuit: list[int]) -> Claim | None:
        """The Gram matrix of a circuit, or None if a theorem says that it is not singular.

        Two pure states are dependent only if their single copies are. Beyond that, k copies of up
        to k + 1 distinct kets are independent, and so is any number of distinct coherent states.
        """
        power = 1 if len(circuit) == 2 else self._power
        if len(circuit) > 2 and (self.question.are_coherent or len(circuit) <= power + 1):
            return None
        if self._generators is None:
            states = self._owners[circuit]
            rows = self._stated_gram[np.ix_(states, states)].tolist()
            return StatedMinor(tuple(map(tuple, rows)), power)
        vectors = (tuple(self._vectors[g] for g in self._products[j]) for j in circuit)
        return GramOfProducts(tuple(vectors), power)

    @cached_property
    def _inverse(self) -> Array:
        triangle = as_matrix(self._whole.coordinates[:, self._whole.pivots])
        return as_array(self.linear.inverse(triangle))

    def _is_spanned_without(self, pivot: int, others: list[int]) -> bool:
        """Whether each of the other vectors lies in the span of the pivots but this one."""
        dual = as_matrix(self._inverse[[pivot]])
        coordinates = as_matrix(self._whole.coordinates[:, others])
        distances = self.linear.product(dual / norm(dual), coordinates).entries()
        squares = [(distance * distance.conjugate()).real for distance in distances]
        # The furthest vector comes first, since it may settle the matter without a proof.
        order = sorted(zip(others, squares, strict=True), key=lambda pair: -pair[1].mid())
        return all(self._is_spanned(self._whole, j, square) for j, square in order)
