"""The functions of the language on mpmath's intervals, real or complex.

mpmath encloses exp, log, cos and sin, and the other functions are written in terms of these four.
Every function takes its principal branch. A complex interval is a rectangle.

A function raises `ZeroDivisionError` where it is certainly undefined, and `Unresolved` where the
interval is too wide to tell.
"""

from fractions import Fraction
from typing import Any, TypeAlias

#: One of mpmath's intervals. Its ends, if it is real, are ``a`` and ``b``.
Interval: TypeAlias = Any

#: The cost of exp, cos and sin grows with their argument, so a larger one is not evaluated.
MAX_ARGUMENT = 10**8
_SLACK_BITS = 8  # The ends that mpmath returns for a function are trusted except for these bits.


class Unresolved(Exception):
    """The intervals do not settle a step of the evaluation. The message says which step."""


class ElementaryFunctions:
    """Each instance has its own precision, which never changes, so threads can share it."""

    def __init__(self, digits: int) -> None:
        from mpmath.ctx_iv import MPIntervalContext

        self.context = MPIntervalContext()
        self.context.dps = digits
        self.i = self.context.j
        self._plus_minus = self.context.mpf([-1, 1])
        self._slack = 1 + self._plus_minus / 2 ** (self.context.prec - _SLACK_BITS)

    def enclose(self, value: Fraction | Interval) -> Interval:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return value.real if value.imag == 0 else value

    def hull(self, first: Interval, second: Interval) -> Interval:
        """The least rectangle that contains both intervals."""
        real, imaginary = (
            self.context.mpf([min(x.a, y.a), max(x.b, y.b)])
            for x, y in ((first.real, second.real), (first.imag, second.imag))
        )
        return self.enclose(self.context.mpc(real, imaginary))

    def divide(self, numerator: Interval, denominator: Interval) -> Interval:
        _require_nonzero(denominator, "a divisor")
        return numerator / denominator

    def exp(self, z: Interval) -> Interval:
        return self._entire(self.context.exp, z)

    def cos(self, z: Interval) -> Interval:
        return self._entire(self.context.cos, z)

    def sin(self, z: Interval) -> Interval:
        return self._entire(self.context.sin, z)

    def log(self, z: Interval) -> Interval:
        """log|z| + i arg z, where arg z jumps from pi to -pi across the negative real axis."""
        _require_nonzero(z, "the argument of a logarithm")
        if z.real.a > 0 or 0 not in z.imag:
            return self.enclose(self.context.ln(z) * self._slack)
        angle = self.context.pi * (1 if z.imag == 0 else self._plus_minus)
        return self.context.mpc(self.context.ln(abs(z)) * self._slack, angle)

    def sqrt(self, z: Interval) -> Interval:
        if z.imag != 0:
            return self.pow(z, self.context.mpf(0.5))
        # For real x, sqrt(x) = sqrt(max(x, 0)) + i sqrt(max(-x, 0)), whatever the sign of x.
        real, imaginary = (self.context.sqrt(self.max(x, self.context.zero)) for x in (z, -z))
        return self.enclose(self.context.mpc(real, imaginary))

    def pow(self, base: Interval, exponent: Interval) -> Interval:
        """exp(exponent log(base)), which tends to 0 with the base if the exponent is positive."""
        if 0 not in base or exponent.imag != 0 or exponent.a <= 0:
            return self.exp(exponent * self.log(base))
        if base == 0:
            return base
        radius = self.pow(abs(base).b, exponent) * self._plus_minus
        return self.context.mpc(radius, radius)

    def tan(self, z: Interval) -> Interval:
        return self.divide(self.sin(z), self.cos(z))

    def cosh(self, z: Interval) -> Interval:
        return (self.exp(z) + self.exp(-z)) / 2

    def sinh(self, z: Interval) -> Interval:
        return (self.exp(z) - self.exp(-z)) / 2

    def tanh(self, z: Interval) -> Interval:
        return self.divide(self.sinh(z), self.cosh(z))

    def asin(self, z: Interval) -> Interval:
        """-i log(i z + sqrt(1 - z^2)), which is real for z in [-1, 1]."""
        value = -self.i * self.log(self.enclose(self.i * z + self.sqrt(self.enclose(1 - z**2))))
        return value.real if z.imag == 0 and abs(z).b <= 1 else value

    def acos(self, z: Interval) -> Interval:
        return self.context.zero if z == 1 else self.context.pi / 2 - self.asin(z)

    def atan(self, z: Interval) -> Interval:
        """i (log(1 - i z) - log(1 + i z))/2, which is real for real z."""
        value = self.i * (self.log(1 - self.i * z) - self.log(1 + self.i * z)) / 2
        return value.real if z.imag == 0 else value

    def abs(self, z: Interval) -> Interval:
        return abs(z)

    def conjugate(self, z: Interval) -> Interval:
        return self.context.mpc(z.real, -z.imag)

    def max(self, *reals: Interval) -> Interval:
        return self.context.mpf([max(x.a for x in reals), max(x.b for x in reals)])

    def min(self, *reals: Interval) -> Interval:
        return -self.max(*(-x for x in reals))

    def _entire(self, function: Any, z: Interval) -> Interval:
        """Apply exp, cos or sin. The value at 0 is exact, and any other is widened.

        mpmath rounds outwards from a value that it has itself only approximated. Without the
        slack, it could return the single number 1 + x for exp(x) at a tiny x.
        """
        if abs(z).b > MAX_ARGUMENT:
            raise Unresolved("a power or an argument in it is too large")
        return function(z) if z == 0 else function(z) * self._slack


def _require_nonzero(z: Interval, role: str) -> None:
    if z == 0:
        raise ZeroDivisionError
    if 0 in z:
        raise Unresolved(f"{role} in it cannot be told from zero")
