"""Judge a claimed value of P_guess against rigorous bounds, and against the input's rounding."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from qsd_sdp.core import display
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import PARSING
from qsd_sdp.inputs.conversion import Numeric, as_text, to_entry
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.inputs.stated.source import is_short
from qsd_sdp.proof import checker

Verdict = Literal["proved", "refuted", "consistent"]

HOW_TO_BE_EXACT = (
    'To state it exactly, write its numbers as fractions or expressions, such as "3/5" or '
    '"sqrt(3)/2".'
)


class Assessment(NamedTuple):
    verdict: Verdict
    #: If it is refuted: by how much, at least, the claim misses the value for the numbers as given.
    miss: Fraction | None = None
    #: If it is consistent: to how many decimals it agrees with that value.
    digits: int | None = None
    #: What the rounding of the input, and of a claim given as a double, can explain.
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
    near: Fraction


class Known(NamedTuple):
    """What a proof established about P_guess, for the numbers as they were given."""

    lower: Fraction
    upper: Fraction
    digits: int
    radius: Fraction
    #: A SymPy expression, or None.
    exact: Any
    root: Root | None


def assess(known: Known, claim: Numeric) -> Assessment:
    from qsd_sdp.proof import symbolic
    from qsd_sdp.proof.algebraic import radicals

    entry = to_entry(claim)
    text = as_text(entry)
    radius = known.radius
    if not isinstance(entry, str) and not is_short(entry.real):
        radius += Fraction(ROUNDINGS * EPS * abs(entry))
    try:
        with PARSING:
            disc = checker.number(text, checker.precision(known.digits))
    except checker.Invalid as error:
        raise InputError(f"cannot evaluate the claim {excerpt(claim)}: {error}") from None
    low, high = disc.real_range()
    imaginary = Fraction(abs(disc.im) - disc.radius, 2**disc.bits)
    miss = max(known.lower - high, low - known.upper, imaginary)
    if miss > radius:
        return Assessment("refuted", miss=miss, radius=radius)
    if not radius and known.exact is not None:
        apart = symbolic.difference(known.exact, text)
        if apart is None and known.root is not None:
            apart = radicals.difference(*known.root, text)
        if apart is not None:
            return Assessment("refuted", miss=apart) if apart else Assessment("proved")
    if high - low > Fraction(1, 10**known.digits):
        raise InputError(f"cannot evaluate the claim {excerpt(claim)} to {known.digits} digits")
    furthest = max(known.upper - low, high - known.lower, radius)
    decimals = math.floor(math.log10(furthest.denominator) - math.log10(furthest.numerator))
    return Assessment("consistent", digits=max(0, min(decimals, known.digits)), radius=radius)
