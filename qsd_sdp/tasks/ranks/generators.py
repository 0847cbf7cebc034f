"""One copy of a stated state, as independent vectors that span its support.

These *generators* are the columns of a matrix G, and the state is a multiple of (G M)(G M)^H for an
invertible *mixer* M. The entries of G are stated numbers, so a proof can use them. Only the mixer
needs square roots, and it plays no part in any rank.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors, Kets
from qsd_sdp.core.multiprecision import Enclosure, Matrix, OutOfReach, adjoint, identity
from qsd_sdp.expressions import Entry, conjugate
from qsd_sdp.expressions.intervals import enclosure
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.stated.source import Stated
from qsd_sdp.tasks.ranks.dependence import Judge, StatedMinor, Vector
from qsd_sdp.tasks.ranks.linear import Cholesky, Linear, as_matrix
from qsd_sdp.tasks.ranks.question import Question


class Generators(NamedTuple):
    vectors: Sequence[Vector]
    mixer: Matrix
    #: Whether the vectors are floats that may have been rounded.
    are_rounded: bool


def generators_of(question: Question, x: int, linear: Linear, judge: Judge) -> Generators:
    state, is_rounded = question.stated.listing.states[x], bool(question.rounded[x])
    if state.form is Kets:
        return Generators([tuple(state.entries.tolist())], identity(1), is_rounded)
    if is_rounded:
        single = question.contents.single
        values, vectors = np.linalg.eigh(single.expand(single.data[[x]])[0])
        if not (kept := judge.by_cut.kept(values)).all():
            mixer = as_matrix(np.diag(np.sqrt(values[kept])))
            return Generators(list(map(tuple, vectors.T[kept].tolist())), mixer, are_rounded=True)

    entries = density_entries(state)
    matrix = linear.read(entries)

    def is_spanned(factor: Cholesky, j: int, square: Enclosure) -> bool:
        def claim() -> StatedMinor:
            circuit = factor.circuit(j)
            return StatedMinor(tuple(map(tuple, entries[np.ix_(circuit, circuit)].tolist())))

        return judge.is_zero(square, claim, factor=factor)

    # A density matrix is itself a Gram matrix: rho = R^H R for the coordinates R.
    pivots, coordinates = linear.factorised(matrix, state.dim, None if is_rounded else is_spanned)
    factor = as_matrix(coordinates)
    if len(pivots) == state.dim:  # The axes span everything, whatever the state's numbers are.
        axes = list(map(tuple, np.eye(state.dim).tolist()))
        return Generators(axes, adjoint(factor), are_rounded=False)
    if not matrix.overlaps(linear.product(adjoint(factor), factor)):
        raise OutOfReach("in exact arithmetic, a stated matrix is not quite positive")
    # The columns of rho at the pivots are G = R^H T, where T is the triangle of R at the pivots.
    mixer = linear.inverse(as_matrix(coordinates[:, pivots]))
    return Generators(list(map(tuple, entries.T[pivots].tolist())), mixer, are_rounded=False)


def density_entries(state: Stated) -> Array:
    """The entries of a positive multiple of the density matrix, which is exactly Hermitian."""
    if state.form is BlochVectors:
        x, y, z = (f"({as_text(entry)})" for entry in state.entries.tolist())
        square = f"{x}**2+{y}**2+{z}**2"
        # A Bloch vector that is longer than 1 is normalised, which gives a pure state.
        one = f"sqrt({square})" if enclosure(square).real > 1 else "1"
        return np.array([[f"{one}+{z}", f"{x}-i*{y}"], [f"{x}+i*{y}", f"{one}-{z}"]], dtype=object)
    entries = state.entries.astype(object)
    if state.form is Kets:
        texts = list(map(as_text, entries.tolist()))
        return np.array([[f"({a})*({conjugate(b)})" for b in texts] for a in texts], dtype=object)
    return np.asarray(np.frompyfunc(_hermitian_part, 2, 1)(entries, entries.T))


def _hermitian_part(entry: Entry, mirrored: Entry) -> Entry:
    other = conjugate(mirrored) if isinstance(mirrored, str) else mirrored.conjugate()
    return entry if entry == other else f"(({as_text(entry)})+({as_text(other)}))/2"
