"""SymPy's `factor`, with FLINT doing the work where the coefficients are rational.

In several variables SymPy's own algorithm takes seconds. It is randomised, and sometimes takes far
longer.
"""

from functools import lru_cache
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx


@lru_cache(maxsize=4096)
def factored(expression: Any) -> Any:
    """A rational function as a product of powers of irreducible polynomials."""
    factors = []
    for part in sympy.Mul.make_args(sympy.together(expression)):
        base, power = part.as_base_exp()
        if base.is_Add and base.free_symbols and power.is_Integer:
            factors += [factor ** (count * power) for factor, count in _factors(base)]
        else:
            factors.append(part)
    number, rest = sympy.Mul(*(f for f in factors if not f.is_Rational)).as_coeff_Mul()
    number *= sympy.Mul(*(factor for factor in factors if factor.is_Rational))
    # SymPy would expand 2*(x + y) to 2*x + 2*y, which would undo the factorisation.
    is_lone_sum = rest.is_Add and number not in (0, 1)
    return sympy.Mul(number, rest, evaluate=False) if is_lone_sum else number * rest


def _factors(total: Any) -> list[tuple[Any, int]]:
    """The factors of a polynomial, each with its multiplicity."""
    expanded = total.expand()
    if not expanded.is_Add or not expanded.free_symbols:
        return [(expanded, 1)]
    polynomial = sympy.Poly(expanded)
    if not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        return [(sympy.factor(expanded), 1)]
    variables = polynomial.gens
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
    terms = {powers: fmpq(c.p, c.q) for powers, c in polynomial.terms()}
    content, found = ring.from_dict(terms).factor()

    def to_sympy(factor: Any) -> Any:
        terms = {tuple(map(int, k)): sympy.Rational(int(c.p), int(c.q)) for k, c in factor.terms()}
        return sympy.Poly.from_dict(terms, *variables).as_expr()

    number = sympy.Rational(int(content.p), int(content.q))
    return [(number, 1), *((to_sympy(factor), int(count)) for factor, count in found)]
