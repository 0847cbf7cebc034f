"""The checker's number fields, built from digits, and linear algebra in them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpz, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import Enclosure
from qsd_sdp.expressions import intervals
from qsd_sdp.proof.algebraic.recognition import Generated, NotRecognised
from qsd_sdp.proof.checker import Algebraic, NumberField
from qsd_sdp.proof.decimals import decimal_text, to_units

Rows = list[list[Algebraic]]

_MAX_COSINE_DEGREE = 12  # Of the field that holds all the sines and cosines.
_MAX_TURN = 1000  # The denominator of an angle over pi.


def texts_in(node: Any) -> Iterator[str]:
    """The expressions in an ensemble's JSON form, or in lists of entries."""
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict):
        yield from texts_in([value for key, value in node.items() if key != "label"])
    elif isinstance(node, list):
        for item in node:
            yield from texts_in(item)


def radicals_in(texts: Iterable[str], digits: int) -> list[Enclosure]:
    """The roots and the roots of unity that evaluating these expressions meets."""
    radicals, order = {}, 4
    for text in dict.fromkeys(texts):
        for name, argument, value in intervals.irrational_steps(text):
            if name != "root":
                angle = argument / acb.pi() / (acb(0, 1) if name == "exp" else 1)
                turn = Fraction(float(angle.real)).limit_denominator(_MAX_TURN)
                if abs(angle * turn.denominator - turn.numerator).mid() > arb(10) ** -(digits // 2):
                    raise NotRecognised  # It is transcendental.
                order = math.lcm(order, 2 * turn.denominator)
                if fmpz(order).euler_phi() > 2 * _MAX_COSINE_DEGREE:
                    raise NotRecognised
                value = (acb.pi() * acb(0, 1) * angle).exp()
            radicals[value.mid().str(40, radius=False)] = value
    return list(radicals.values())


def parts_of(numbers: Iterable[Enclosure]) -> list[Enclosure]:
    return [part for number in map(acb, numbers) for part in (number.real, number.imag)]


class Recognised:
    """A `NumberField` with these radicals and these numbers in it.

    The precision in force must be beyond `digits`, which are those that can be relied on.
    """

    def __init__(
        self,
        radicals: list[Enclosure],
        numbers: Iterable[Enclosure],
        digits: int,
        clock: Clock | None = None,
    ) -> None:
        self._generated = Generated(parts_of([*radicals, *numbers]), digits, clock or Clock())
        self.polynomial = self._generated.polynomial
        self.radicals = [self.node(radical) for radical in radicals]

    def field(self, places: int) -> NumberField:
        """With theta written to this many decimals. Signs of longer numbers need more."""
        return NumberField(self.description(places) | {"radicals": self.radicals})

    def description(self, places: int) -> dict[str, Any]:
        root = real_root(self.polynomial, self._generated.theta)
        return {
            "polynomial": list(map(str, self.polynomial)),
            "root": decimal_text(to_units(root, places), places),
        }

    def node(self, number: Enclosure) -> list[list[str]]:
        """As a proof's file has it."""
        return [list(map(str, self._generated.coefficients(part))) for part in parts_of([number])]


def real_root(polynomial: Sequence[int], near: Enclosure) -> Enclosure:
    """The real root that is nearest, to the precision in force."""
    return min(real_roots(polynomial), key=lambda root: abs(root - near).mid())


def real_roots(polynomial: Sequence[int]) -> list[Enclosure]:
    return [root.real for root, _ in fmpz_poly(list(polynomial)).complex_roots() if root.imag == 0]


def as_node(number: Algebraic) -> list[list[str]]:
    return [list(map(str, part or [0])) for part in (number.re, number.im)]


def written_digits(node: Any) -> int:
    return max(map(len, texts_in(node)), default=0)


def row_reduced(rows: Rows, columns: int) -> tuple[Rows, list[int]]:
    """Gauss and Jordan on the first `columns` columns. Returns the rows and the pivots' columns."""
    rows = [list(row) for row in rows]
    pivots: list[int] = []
    for column in range(columns):
        top = len(pivots)
        chosen = next((j for j in range(top, len(rows)) if rows[j][column]), None)
        if chosen is None:
            continue
        rows[top], rows[chosen] = rows[chosen], rows[top]
        inverse = rows[top][column].inverse()
        rows[top] = [entry * inverse for entry in rows[top]]
        for j, row in enumerate(rows):
            if j != top and (factor := row[column]):
                rows[j] = [a - factor * b for a, b in zip(row, rows[top], strict=True)]
        pivots.append(column)
    return rows, pivots


def kernel(matrix: Rows, field: NumberField) -> dict[int, list[Algebraic]]:
    """A basis. Vector k has a 1 at index k, where the others have 0."""
    n = len(matrix)
    rows, pivots = row_reduced(matrix, n)
    basis = {}
    for free in (column for column in range(n) if column not in pivots):
        basis[free] = [field.constant(Fraction(k == free)) for k in range(n)]
        for row, pivot in zip(rows, pivots, strict=False):
            basis[free][pivot] = field.constant(Fraction(0)) - row[free]
    return basis
