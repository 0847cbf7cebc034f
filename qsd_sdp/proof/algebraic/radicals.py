"""Write algebraic numbers in SymPy: in radicals if that is short, and otherwise as roots."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy
from flint import arb, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from qsd_sdp import expressions
from qsd_sdp.core import multiprecision
from qsd_sdp.core.lock import exclusively
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import intervals
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic import fields
from qsd_sdp.proof.algebraic.recognition import NotRecognised
from qsd_sdp.proof.decimals import to_units

X = sympy.Symbol("x")
# A form in radicals is preferred to a root of a polynomial if it has at most this many characters.
_SHORT = 100
# This many digits are taken to tell one root of a polynomial from the others.
_ROOT_DIGITS = 60
# A claim is compared to this many places, which is past the least power of ten that can be typed.
_CLAIM_DIGITS = 1100
# A number field is recognised from this many digits of its generators.
_FIELD_DIGITS = 600


def as_polynomial(coefficients: Sequence[int]) -> Any:
    return sympy.Poly(list(reversed(coefficients)), X).as_expr()


def as_number(polynomial: Sequence[int], near: Enclosure) -> Any:
    """Return the real root of an irreducible polynomial that is nearest to `near`, in SymPy."""
    if (radicals := _in_radicals(polynomial, near)) is not None:
        return radicals
    with multiprecision.precision(BITS_PER_DIGIT * 2 * _ROOT_DIGITS):
        roots = sorted(root.mid() for root in fields.real_roots(polynomial))
        index = min(range(len(roots)), key=lambda k: abs(roots[k] - near).mid())
    return sympy.CRootOf(as_polynomial(polynomial), index)


def _in_radicals(polynomial: Sequence[int], near: Enclosure) -> Any:
    """Return the root at `near` in real radicals, or None if it has no short form of that kind."""
    degree = len(polynomial) - 1
    if degree not in (1, 2, 4) or (degree > 1 and sum(len(str(c)) for c in polynomial) > _SHORT):
        return None
    target = sympy.Float(near.mid().str(_ROOT_DIGITS, radius=False), _ROOT_DIGITS)
    roots = sympy.roots(as_polynomial(polynomial), X, cubics=False)
    for root in (root for root in roots if len(str(root)) < 4 * _SHORT and not root.has(sympy.I)):
        if abs(root.evalf(_ROOT_DIGITS) - target) <= abs(target) * 10 ** (10 - _ROOT_DIGITS):
            root = sympy.expand(sympy.sqrtdenest(root))
            return root if degree <= 2 or len(str(root)) <= _SHORT else None
    return None


def matrices(certificate: dict[str, Any], ensemble: dict[str, Any]) -> tuple[Any, list[Any]]:
    """Return sigma and the effects of the "exact" part of a proof's file, as SymPy matrices.

    With the checker's metric D, the file holds D^(-1/2) sigma D^(-1/2) and D^(1/2) E^x D^(1/2), and
    that scaling is undone here. For states given by their overlaps, the matrices are then in the
    Gram-Schmidt basis of the kets.
    """
    with exclusively():
        field = checker.NumberField(certificate["field"])
        _, metric = checker.exact_ensemble(ensemble, field)
    polynomial = [int(c) for c in certificate["field"]["polynomial"]]
    known: dict[tuple[Fraction, ...], Any] = {}

    with multiprecision.precision(
        BITS_PER_DIGIT * (len(certificate["field"]["root"]) + _ROOT_DIGITS)
    ):
        theta = fields.real_root(polynomial, arb(certificate["field"]["root"]))
        generator = as_number(polynomial, theta)

        def real(part: tuple[Fraction, ...]) -> Any:
            if part not in known:
                poly = fmpq_poly([fmpq(*c.as_integer_ratio()) for c in part])
                near = sum((c * theta**k for k, c in enumerate(poly.coeffs())), arb(0))
                short = _in_radicals(_minimal_polynomial(poly, polynomial), near)
                terms = (sympy.Rational(c) * generator**k for k, c in enumerate(part))
                known[part] = sympy.Add(*terms) if short is None else short
            return known[part]

        roots = [sympy.sqrt(real(d.re)) for d in metric]

        def matrix(node: Any, power: int) -> Any:
            def entry(j: int, k: int) -> Any:
                number = field.element(node[j][k])
                scale = (roots[j] * roots[k]) ** power
                return (real(number.re) + sympy.I * real(number.im)) * scale

            return sympy.ImmutableMatrix(len(roots), len(roots), entry)

        sigma = matrix(certificate["sigma"], power=1)
        effects = [matrix(effect, power=-1) for effect in certificate["povm"]]
        return sigma, effects


def _minimal_polynomial(element: Any, polynomial: list[int]) -> list[int]:
    """Return the minimal polynomial of an element of the field Q[x] / (polynomial).

    It equals the minimal polynomial of the linear map that multiplies by the element.
    """
    degree, modulus = len(polynomial) - 1, fmpq_poly(polynomial)
    images = [element * fmpq_poly([0] * k + [1]) % modulus for k in range(degree)]
    found = fmpq_mat([[image[k] for k in range(degree)] for image in images]).minpoly()
    return [int(c) for c in found.numer().coeffs()]


def with_expression(certificate: dict[str, Any], value: Any) -> dict[str, Any]:
    """Add the value's expression to the certificate, with the radicals that the expression needs.

    If the checker could not evaluate the expression in this field, nothing is added.
    """
    description = certificate["field"]
    polynomial = [int(c) for c in description["polynomial"]]
    precision = multiprecision.precision(2 * BITS_PER_DIGIT * _FIELD_DIGITS)
    with suppress(InputError, NotRecognised, checker.Invalid), precision:
        text = expressions.canonical(str(value))
        nodes = []
        if more := fields.radicals_in([text], _FIELD_DIGITS):
            theta = fields.real_root(polynomial, arb(description["root"]))
            known = fields.RecognisedField([], [theta], _FIELD_DIGITS)
            nodes = list(map(known.node, more)) if known.polynomial == polynomial else []
        radicals = description["radicals"] + [n for n in nodes if n not in description["radicals"]]
        field = checker.NumberField(description | {"radicals": radicals})
        field.number(text)  # This marks the radicals that are used. The checker allows no others.
        kept = [
            n for k, n in enumerate(radicals) if k in field.used or n in description["radicals"]
        ]
        stated = {"expression": text, **certificate["value"]}
        return certificate | {"field": description | {"radicals": kept}, "value": stated}
    return certificate


def difference(polynomial: Sequence[int], value: Fraction, claim: str) -> Fraction | None:
    """Return a lower bound on the distance between a claim and the polynomial's root at `value`.

    The bound is zero only if the two are equal. If neither equality nor a positive distance can be
    shown, the result is None.
    """
    with multiprecision.precision(2 * BITS_PER_DIGIT * _CLAIM_DIGITS):
        root = fields.real_root(polynomial, arb(fmpq(*value.as_integer_ratio())))
        claimed = intervals.enclosure(claim)
        if (units := to_units(abs(claimed - root).lower(), _CLAIM_DIGITS)) > 1:
            return Fraction(units - 1, 10**_CLAIM_DIGITS)
        # The digits agree. The claim equals the root if it solves the polynomial exactly, and its
        # enclosure meets no other root.
        near = [
            other
            for other, _ in fmpz_poly(list(polynomial)).complex_roots()
            if other.overlaps(claimed)
        ]
        with suppress(NotRecognised, checker.Invalid), exclusively():
            radicals = fields.radicals_in([claim], _FIELD_DIGITS)
            field = fields.RecognisedField(radicals, [], _FIELD_DIGITS).field(_FIELD_DIGITS)
            is_a_root = field.evaluated(
                list(map(Fraction, polynomial)), field.number(claim)
            ).is_zero()
            return Fraction(0) if is_a_root and len(near) == 1 else None
    return None
