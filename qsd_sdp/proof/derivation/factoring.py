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
    variables = _variables(expression)
    if variables and all(isinstance(x, sympy.Symbol | sympy.cos | sympy.sin) for x in variables):
        factors = _by_flint(expression, sorted(variables, key=str))
    else:
        # FLINT does not know that sqrt(x)^2 = x or that i^2 = -1, so SymPy multiplies out first.
        factors = [
            factor
            for part in sympy.Mul.make_args(sympy.together(expression))
            for factor in _after_expanding(part)
        ]
    number, rest = sympy.Mul(*(f for f in factors if not f.is_Rational)).as_coeff_Mul()
    number *= sympy.Mul(*(factor for factor in factors if factor.is_Rational))
    return scaled(number, rest)


def scaled(number: Any, rest: Any) -> Any:
    """The product, left as it is. SymPy would expand 2*(x + y) to 2*x + 2*y."""
    is_lone_sum = rest.is_Add and number not in (0, 1)
    return sympy.Mul(number, rest, evaluate=False) if is_lone_sum else number * rest


def _variables(expression: Any) -> set[Any]:
    """The parts from which sums, products and whole powers build the expression, over Q."""
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return set().union(*map(_variables, expression.args))
    return set() if expression.is_Rational else {expression}


def _after_expanding(part: Any) -> list[Any]:
    """The factors of a power of a polynomial whose variables may be roots or functions."""
    base, power = part.as_base_exp()
    if not (base.is_Add and base.free_symbols and power.is_Integer):
        return [part]
    expanded = base.expand()
    if not expanded.is_Add or not expanded.free_symbols:
        return [expanded**power]
    polynomial = sympy.Poly(expanded)
    # Both routes order the variables alike, so that they give each factor the same sign.
    polynomial = polynomial.reorder(*sorted(polynomial.gens, key=str))
    if not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        return [sympy.factor(expanded) ** power]
    ring = fmpq_mpoly_ctx.get(("x", len(polynomial.gens)), "lex")
    terms = {powers: fmpq(c.p, c.q) for powers, c in polynomial.terms()}
    return _powers(ring.from_dict(terms), polynomial.gens, power)


def _by_flint(expression: Any, variables: list[Any]) -> list[Any]:
    """The factors of a rational function whose variables are taken to be independent."""
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
    known, one = dict(zip(variables, ring.gens(), strict=True)), ring.constant(1)

    def fraction(part: Any) -> tuple[Any, Any]:
        if part.is_Rational or part in known:
            return ring.constant(fmpq(part.p, part.q)) if part.is_Rational else known[part], one
        if part.is_Pow:
            (top, bottom), power = fraction(part.base), abs(int(part.exp))
            return (top**power, bottom**power) if part.exp > 0 else (bottom**power, top**power)
        (top, bottom), *others = map(fraction, part.args)
        for above, below in others:
            top = top * below + above * bottom if part.is_Add else top * above
            bottom = bottom * below
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        return top, bottom

    top, bottom = fraction(expression)
    return [*_powers(top, variables, 1), *_powers(bottom, variables, -1)]


def _powers(polynomial: Any, variables: Any, power: int) -> list[Any]:
    """The factors of a power of one of FLINT's polynomials, as SymPy's expressions."""

    def to_sympy(factor: Any) -> Any:
        terms = {tuple(map(int, k)): sympy.Rational(int(c.p), int(c.q)) for k, c in factor.terms()}
        return sympy.Poly.from_dict(terms, *variables).as_expr()

    content, found = polynomial.factor()
    number = sympy.Rational(int(content.p), int(content.q))
    return [number**power, *(to_sympy(factor) ** (int(count) * power) for factor, count in found)]
