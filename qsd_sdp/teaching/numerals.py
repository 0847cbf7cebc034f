"""Numbers for an explanation: exact where that is known and short, and otherwise rounded.

Each function takes doubles, and the same numbers from SymPy or None. Plain text is always rounded.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.content import Maths

_PLACES = 4
_LONGEST_VALUE = 160  # Characters of LaTeX.
_LONGEST_ENTRY = 70
# Fractions that all end within these places are shown as decimals, unless all are as simple as 3/8.
_DECIMAL_PLACES = 6
_SIMPLE_DENOMINATOR = 8


def rounded(text: str) -> Maths:
    """A number that Python has formatted."""
    return Maths(latex=re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text), text=text)


def column(texts: list[str], exact: Iterable[Any] | None) -> list[Maths]:
    """Numbers that are read together, and so are all exact or all rounded."""
    spelled = _spelled(exact, _LONGEST_ENTRY)
    if spelled is None:
        return list(map(rounded, texts))
    return [Maths(latex=latex, text=text) for latex, text in zip(spelled, texts, strict=True)]


def equation(symbol: Maths, value: float, exact: Any) -> Maths:
    """The symbol, its exact value, and its digits."""
    digits = f"{value:.10g}"
    latex = symbol.latex
    spelled = _spelled([exact], _LONGEST_VALUE) if exact is not None else None
    if spelled:
        latex += f" = {spelled[0]}"
    if spelled != [digits]:
        is_rounded = not spelled or not exact.is_Rational or Decimal(digits) * exact.q != exact.p
        latex += (r" \approx " if is_rounded else " = ") + rounded(digits).latex
    return Maths(latex=latex, text=f"{symbol.text} = {digits}")


def vector(values: Array, exact: Array | None) -> Maths:
    entries = _spelled(exact, _LONGEST_ENTRY) or [display.fixed(value, _PLACES) for value in values]
    return Maths(latex=rf"\left({', '.join(entries)}\right)", text=display.vector(values))


def matrix(values: Array, exact: Array | None) -> str:
    """A relation and a matrix, as LaTeX."""
    spelled = _spelled(None if exact is None else exact.flat, _LONGEST_ENTRY)
    if exact is not None:  # Too long to show, it is still the matrix that goes with the others.
        values = exact.astype(complex)
    entries = spelled or list(map(_rounded_entry, values.flat))
    size = len(values)
    rows = [" & ".join(entries[start : start + size]) for start in range(0, size * size, size)]
    body = r" \\ ".join(rows).replace(r"\frac", r"\dfrac")
    relation = "=" if spelled else r"\approx"
    return rf"{relation} \begin{{pmatrix}} {body} \end{{pmatrix}}"


def _rounded_entry(value: complex) -> str:
    text = display.fixed(value, _PLACES)
    zero = display.fixed(0, _PLACES)
    return "0" if text == zero else text.removeprefix(f"{zero}+").replace(f"{zero}-", "-")


def _spelled(numbers: Iterable[Any] | None, longest: int) -> list[str] | None:
    if numbers is None:
        return None
    import sympy

    numbers = list(numbers)
    if any(number.has(sympy.CRootOf) for number in numbers):
        return None
    parts = [number.as_real_imag() for number in numbers]
    denominators = [part.q if part.is_Rational else None for pair in parts for part in pair]
    terminate = all(q is not None and 10**_DECIMAL_PLACES % q == 0 for q in denominators)
    if terminate and any(q and q > _SIMPLE_DENOMINATOR for q in denominators):
        return [_as_decimal(real, imaginary) for real, imaginary in parts]
    spelled = [str(sympy.latex(number)) for number in numbers]
    if max(map(len, spelled)) > longest:
        return None
    # Without a space, the 3 in front of a root looks like a cube root's.
    return [latex.replace(r" \sqrt", r"\,\sqrt") for latex in spelled]


def _as_decimal(real: Any, imaginary: Any) -> str:
    first, second = (Decimal(part.p) / part.q for part in (real, imaginary))
    if not second:
        return f"{first:f}"
    return f"{first:f}{second:+f}i" if first else f"{second:f}i"
