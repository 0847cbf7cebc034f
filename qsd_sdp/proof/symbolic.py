"""Stored numbers and formulas as SymPy's expressions. No text goes through `sympify`."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy
from flint import acb, acb_mat, arb

from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.sympy_trees import Symbolic
from qsd_sdp.proof.algebraic.surds import Field, Undecidable, sign
from qsd_sdp.proof.bounds.interior import Iterate

_GUARD = 20  # Guard digits, which are computed beyond those that were asked for.
_MOST_DIGITS = 10_000  # The highest working precision that SymPy may use where terms cancel.


_SYMBOLIC = Symbolic()


def in_sympy(formula: Formula, values: Mapping[str, Any]) -> Any:
    """The formula with a SymPy expression in place of each parameter."""
    return walk(formula.text, _SYMBOLIC, [values[name] for name in formula.names])


def parts(entry: Any) -> tuple[Any, Any]:
    """The exact real and imaginary parts of a number in an ensemble's JSON form."""
    if isinstance(entry, dict):
        return _SYMBOLIC.number(entry["re"]), _SYMBOLIC.number(entry["im"])
    if not isinstance(entry, str):
        return _SYMBOLIC.number(entry), sympy.Integer(0)
    value = walk(entry, _SYMBOLIC)
    real, imaginary = value.as_real_imag() if value.has(sympy.I) else (value, sympy.Integer(0))
    return _in_radicals(real), _in_radicals(imaginary)


def _in_radicals(value: Any) -> Any:
    """Write cos, sin and tan of a multiple of pi/16, pi/20 or pi/24 with square roots.

    These angles can be constructed with ruler and compass, so square roots are enough.
    """
    for atom in value.atoms(sympy.cos, sympy.sin, sympy.tan):
        turn = atom.args[0] / sympy.pi
        if turn.is_Rational and any(order % turn.q == 0 for order in (16, 20, 24)):
            value = value.xreplace({atom: atom.rewrite(sympy.sqrt)})
    return value


def approximately(value: Any, digits: int) -> Fraction:
    """A real SymPy number, rounded to at least `digits` significant digits."""
    return Fraction(str(value.evalf(digits + _GUARD, maxn=_MOST_DIGITS)))


def difference(exact: Any, claim: str) -> Fraction | None:
    """A lower bound on |exact - claim|, which is zero only if the two are equal.

    The result is None if arithmetic with square roots cannot decide whether they are equal.
    """
    real, imaginary = parts(claim)
    try:
        field = Field([exact, real, imaginary])
        apart = [field.from_sympy(exact) - field.from_sympy(real), field.from_sympy(imaginary)]
        sizes = [abs(approximately(field.to_sympy(part), 1)) for part in apart if sign(part)]
    except (Undecidable, ZeroDivisionError):
        return None
    # The sizes may have been rounded up, so shrink them by more than their rounding.
    return max(sizes, default=Fraction(0)) * (1 - Fraction(1, 10 ** (_GUARD // 2)))


def to_digits(sigma: Any, povm: Sequence[Any], digits: int) -> Iterate:
    """A closed-form solution in python-flint's numbers: sigma to `digits`, the POVM in doubles."""

    def midpoint(entry: Any) -> Any:
        value = entry.evalf(digits + _GUARD, maxn=_MOST_DIGITS, chop=False)
        return acb(*(arb(str(part)).mid() for part in value.as_real_imag()))

    effects = [acb_mat([list(map(complex, row)) for row in effect.tolist()]) for effect in povm]
    return Iterate(effects, acb_mat([list(map(midpoint, row)) for row in sigma.tolist()]))
