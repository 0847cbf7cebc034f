"""Numbers for an explanation: exact where that is known and short, and otherwise rounded.

Each function takes the numbers as doubles, and also as SymPy numbers if those are known. Exact
forms appear only in the LaTeX. Plain text is always rounded.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.content import Maths

_PLACES = 4
# An exact form is shown only if its LaTeX has at most this many characters: the first limit is for
# a single value, and the second for an entry of a column, vector or matrix.
_MAX_VALUE_LENGTH = 160
_MAX_ENTRY_LENGTH = 70
# A group of fractions is shown as decimals if they all terminate within _DECIMAL_PLACES, unless no
# denominator is above _SIMPLE_DENOMINATOR.
_DECIMAL_PLACES = 6
_SIMPLE_DENOMINATOR = 8


def rounded(text: str) -> Maths:
    """Turn a number that Python has formatted, such as 1e-05, into LaTeX and text."""
    return Maths(latex=re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text), text=text)


def column(texts: list[str], exact: Iterable[Any] | None) -> list[Maths]:
    """A table's column, whose numbers are either all exact or all rounded."""
    exact_latex = _exact_latex(exact, _MAX_ENTRY_LENGTH)
    if exact_latex is None:
        return list(map(rounded, texts))
    return [Maths(latex=latex, text=text) for latex, text in zip(exact_latex, texts, strict=True)]


def equation(symbol: Maths, value: float, exact: Any) -> Maths:
    """The equation "symbol = exact value = digits", without the parts that add nothing."""
    digits = f"{value:.10g}"
    latex = symbol.latex
    exact_latex = _exact_latex([exact], _MAX_VALUE_LENGTH) if exact is not None else None
    if exact_latex:
        latex += f" = {exact_latex[0]}"
    if exact_latex != [digits]:
        is_rounded = (
            not exact_latex or not exact.is_Rational or Decimal(digits) * exact.q != exact.p
        )
        latex += (r" \approx " if is_rounded else " = ") + rounded(digits).latex
    return Maths(latex=latex, text=f"{symbol.text} = {digits}")


def vector(values: Array, exact: Array | None) -> Maths:
    entries = _exact_latex(exact, _MAX_ENTRY_LENGTH) or [
        display.fixed(value, _PLACES) for value in values
    ]
    return Maths(latex=rf"\left({', '.join(entries)}\right)", text=display.vector(values))


def matrix(values: Array, exact: Array | None) -> str:
    """LaTeX for "= matrix" if the entries are exact, and for "≈ matrix" if they are rounded."""
    exact_latex = _exact_latex(None if exact is None else exact.flat, _MAX_ENTRY_LENGTH)
    # Round the exact matrix rather than the computed one, which may belong to a different optimal
    # POVM.
    if exact is not None:
        values = exact.astype(complex)
    entries = exact_latex or list(map(_rounded_entry, values.flat))
    size = len(values)
    rows = [" & ".join(entries[start : start + size]) for start in range(0, size * size, size)]
    body = r" \\ ".join(rows).replace(r"\frac", r"\dfrac")
    relation = "=" if exact_latex else r"\approx"
    return rf"{relation} \begin{{pmatrix}} {body} \end{{pmatrix}}"


def _rounded_entry(value: complex) -> str:
    text = display.fixed(value, _PLACES)
    zero = display.fixed(0, _PLACES)
    return "0" if text == zero else text.removeprefix(f"{zero}+").replace(f"{zero}-", "-")


def _exact_latex(numbers: Iterable[Any] | None, max_length: int) -> list[str] | None:
    """The LaTeX of each number, or None if any of them is too long or has no closed form."""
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
    exact_latex = [str(sympy.latex(number)) for number in numbers]
    if max(map(len, exact_latex)) > max_length:
        return None
    # Without a space, the 3 in front of a root looks like a cube root's.
    return [latex.replace(r" \sqrt", r"\,\sqrt") for latex in exact_latex]


def _as_decimal(real: Any, imaginary: Any) -> str:
    first, second = (Decimal(part.p) / part.q for part in (real, imaginary))
    if not second:
        return f"{first:f}"
    return f"{first:f}{second:+f}i" if first else f"{second:f}i"
