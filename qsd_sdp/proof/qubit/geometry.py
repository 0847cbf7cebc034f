"""The paper's balls for a qubit ensemble, in exact arithmetic.

With the Pauli matrices P, rho_x = (p_x I + r_x . P) / 2 is the ball with the centre r_x and the
radius p_x. The priors and the states are normalised as the checker normalises them.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qsd_sdp.core.clock import Clock
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic.surds import Field, Number, Undecidable, sign
from qsd_sdp.proof.symbolic import parts

Vector = Sequence[Number]


class StateBall(NamedTuple):
    """The ball of one state: its centre r_x = (x, y, z), and its radius p, which is the prior."""

    x: Number
    y: Number
    z: Number
    p: Number


class _Complex(NamedTuple):
    re: Number
    im: Number

    def squared_modulus(self) -> Number:
        return self.re * self.re + self.im * self.im

    def conjugate_times(self, other: "_Complex") -> "_Complex":
        real = self.re * other.re + self.im * other.im
        return _Complex(real, self.re * other.im - self.im * other.re)


def exact_balls(ensemble: dict[str, Any], clock: Clock) -> tuple[Field, list[StateBall]]:
    """Return the balls for the "ensemble" of a proof's file, and the field of their numbers."""
    states = ensemble["states"]
    priors = [parts(state.get("prior", 1)) for state in states]
    if "gram" in ensemble:
        forms, rows = [], ensemble["gram"]
    else:
        forms = [next(form for form in _BLOCH_VECTOR if form in state) for state in states]
        rows = [_flat(state[form]) for form, state in zip(forms, states, strict=True)]
    symbolic = [[parts(entry) for entry in row] for row in rows]
    field = Field([part for row in (priors, *symbolic) for entry in row for part in entry], clock)
    numbers = [[_Complex(*map(field.from_sympy, entry)) for entry in row] for row in symbolic]
    if "gram" in ensemble:
        vectors = _from_overlaps(field, numbers)
    else:
        pairs = zip(forms, numbers, strict=True)
        vectors = [_BLOCH_VECTOR[form](field, entries) for form, entries in pairs]
    weights = [field.from_sympy(real) for real, _ in priors]
    total = sum(weights)
    probabilities = [weight / total for weight in weights]
    return field, [
        StateBall(p * x, p * y, p * z, p)
        for p, (x, y, z) in zip(probabilities, vectors, strict=True)
    ]


def _flat(entries: list[Any]) -> list[Any]:
    return [entry for row in entries for entry in row] if isinstance(entries[0], list) else entries


def _of_bloch_vector(field: Field, entries: list[_Complex]) -> Vector:
    square = sum(entry.re * entry.re for entry in entries)
    length = field.sqrt(square) if sign(square - 1 - checker.SLACK) > 0 else Fraction(1)
    return [entry.re / length for entry in entries]


def _of_ket(field: Field, entries: list[_Complex]) -> Vector:
    up, down = entries
    coherence = up.conjugate_times(down)
    norm = up.squared_modulus() + down.squared_modulus()
    return [
        2 * coherence.re / norm,
        2 * coherence.im / norm,
        (up.squared_modulus() - down.squared_modulus()) / norm,
    ]


def _of_matrix(field: Field, entries: list[_Complex]) -> Vector:
    a, b, c, d = entries
    trace = a.re + d.re
    return [(b.re + c.re) / trace, (c.im - b.im) / trace, (a.re - d.re) / trace]


_BLOCH_VECTOR: dict[str, Callable[[Field, list[_Complex]], Vector]] = {
    "ket": _of_ket,
    "bloch": _of_bloch_vector,
    "matrix": _of_matrix,
}


def _from_overlaps(field: Field, gram: list[list[_Complex]]) -> list[Vector]:
    """Return Bloch vectors for kets with this Gram matrix, or give up if they span no qubit.

    The basis comes from Gram-Schmidt on ket 0 and on ket s, the first that is not parallel to it.
    Ket y then has the components G_0y and (G_sy - conj(G_0s) G_0y) / sqrt(1 - |G_0s|^2).
    """
    ups = gram[0]
    second = next((y for y, up in enumerate(ups) if sign(1 - up.squared_modulus()) > 0), None)
    if second is None:
        raise Undecidable
    length = field.sqrt(1 - ups[second].squared_modulus())
    kets = []
    for up, overlap in zip(ups, gram[second], strict=True):
        along = ups[second].conjugate_times(up)
        kets.append(
            [up, _Complex((overlap.re - along.re) / length, (overlap.im - along.im) / length)]
        )
    for (up, down), row in zip(kets, gram, strict=True):
        for (other_up, other_down), overlap in zip(kets, row, strict=True):
            first, rest = up.conjugate_times(other_up), down.conjugate_times(other_down)
            if sign(first.re + rest.re - overlap.re) or sign(first.im + rest.im - overlap.im):
                raise Undecidable  # The states span more than a qubit, if only slightly.
    return [_of_ket(field, ket) for ket in kets]
