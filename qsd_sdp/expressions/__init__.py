"""The language of numbers and formulas that are typed as text. No text is ever executed.

A *formula* is an expression in named parameters, such as "max(p, 1 - p)". A *number* is a formula
without parameters, such as "sqrt(3)/2". The language has

* decimal literals, and the constants pi, i and e;
* the operators + - * / and **;
* the functions sqrt, exp, log, abs, conjugate, max, min, cos, sin, tan, acos, asin, atan, cosh,
  sinh and tanh;
* cases(VALUE, CONDITION, ..., OTHERWISE), whose conditions are comparisons joined by "and" and
  "or". Python's "A if CONDITION else B" and SymPy's Piecewise mean the same.

Every text takes the same three steps. `spelling` turns it into Python's notation, `parser` parses
that and walks the tree, and an `Arithmetic` gives each node its value. The arithmetics are in
`provable` (fractions and doubles), `precise` (mpmath's numbers), `certain` (mpmath's intervals,
which give a formula its value), `intervals` (FLINT) and `sympy_trees` (SymPy). `accurate` gives a
provable number its double.

The proof checker reads only a part of the language, the *provable subset*, which `provable`
defines. An exact `Entry` of an ensemble is always *canonical text*: a number of that subset, in
Python's notation. So the code that saves an ensemble or proves a bound never meets the rest of the
language. `rewriting` turns max(1/3, 1/4) into canonical text for 1/3. It finds no such text for
log(2), which `inputs.conversion.to_entry` therefore rounds to a double, with a `Notice`.
"""

from qsd_sdp.expressions.entries import (
    canonical,
    decimals_in,
    evaluate,
    half_digit,
    read_number,
    typed_error,
)
from qsd_sdp.expressions.provable import Entry, conjugate

__all__ = [
    "Entry",
    "canonical",
    "conjugate",
    "decimals_in",
    "evaluate",
    "half_digit",
    "read_number",
    "typed_error",
]
