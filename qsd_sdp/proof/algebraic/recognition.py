"""Recognise algebraic numbers from their digits, by lattice reduction. This proves nothing."""

import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import arb, fmpz_mat, fmpz_poly

from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure

#: Of a number field.
MAX_DEGREE = 24
_DEGREES = (2, 6, 12, MAX_DEGREE)  # A small lattice is far quicker, so those are tried first.
_SPARE_DIGITS = 30  # The lattice sees this many fewer than there are, and the rest confirm it.
_MAX_LATTICE = 16_000  # Numbers times digits. A reduction cannot be cut short.
_MIXES = (1, 2, 3)  # theta + k a generates a field with both, for almost any k.


class NotRecognised(Exception):
    """Not with these digits, and this degree."""


def relation(numbers: Sequence[Enclosure], digits: int) -> list[int] | None:
    """Integers c with sum c_k x_k = 0, which are too small for that to be chance."""
    if len(numbers) * digits > _MAX_LATTICE:
        return None
    seen = digits - _SPARE_DIGITS
    size = max(abs(number).mid() for number in numbers)
    scale = arb(10) ** seen / size
    rows = [
        [*(int(j == k) for k in range(len(numbers))), (number * scale).mid().floor().unique_fmpz()]
        for j, number in enumerate(numbers)
    ]
    *shortest, _ = map(int, fmpz_mat(rows).lll().tolist()[0])
    height = max(map(abs, shortest))
    residual = abs(sum(map(operator.mul, shortest, numbers), arb(0))).mid()
    is_short = len(numbers) * height.bit_length() < BITS_PER_DIGIT * (seen - _SPARE_DIGITS)
    return shortest if is_short and residual * scale < height * arb(10) ** -10 else None


def minimal_polynomial(number: Enclosure, digits: int, most: int = MAX_DEGREE) -> list[int]:
    """Its integer coefficients, from the constant up."""
    for degree in (degree for degree in _DEGREES if degree <= most):
        if found := relation([number**k for k in range(degree + 1)], digits):
            _, factors = fmpz_poly(found).factor()
            best = min((factor for factor, _ in factors), key=lambda f: abs(f(number)).mid())
            return [int(coefficient) for coefficient in best.coeffs()]
    raise NotRecognised


class Generated:
    """A real field Q(theta) that holds all the given numbers."""

    def __init__(self, numbers: Iterable[Enclosure], digits: int, clock: Clock) -> None:
        self.digits, self._clock = digits, clock
        self._become(arb(0), [0, 1])
        for number in numbers:
            if self._coefficients(number) is None:
                self._extend(number)

    def _become(self, theta: Enclosure, polynomial: list[int]) -> None:
        self.theta, self.polynomial = theta, polynomial
        self._known: dict[str, list[Fraction] | None] = {}

    def _extend(self, number: Enclosure) -> None:
        old, degree = self.theta, len(self.polynomial)
        for theta in (number, *(old + k * number for k in _MIXES)):
            self._become(theta, minimal_polynomial(theta, self.digits))
            if len(self.polynomial) > degree and all(map(self._coefficients, (old, number))):
                return
        raise NotRecognised

    def coefficients(self, number: Enclosure) -> list[Fraction]:
        """Of the number as a polynomial in theta, from the constant up."""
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
            *tops, bottom = relation([*powers, -number], self.digits) or [0]
            self._known[key] = [Fraction(top, bottom) for top in tops] if bottom else None
        return self._known[key]
