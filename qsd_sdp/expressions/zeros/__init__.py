"""Proofs that an exact number, or the determinant of a matrix of them, is zero.

An enclosure can show that a number is not zero. However narrow it is, it cannot alone show that the
number is zero. Two arguments can, and this module needs python-flint for both.

* The number is a polynomial in its atoms, and exact elimination shows that polynomial to vanish.
* The number is an algebraic integer of degree at most D, none of whose conjugates exceeds H >= 1.
  If it is not zero, the product of its conjugates is a whole number other than zero, so its modulus
  is at least H^(1 - D). This is Liouville's inequality, and an enclosure below that bound is zero.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce

from flint import acb_mat, arb, fmpz

from qsd_sdp.core.multiprecision import Effort, Enclosure, OutOfReach, precision
from qsd_sdp.expressions.intervals import enclosure
from qsd_sdp.expressions.zeros.polynomials import (
    Polynomial,
    Polynomials,
    Quotient,
    Terms,
    TooManyAtoms,
)

#: Writes a square matrix in the given ring.
ExactMatrix = Callable[[Polynomials], Sequence[Sequence[Quotient]]]

_RING_SIZES = (8, 32, 256)  # A ring with few variables is quicker, so these are tried in turn.
_SPARE_BITS = 128
_MAX_BITS = 2**20
_EFFORT_FOR_A_NUMBER = 1e6
_PRECISIONS = (128, 1024, 8192, 65_536)  # In bits, for the value of one number.
_DOUBLE_BITS = 64  # An enclosure with this many right bits gives its double.


def is_proved_singular(write: ExactMatrix, effort: Effort) -> bool:
    """Whether a proof is found, within the effort, that a matrix has determinant zero.

    The elimination does not pivot, so the smaller leading principal minors should not be zero.
    """
    with suppress(OutOfReach):
        for size in _RING_SIZES:
            with suppress(TooManyAtoms):
                ring = Polynomials(size, effort)
                return _is_singular(ring, _simplified(ring, write(ring)))
    return False


def right_double(text: str) -> tuple[complex, int] | None:
    """The double that canonical text rounds to, however much cancels, and its real part's sign.

    The sign is that of the exact number, whose double may be zero. The result is None if the
    number can neither be told from zero nor be proved to be zero.
    """
    for bits in _PRECISIONS:
        with precision(bits):
            value = enclosure(text)
            if value.is_finite() and value.rad() * 2**_DOUBLE_BITS < value.abs_lower():
                real, imaginary = (0 if 0 in part else part for part in (value.real, value.imag))
                return complex(float(real), float(imaginary)), (real > 0) - (real < 0)
        if bits == _PRECISIONS[0] and is_proved_singular(
            lambda ring: [[ring.read(text)]], Effort(_EFFORT_FOR_A_NUMBER)
        ):
            return 0j, 0
    return None


def _simplified(ring: Polynomials, matrix: Sequence[Sequence[Quotient]]) -> list[list[Polynomial]]:
    """Rescale the rows and the columns, so that each holds polynomials with no common factor.

    That also removes the roots by which kets were normalised. If the result is singular, so is the
    matrix, because the denominators are not zero.
    """
    rows = [ring.without_denominators(row) for row in matrix]
    if len(rows) == 1:
        return rows
    for _ in ("rows", "columns"):
        factors = [reduce(lambda a, b: a.gcd(b), row) for row in rows]
        rows = [
            row if factor.is_zero() else [entry / factor for entry in row]
            for row, factor in zip(rows, factors, strict=True)
        ]
        rows = [list(column) for column in zip(*rows, strict=True)]
    return rows


def _is_singular(ring: Polynomials, rows: list[list[Polynomial]]) -> bool:
    """Try Liouville's inequality on the whole determinant if that is cheap, and else eliminate."""
    size = len(rows)
    if size > 2:
        entries = [[ring.terms(ring.reduced(entry)) for entry in row] for row in rows]
        terms = [term for row in entries for entry in row for term in entry]
        if ring.are_algebraic(terms):
            # By Hadamard's inequality, the determinant is at most the product of the rows' norms.
            height = sum(max(map(ring.height, row)) for row in entries)
            height += size * math.log2(size) / 2

            def determinant() -> Enclosure:
                ring.effort.spend_on_enclosures(size**3 / 3)
                return acb_mat([list(map(ring.enclosure, row)) for row in entries]).det()

            degree = _degree(ring, terms)
            if degree * height < _MAX_BITS / size:
                return _is_below_liouville(determinant, degree, height)
    return _vanishes(ring, _determinant(ring, rows))


def _determinant(ring: Polynomials, rows: list[list[Polynomial]]) -> Polynomial:
    """By fraction-free elimination (Bareiss, Math. Comp. 22, 565, 1968), without pivoting."""
    previous = ring.whole(1).top
    while len(rows) > 1:
        (pivot, *top), *others = rows
        if pivot.is_zero():
            raise OutOfReach("a leading minor is zero")
        rows = [
            [
                (ring.times(pivot, entry) - ring.times(first, above)) / previous
                for entry, above in zip(rest, top, strict=True)
            ]
            for first, *rest in others
        ]
        previous = pivot
    return rows[0][0]


def _vanishes(ring: Polynomials, polynomial: Polynomial) -> bool:
    """Group the terms by their transcendental factor, and test each algebraic coefficient."""
    coefficients: dict[object, Terms] = defaultdict(list)
    for powers, coefficient in ring.terms(ring.reduced(polynomial)):
        algebraic, others = {}, defaultdict[object, Fraction](Fraction)
        for index, power in powers.items():
            if ring.atoms[index].height is not None:
                algebraic[index] = power
            else:  # The exponentials of multiples of one number combine into one.
                name, rate = ring.atoms[index].exponent or (index, 1)
                others[name] += power * rate
        coefficients[frozenset(others.items())].append((algebraic, coefficient))
    for terms in coefficients.values():
        enclose = partial(ring.enclosure, terms)
        if not _is_below_liouville(enclose, _degree(ring, terms), ring.height(terms)):
            return False
    return True


def _is_below_liouville(enclose: Callable[[], Enclosure], degree: int, height: float) -> bool:
    """Whether an algebraic integer is shown to be zero. No conjugate of it exceeds 2^height."""
    bits = degree * (height + 1) + _SPARE_BITS
    for factor in (1, 2, 4):
        if factor * bits > _MAX_BITS:
            break
        with precision(factor * bits):
            value = enclose()
            if value.abs_upper() < arb(2) ** -math.ceil((degree - 1) * (height + 1) + 1):
                return True
            if value.abs_lower() > 0:
                break
    return False


def _degree(ring: Polynomials, terms: Terms) -> int:
    """A bound on the degree of the field that the atoms of these algebraic terms generate."""
    atoms = [ring.atoms[index] for index in ring.atoms_in(terms)]
    order = math.lcm(*(atom.order or 1 for atom in atoms))
    totient = int(fmpz(order).euler_phi()) if order < _MAX_BITS else order
    return min(totient * math.prod(atom.degree for atom in atoms), _MAX_BITS)
