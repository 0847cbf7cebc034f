"""Build the checker's number fields from digits, and do linear algebra in them.

A *radical* is a root or a root of unity that an expression needs. A *node* is a number of the field
as a proof's file writes it: the coefficients of its real part, and those of its imaginary part.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpz, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import Enclosure
from qsd_sdp.expressions import intervals
from qsd_sdp.proof.algebraic.recognition import Generated, NotRecognised
from qsd_sdp.proof.checker import MAX_EXPONENT, Algebraic, NumberField
from qsd_sdp.proof.decimals import decimal_text, to_units

Rows = list[list[Algebraic]]

# The real field that contains all the sines and cosines has at most this degree.
_MAX_COSINE_DEGREE = 12


def texts_in(node: Any) -> Iterator[str]:
    """Yield the expressions in an ensemble's JSON form, or in lists of entries."""
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict):
        yield from texts_in([value for key, value in node.items() if key != "label"])
    elif isinstance(node, list):
        for item in node:
            yield from texts_in(item)


def radicals_in(texts: Iterable[str], digits: int) -> list[Enclosure]:
    """Enclose each radical that the checker will need to evaluate these expressions, once.

    An angle that is not a rational multiple of pi raises `NotRecognised`.
    """
    radicals = {}
    order = 4  # Every root of unity so far, and i, is a power of exp(2 pi i / order).
    for text in dict.fromkeys(texts):
        for name, argument, value in intervals.irrational_steps(text):
            if name != "root":
                angle = argument / acb.pi() / (acb(0, 1) if name == "exp" else 1)
                ratio = Fraction(float(angle.real)).limit_denominator(MAX_EXPONENT)
                if abs(angle * ratio.denominator - ratio.numerator).mid() > arb(10) ** -(
                    digits // 2
                ):
                    raise NotRecognised
                order = math.lcm(order, 2 * ratio.denominator)
                # The degree of cos(2 pi / N) is half of Euler's totient of N.
                if fmpz(order).euler_phi() > 2 * _MAX_COSINE_DEGREE:
                    raise NotRecognised
                value = (acb.pi() * acb(0, 1) * angle).exp()
            radicals[value.mid().str(40, radius=False)] = value
    return list(radicals.values())


def parts_of(numbers: Iterable[Enclosure]) -> list[Enclosure]:
    """List the real and the imaginary part of each number."""
    return [part for number in map(acb, numbers) for part in (number.real, number.imag)]


class RecognisedField:
    """A number field that contains these radicals and these numbers, as far as their digits show.

    `digits` says how many digits of the enclosures are right. FLINT's working precision must be
    higher than that.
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
        """Return the checker's field, with theta written to this many decimal places.

        A number with longer coefficients needs more places before its sign can be decided.
        """
        return NumberField(self.description(places) | {"radicals": self.radicals})

    def description(self, places: int) -> dict[str, Any]:
        """Return the "polynomial" and the "root" of the field in a proof's file."""
        root = real_root(self.polynomial, self._generated.theta)
        return {
            "polynomial": list(map(str, self.polynomial)),
            "root": decimal_text(to_units(root, places), places),
        }

    def node(self, number: Enclosure) -> list[list[str]]:
        """Recognise a number in this field, and write it as a node."""
        return [list(map(str, self._generated.coefficients(part))) for part in parts_of([number])]


def real_root(polynomial: Sequence[int], near: Enclosure) -> Enclosure:
    """Enclose the polynomial's real root that is nearest to `near`, at the working precision."""
    return min(real_roots(polynomial), key=lambda root: abs(root - near).mid())


def real_roots(polynomial: Sequence[int]) -> list[Enclosure]:
    return [root.real for root, _ in fmpz_poly(list(polynomial)).complex_roots() if root.imag == 0]


def as_node(number: Algebraic) -> list[list[str]]:
    return [list(map(str, part or [0])) for part in (number.re, number.im)]


def written_digits(node: Any) -> int:
    """Return the length of the longest coefficient in the nodes."""
    return max(map(len, texts_in(node)), default=0)


def row_reduced(rows: Rows, columns: int) -> tuple[Rows, list[int]]:
    """Bring the first `columns` columns to reduced row echelon form, by Gauss-Jordan elimination.

    Return the new rows, and the column of each pivot.
    """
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
    """Return a basis of the kernel of a square matrix, with one vector for each free column k.

    The vector with the key k has a 1 at index k, where all the other vectors have a 0.
    """
    n = len(matrix)
    rows, pivots = row_reduced(matrix, n)
    basis = {}
    for free in (column for column in range(n) if column not in pivots):
        basis[free] = [field.one if k == free else field.zero for k in range(n)]
        for row, pivot in zip(rows, pivots, strict=False):
            basis[free][pivot] = -row[free]
    return basis
