"""Judge a claimed value of P_guess against rigorous bounds, and against the input's rounding."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from qsd_sdp.core import display
from qsd_sdp.core.lock import exclusively
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric, as_text, is_short, to_entry
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.proof import checker

Verdict = Literal["proved", "refuted", "consistent"]

HOW_TO_BE_EXACT = (
    'To state it exactly, write its numbers as fractions or expressions, such as "3/5" or '
    '"sqrt(3)/2".'
)


class Assessment(NamedTuple):
    """The verdict on a claim, with the figures that support it."""

    verdict: Verdict
    #: For a refuted claim, a lower bound on its distance from P_guess of the numbers as given.
    miss: Fraction | None = None
    #: For a consistent claim, the number of decimal places to which it agrees with P_guess.
    digits: int | None = None
    #: The largest distance that rounding can explain, in the input and in a claim that is a double.
    radius: Fraction = Fraction(0)

    def sentence(self, claim: str) -> str:
        radius = display.decimal(self.radius, 2, ROUND_CEILING)
        if self.verdict == "proved":
            return f"PROVED: P_guess equals {claim}."
        if self.miss is not None:
            miss = display.decimal(self.miss, 2, ROUND_FLOOR)
            rest = f", and the input's rounding explains at most {radius}" if self.radius else ""
            return f"REFUTED: P_guess is not {claim}. The claim misses by at least {miss}{rest}."
        agreement = f"CONSISTENT: {claim} agrees with P_guess to {self.digits} digits."
        if not self.radius:
            return f"{agreement} Equality was not decided."
        return (
            f"{agreement} The input is rounded, which can move P_guess by {radius}, so no more "
            f"can be decided. {HOW_TO_BE_EXACT}"
        )


class Root(NamedTuple):
    """A real root of a polynomial, whose integer coefficients run from the constant up."""

    polynomial: list[int]
    #: An approximation that tells this root from the polynomial's other roots.
    near: Fraction


class Known(NamedTuple):
    """What a proof established about P_guess, for the numbers as they were given."""

    lower: Fraction
    upper: Fraction
    digits: int
    radius: Fraction
    #: P_guess as a SymPy expression, or None if no exact value was proved.
    exact: Any
    #: P_guess as a root, or None if the proof's file does not certify an exact value.
    root: Root | None


def assess(known: Known, claim: Numeric) -> Assessment:
    """Compare the claim with the bounds, and then with the exact value if the input is exact."""
    from qsd_sdp.proof import symbolic
    from qsd_sdp.proof.algebraic import radicals

    entry = to_entry(claim)
    text = as_text(entry)
    radius = known.radius
    # A claim that is a double is rounded too, unless it is a short binary fraction such as 0.5.
    if not isinstance(entry, str) and not is_short(entry.real):
        radius += Fraction(ROUNDINGS * EPS * abs(entry))
    try:
        with exclusively():
            disc = checker.number(text, checker.precision(known.digits))
    except checker.Invalid as error:
        raise InputError(f"cannot evaluate the claim {excerpt(claim)}: {error}") from None
    low, high = disc.real_range()
    # P_guess is real, so the claim misses it by at least the claim's imaginary part.
    imaginary = Fraction(abs(disc.im) - disc.radius, 2**disc.bits)
    miss = max(known.lower - high, low - known.upper, imaginary)
    if miss > radius:
        return Assessment("refuted", miss=miss, radius=radius)
    if not radius and known.exact is not None:
        # Towers of square roots are tried first. A number field also decides other roots.
        distance = symbolic.difference(known.exact, text)
        if distance is None and known.root is not None:
            distance = radicals.difference(*known.root, text)
        if distance == 0:
            return Assessment("proved")
        if distance is not None:
            return Assessment("refuted", miss=distance)
    if high - low > Fraction(1, 10**known.digits):
        raise InputError(f"cannot evaluate the claim {excerpt(claim)} to {known.digits} digits")
    furthest = max(known.upper - low, high - known.lower, radius)
    decimals = math.floor(math.log10(furthest.denominator) - math.log10(furthest.numerator))
    return Assessment("consistent", digits=max(0, min(decimals, known.digits)), radius=radius)
