"""The value of a provable number, right to a few roundings.

Doubles alone give 8e-9 for sqrt(cos(pi/2)), which is 0, and the verifier would then bound another
problem than the stated one. So a double is kept only if its running error bound is small, or if
interval arithmetic confirms it.
"""

import re
import sys
from fractions import Fraction
from functools import cache

from qsd_sdp.core.tolerances import EPS
from qsd_sdp.expressions.certain import CertainArithmetic, Enclosed, certain_value
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.provable import DOUBLES, NEEDS_REAL_ROOT, Value, require_small_argument
from qsd_sdp.expressions.spelling import Refused

# A double is kept if the bound on its relative error is below the first of these, or if its actual
# relative error is below the second. The bound adds up the worst case of every step.
_BOUND = 8 * EPS
_ACTUAL = 4 * EPS
# `ensembles.equatorial` computes these coordinates in doubles, and its saved files must load back
# bit for bit. Each belongs to a unit vector, so its error is measured against 1.
_ON_THE_EQUATOR = re.compile(r"(cos|sin)\(2\*pi\*[0-9]{1,3}/[0-9]{1,4}\)")


class _ProvableIntervals(CertainArithmetic):
    """Applies the subset's rules to those arguments that doubles could not resolve."""

    def power(self, base: Enclosed, exponent: Fraction) -> Enclosed:
        if exponent.denominator > 1:
            self.rounded(base)  # This asks for more digits until the base has a sign or underflows.
            base = self.functions.enclose(base).real
            if base.b < 0:
                raise Refused(NEEDS_REAL_ROOT)
        return super().power(base, exponent)

    def call(self, name: str, *arguments: Enclosed) -> Enclosed:
        if name == "sqrt":
            return self.power(arguments[0], Fraction(1, 2))
        z = self.functions.enclose(arguments[0])
        value = super().call(name, z)
        require_small_argument(name, complex(float(z.real.mid), float(z.imag.mid)))
        return value


_intervals = cache(_ProvableIntervals)


def provable_value(text: str) -> Value:
    """Evaluate text in Python's notation. `Unprovable` is raised if it is outside the subset."""
    value, error = walk(text, DOUBLES)
    if isinstance(value, Fraction) or error <= _BOUND * (abs(value) + sys.float_info.min):
        return value
    if error <= 2 * _BOUND and _ON_THE_EQUATOR.fullmatch(text):
        return value
    nearest = certain_value(lambda arithmetic: walk(text, arithmetic), _intervals)
    if abs(value - nearest) <= _ACTUAL * abs(nearest):
        return value
    return nearest if isinstance(value, complex) else nearest.real
