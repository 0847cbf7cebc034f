"""Choose, among equal expressions, the one that a person would print."""

from collections.abc import Iterable
from typing import Any

import sympy
from sympy.simplify.fu import TR8

from qsd_sdp.proof.derivation.factoring import factored, scaled

_PRODUCT_BONUS = 4  # A product is preferred to a sum that is up to this many characters shorter.


def as_sums(expression: Any) -> Any:
    """Apply the product-to-sum identities, which show the multiples of each angle that occur."""
    expression = expression.expand()
    while (flatter := TR8(expression).expand()) != expression:
        expression = flatter
    return expression


def length(expression: Any) -> tuple[int, str]:
    """A key for sorting: the printed length, less a bonus for a product, which reads better.

    The text itself breaks ties, so that the choice is the same in every run.
    """
    text = str(expression)
    return len(text) - (_PRODUCT_BONUS if expression.is_Mul else 0), text


def shortest(expression: Any, others: Iterable[Any] = ()) -> Any:
    """The shortest of these equal expressions, after trying a few ways to group their terms."""
    forms = list(dict.fromkeys([expression, *others]))
    for form in list(forms):
        keys = sorted(form.free_symbols | form.atoms(sympy.cos, sympy.sin), key=str)
        expanded = form.expand()
        forms += [factored(form), *(sympy.collect(expanded, key, factored) for key in keys)]
    return min(map(_without_leading_minus, dict.fromkeys(forms)), key=length)


def _without_leading_minus(expression: Any) -> Any:
    """Move a product's minus sign into a difference, so that -(p - 1)/2 becomes (1 - p)/2."""
    number, rest = expression.as_coeff_Mul()
    factors = sympy.Mul.make_args(rest)
    forms = [
        scaled(-number, sympy.Mul(*factors[:k], -factor, *factors[k + 1 :]))
        for k, factor in enumerate(factors)
        if number < 0 and factor.is_Add and any(t.could_extract_minus_sign() for t in factor.args)
    ]
    return min(forms, key=length, default=expression)
