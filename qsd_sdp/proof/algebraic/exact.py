"""Find P_guess as an algebraic number, with an exact sigma and POVM that prove it.

1. Compute the optimum to several hundred digits, and recognise the minimal polynomial of P_guess
   by lattice reduction (Kannan, Lenstra and Lovász, Math. Comp. 50, 235, 1988).
2. The optimal sigma is unique, so its entries are algebraic if the input is. Recognise them as
   elements of one number field, with more digits if need be.
3. The optimal POVM need not be unique, so its digits need not be those of algebraic numbers. Solve
   for it exactly instead. By complementary slackness, (sigma - rho_x) E^x = 0, and with
   sum_x E^x = I that is a system of linear equations over the field.

Nothing here is trusted: the checker confirms the result.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from flint import acb_mat, arb

from qsd_sdp.core import multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.lock import exclusively
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure, Matrix, adjoint, midpoints
from qsd_sdp.expressions import intervals
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic import fields
from qsd_sdp.proof.algebraic.fields import RecognisedField, Rows
from qsd_sdp.proof.algebraic.recognition import NotRecognised, minimal_polynomial
from qsd_sdp.proof.bounds import refine
from qsd_sdp.proof.bounds.interior import Iterate
from qsd_sdp.proof.checker import Algebraic, NumberField
from qsd_sdp.proof.problem import Problem, weighted_operators

# The limits of the search. The value's polynomial is sought only once, so input that has no simple
# exact value costs one small lattice reduction.
MAX_DIM = checker.MAX_EXACT_DIM
MAX_STATES = checker.MAX_EXACT_STATES
VALUE_DIGITS = 400
VALUE_DEGREE = 12
#: Recognising sigma is tried with each of these numbers of digits in turn.
SIGMA_DIGITS = (VALUE_DIGITS, 1200, 3000)
SECONDS = 30
# The free parameters of the POVM are rounded to fractions with at most these denominators in turn,
# until every effect is positive.
_DENOMINATORS = (12, 1000, 10**9)
_UNUSED = 1e-9  # An effect with a smaller trace on the span is zero.

#: A function that gives the optimum to a number of digits, or None if it cannot.
Oracle = Callable[[int], Iterate | None]


class Found(NamedTuple):
    #: The coefficients of the value's minimal polynomial, with the constant term first.
    polynomial: list[int]
    #: The value to many digits, which tells which root of the polynomial it is.
    value: Enclosure
    #: The "exact" of a proof's file. None if the value is only a candidate.
    certificate: dict[str, Any] | None

    @property
    def estimate(self) -> Fraction:
        return Fraction(self.value.str(VALUE_DIGITS // 2, radius=False))


class _Term(NamedTuple):
    """A Hermitian matrix that enters one effect with an unknown real coefficient."""

    outcome: int
    matrix: Array
    #: The coefficient in the numerical POVM.
    estimate: float


def search(problem: Problem, clock: Clock, oracle: Oracle | None = None) -> Found | None:
    """The exact value, with its certificate if one is found. None if no value is recognised.

    An `oracle` replaces the numerical refinement. It comes from a closed form, so the value is
    known to be algebraic, and polynomials of twice the usual degree are tried.
    """
    states, ensemble = problem.listing.states, problem.document
    if states[0].dim > MAX_DIM or len(states) > MAX_STATES:
        return None
    clock = Clock(min(clock.seconds_left() or SECONDS, SECONDS))
    found = None
    for digits in SIGMA_DIGITS:
        with multiprecision.precision(3 * BITS_PER_DIGIT * digits):
            rho, metric = _operators(problem, digits)
            best = oracle(digits) if oracle else refine.optimum(rho, digits, clock)
            if best is None or clock.expired():
                break
            value = best.sigma.trace().real.mid()
            try:
                degree = 2 * VALUE_DEGREE if oracle else VALUE_DEGREE
                found = found or Found(minimal_polynomial(value, digits, degree), value, None)
                given = fields.texts_in(ensemble.get("gram") or ensemble["states"])
                priors = fields.texts_in([state.get("prior") for state in ensemble["states"]])
                radicals = fields.radicals_in([*given, *priors], digits)
                if digits > VALUE_DIGITS:
                    # More digits can help to recognise sigma, but not the field of the input
                    # itself. If that field was the obstacle, this raises and ends the search.
                    RecognisedField(radicals, [], VALUE_DIGITS, clock)
            except NotRecognised:
                break
            with suppress(NotRecognised), exclusively():
                try:
                    certificate = _certificate(ensemble, radicals, best, metric, digits, clock)
                except (checker.Invalid, ValueError):
                    # The ValueError is Python's refusal to print a very long integer.
                    break
                polynomial = list(map(str, found.polynomial))
                return found._replace(
                    certificate=certificate | {"value": {"polynomial": polynomial}}
                )
    return found


def _operators(problem: Problem, digits: int) -> tuple[list[Matrix], list[Enclosure] | None]:
    """The rho_x, and the diagonal of the metric D if the states are stated by their overlaps.

    The checker factorises the Gram matrix as G = V^H D V, which needs no square roots. The kets
    here are the columns of sqrt(D) V, so that they are in the checker's basis.
    """
    if problem.gram is None:
        return list(weighted_operators(problem.listing)), None
    gram = intervals.matrix(problem.gram).mid().tolist()
    negligible = arb(10) ** -digits
    vectors, metric = checker.ldl_factors(gram, lambda pivot: abs(pivot).mid() > negligible)
    rho = []
    for vector, prior in zip(vectors, enclosures.priors(problem.listing), strict=True):
        ket = acb_mat([[entry * d.real.sqrt()] for entry, d in zip(vector, metric, strict=True)])
        rho.append((ket * adjoint(ket) * (prior / (adjoint(ket) * ket)[0, 0])).mid())
    return rho, [d.real for d in metric]


def _certificate(
    ensemble: dict[str, Any],
    radicals: list[Enclosure],
    best: Iterate,
    metric: list[Enclosure] | None,
    digits: int,
    clock: Clock,
) -> dict[str, Any]:
    """The number field, and sigma and the POVM as matrices over it, as a proof's file has them.

    With a metric D, the file holds D^(-1/2) sigma D^(-1/2) and D^(1/2) E^x D^(1/2). Their entries
    need no square roots of D, and the effects then sum to D.
    """
    n = best.sigma.nrows()
    roots = [d.sqrt() for d in metric or [arb(1)] * n]
    sigma = [[best.sigma[j, k] / (roots[j] * roots[k]) for k in range(n)] for j in range(n)]
    upper_triangle = (sigma[j][k] for j, k in combinations_with_replacement(range(n), 2))
    recognised = RecognisedField(
        radicals, [best.sigma.trace().real, *upper_triangle], digits, clock
    )
    sigma_node = [[recognised.node(entry) for entry in row] for row in sigma]

    field = recognised.field(digits)
    rho, diagonal = checker.exact_ensemble(ensemble, field)
    exact_sigma = [[field.element(entry) for entry in row] for row in sigma_node]
    scales = np.array(roots, dtype=float)
    numerical = np.array([midpoints(effect) for effect in best.effects]) * np.outer(scales, scales)
    povm = _effects(rho, diagonal, exact_sigma, numerical, field)
    operators = {
        "sigma": sigma_node,
        "povm": [[[fields.as_node(entry) for entry in row] for row in effect] for effect in povm],
    }
    places = min(4 * fields.written_digits(operators) + 30, digits)
    radicals_used = [recognised.radicals[k] for k in sorted(field.used)]
    return {"field": recognised.description(places) | {"radicals": radicals_used}, **operators}


def _effects(
    rho: list[Rows], diagonal: list[Algebraic], sigma: Rows, numerical: Array, field: NumberField
) -> list[Rows]:
    """Exact effects E^x on the kernels of sigma - rho_x, which sum to the metric `diagonal`.

    Each effect is a real combination of a basis of the Hermitian matrices on its kernel. Where the
    equations leave a coefficient free, it is a fraction close to that of the `numerical` POVM.
    """
    n, zero = len(sigma), field.constant(Fraction(0))
    terms = []
    for x in np.flatnonzero(np.einsum("xii->x", numerical).real > _UNUSED).tolist():
        slack = [[sigma[j][k] - rho[x][j][k] for k in range(n)] for j in range(n)]
        # Kernel vector a has a 1 at index a, where the other kernel vectors have 0. So entry (a, b)
        # of an effect is the coefficient of |a><b| in that effect.
        kernel = fields.kernel(slack, field)
        for a, b in combinations_with_replacement(kernel, 2):
            outer = np.outer(np.array(kernel[a]), np.array(kernel[b]).conj())
            entry = numerical[x, a, b]
            if a == b:
                terms.append(_Term(x, outer, entry.real))
            else:
                for product, estimate in ((outer, entry.real), (outer * field.i, entry.imag)):
                    terms.append(_Term(x, product + product.conj().T, estimate))

    # The real and the imaginary part of each entry of sum_x E^x = D, on and above the diagonal.
    equations = []
    for j, k in combinations_with_replacement(range(n), 2):
        row = [*(term.matrix[j, k] for term in terms), diagonal[j] if j == k else zero]
        equations += [[entry.real() for entry in row], [(entry * field.i).real() for entry in row]]
    rows, pivots = fields.row_reduced(equations, len(terms))
    free = [column for column in range(len(terms)) if column not in pivots]
    for denominator in _DENOMINATORS:
        coefficients = {
            k: field.constant(Fraction(terms[k].estimate).limit_denominator(denominator))
            for k in free
        }
        for row, pivot in zip(rows, pivots, strict=False):
            coefficients[pivot] = row[-1] - sum((row[k] * coefficients[k] for k in free), zero)
        povm = np.full((len(rho), n, n), zero, dtype=object)
        for k, term in enumerate(terms):
            povm[term.outcome] += term.matrix * coefficients[k]
        if all(map(checker.positive_semidefinite, povm.tolist())):
            break
    return list(povm.tolist())
