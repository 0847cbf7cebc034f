"""Recognise algebraic numbers from their digits. The results are guesses, and prove nothing.

Everything rests on integer relations, which LLL lattice reduction finds (Lenstra, Lenstra and
Lovász, Math. Ann. 261, 1982). A relation among the powers of a number is a polynomial with that
root (Kannan, Lenstra and Lovász, Math. Comp. 50, 1988).
"""

import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import arb, fmpz_mat, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure
from qsd_sdp.proof.checker import MAX_DEGREE

# A small lattice is far quicker to reduce, so these bounds on the degree are tried in turn.
_DEGREES = (2, 6, 12, MAX_DEGREE)
# This many of the known digits are kept from the lattice, so that they can confirm its relation.
_SPARE_DIGITS = 30
# A reduction cannot be interrupted, so the count of numbers times their digits has this limit.
_MAX_LATTICE = 16_000
# By the primitive element theorem, Q(theta, a) = Q(theta + k a) for all but finitely many k.
_MULTIPLIERS = (1, 2, 3)


class NotRecognised(Exception):
    """The digits at hand fit no algebraic number within the limit on the degree."""


def shortest_relation(numbers: Sequence[Enclosure], scale: Enclosure | int) -> list[int]:
    """Return small integers c_k for which scale * sum_k c_k x_k is small too.

    They come from the first vector of the reduced lattice with the rows (e_k, floor(scale x_k)).
    """
    rows = []
    for j, number in enumerate(numbers):
        unit_vector = [int(j == k) for k in range(len(numbers))]
        rows.append([*unit_vector, (number * scale).mid().floor().unique_fmpz()])
    first_vector = fmpz_mat(rows).lll().tolist()[0]
    return [int(coefficient) for coefficient in first_vector[:-1]]


def relation(numbers: Sequence[Enclosure], digits: int) -> list[int] | None:
    """Return integers c_k with sum_k c_k x_k = 0 to the digits given, or None.

    Any numbers have an approximate relation whose coefficients have about as many digits in all as
    the lattice saw. A relation is believed only if it is clearly shorter than that, and if it also
    holds beyond the digits that the lattice saw.
    """
    if len(numbers) * digits > _MAX_LATTICE:
        return None
    seen = digits - _SPARE_DIGITS
    size = max(abs(number).mid() for number in numbers)
    scale = arb(10) ** seen / size
    shortest = shortest_relation(numbers, scale)
    height = max(map(abs, shortest))
    residual = abs(sum(map(operator.mul, shortest, numbers), arb(0))).mid()
    is_short = len(numbers) * height.bit_length() < BITS_PER_DIGIT * (seen - _SPARE_DIGITS)
    is_confirmed = residual * scale < height * arb(10) ** -10
    return shortest if is_short and is_confirmed else None


def minimal_polynomial(number: Enclosure, digits: int, most: int = MAX_DEGREE) -> list[int]:
    """Guess the minimal polynomial, of degree at most `most`, as integers from the constant up."""
    for degree in (degree for degree in _DEGREES if degree <= most):
        if found := relation([number**k for k in range(degree + 1)], digits):
            # The relation may be a multiple of the minimal polynomial, which is then the factor
            # that comes nearest to vanishing at the number.
            _, factors = fmpz_poly(found).factor()
            best = min((factor for factor, _ in factors), key=lambda f: abs(f(number)).mid())
            return [int(coefficient) for coefficient in best.coeffs()]
    raise NotRecognised


class Generated:
    """A real field Q(theta) that contains all the given numbers.

    It starts as Q, and is extended by each number that it does not contain yet. `theta` is the
    primitive element, and `polynomial` is its minimal polynomial.
    """

    def __init__(self, numbers: Iterable[Enclosure], digits: int, clock: Clock) -> None:
        self.digits, self._clock = digits, clock
        self._set_generator(arb(0), [0, 1])
        for number in numbers:
            if self._coefficients(number) is None:
                self._extend(number)

    def _set_generator(self, theta: Enclosure, polynomial: list[int]) -> None:
        self.theta, self.polynomial = theta, polynomial
        self._known: dict[str, list[Fraction] | None] = {}

    def _extend(self, number: Enclosure) -> None:
        """Find a primitive element whose field contains both the present theta and the number."""
        old, degree = self.theta, len(self.polynomial)
        for theta in (number, *(old + k * number for k in _MULTIPLIERS)):
            self._set_generator(theta, minimal_polynomial(theta, self.digits))
            if len(self.polynomial) > degree and all(map(self._coefficients, (old, number))):
                return
        raise NotRecognised

    def coefficients(self, number: Enclosure) -> list[Fraction]:
        """Write the number as a polynomial in theta, with coefficients from the constant up."""
        if (found := self._coefficients(number)) is None:
            raise NotRecognised
        return found

    def _coefficients(self, number: Enclosure) -> list[Fraction] | None:
        if abs(number).mid() < arb(10) ** (_SPARE_DIGITS - self.digits):
            return [Fraction(0)]
        key = number.mid().str(self.digits // 2, radius=False)
        if key not in self._known:
            if self._clock.expired():
                raise NotRecognised
            powers = [self.theta**k for k in range(len(self.polynomial) - 1)]
            # A relation sum_k c_k theta^k - d x = 0 with d != 0 gives x = sum_k (c_k / d) theta^k.
            found = relation([*powers, -number], self.digits)
            if found is None or found[-1] == 0:
                self._known[key] = None
            else:
                self._known[key] = [Fraction(c, found[-1]) for c in found[:-1]]
        return self._known[key]
