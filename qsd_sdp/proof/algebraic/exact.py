"""Find P_guess as an algebraic number, with an exact sigma and POVM that prove it.

Sigma is unique, so for algebraic input its entries are algebraic, and are recognised from their
digits. The effects then solve linear equations on the kernels of sigma - rho_x. Nothing here is
trusted: the checker confirms the result.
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
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure, Matrix, adjoint, midpoints
from qsd_sdp.expressions import PARSING, intervals
from qsd_sdp.inputs.stated import enclosures
from qsd_sdp.inputs.stated.source import Source
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic import fields
from qsd_sdp.proof.algebraic.fields import Recognised, Rows
from qsd_sdp.proof.algebraic.recognition import NotRecognised, minimal_polynomial
from qsd_sdp.proof.bounds import refine
from qsd_sdp.proof.bounds.interior import Iterate
from qsd_sdp.proof.checker import Algebraic, NumberField
from qsd_sdp.proof.problem import weighted_operators

# The budget. The value is looked for once, so generic input costs one small lattice.
MAX_DIM = checker.MAX_EXACT_DIM
MAX_STATES = checker.MAX_EXACT_STATES
VALUE_DIGITS = 400
VALUE_DEGREE = 12
#: The digits from which sigma is recognised, in turn.
SIGMA_DIGITS = (VALUE_DIGITS, 1200, 3000)
SECONDS = 30
_DENOMINATORS = (12, 1000, 10**9)  # A free parameter of the POVM is rounded to these, in turn.
_UNUSED = 1e-9  # An effect with a smaller trace on the span is zero.

#: From a number of digits to an optimum with them, or None.
Oracle = Callable[[int], Iterate | None]


class Found(NamedTuple):
    #: The value's minimal polynomial, from the constant up, and its digits.
    polynomial: list[int]
    value: Enclosure
    #: The "exact" of a proof's file. None if the value is only a candidate.
    certificate: dict[str, Any] | None

    @property
    def estimate(self) -> Fraction:
        return Fraction(self.value.str(VALUE_DIGITS // 2, radius=False))


def search(
    source: Source, ensemble: dict[str, Any], clock: Clock, oracle: Oracle | None = None
) -> Found | None:
    """`ensemble` is the proof's. An `oracle` stands in for the refinement, and for its budget."""
    dim = source.states[0].form.dim_of(source.states[0].entries.shape) or 0
    if dim > MAX_DIM or len(source.states) > MAX_STATES:
        return None
    clock = Clock(min(clock.seconds_left() or SECONDS, SECONDS))
    found = None
    for digits in SIGMA_DIGITS:
        with multiprecision.precision(3 * BITS_PER_DIGIT * digits):
            rho, metric = _operators(source, digits)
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
                if digits > VALUE_DIGITS:  # More digits help sigma, but not the input's own field.
                    Recognised(radicals, [], VALUE_DIGITS, clock)
            except NotRecognised:
                break
            with suppress(NotRecognised), PARSING:
                try:
                    certificate = _certificate(ensemble, radicals, best, metric, digits, clock)
                except (checker.Invalid, ValueError):  # Python prints no very long integer.
                    break
                polynomial = list(map(str, found.polynomial))
                return found._replace(
                    certificate=certificate | {"value": {"polynomial": polynomial}}
                )
    return found


def _operators(source: Source, digits: int) -> tuple[list[Matrix], list[Enclosure] | None]:
    """The rho_x. For overlaps they are in the checker's frame, whose metric comes too."""
    if source.exact_gram is None:
        return list(weighted_operators(source)), None
    gram = intervals.matrix(source.exact_gram).mid().tolist()
    negligible = arb(10) ** -digits
    vectors, metric = checker.frame(gram, lambda pivot: abs(pivot).mid() > negligible)
    rho = []
    for vector, prior in zip(vectors, enclosures.priors(source), strict=True):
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
    n = best.sigma.nrows()
    roots = [d.sqrt() for d in metric or [arb(1)] * n]
    sigma = [[best.sigma[j, k] / (roots[j] * roots[k]) for k in range(n)] for j in range(n)]
    upper_triangle = (sigma[j][k] for j, k in combinations_with_replacement(range(n), 2))
    known = Recognised(radicals, [best.sigma.trace().real, *upper_triangle], digits, clock)
    sigma_node = [[known.node(entry) for entry in row] for row in sigma]

    field = known.field(digits)
    rho, diagonal = checker.exact_ensemble(ensemble, field)
    exact_sigma = [[field.element(entry) for entry in row] for row in sigma_node]
    scales = np.array(roots, dtype=float)
    guide = np.array([midpoints(effect) for effect in best.effects]) * np.outer(scales, scales)
    povm = _effects(rho, diagonal, exact_sigma, guide, field)
    operators = {
        "sigma": sigma_node,
        "povm": [[[fields.as_node(entry) for entry in row] for row in effect] for effect in povm],
    }
    places = min(4 * fields.written_digits(operators) + 30, digits)
    radicals_used = [known.radicals[k] for k in sorted(field.used)]
    return {"field": known.description(places) | {"radicals": radicals_used}, **operators}


def _effects(
    rho: list[Rows], diagonal: list[Algebraic], sigma: Rows, guide: Array, field: NumberField
) -> list[Rows]:
    """Effects on the kernels that sum to the metric. Where there is freedom, follow the guide."""
    n, zero = len(sigma), field.constant(Fraction(0))
    # Each unknown is real, and weighs one Hermitian matrix on one state's kernel.
    owners, pieces, guesses = [], [], []
    for x in np.flatnonzero(np.einsum("xii->x", guide).real > _UNUSED):
        slack = [[sigma[j][k] - rho[x][j][k] for k in range(n)] for j in range(n)]
        basis = fields.kernel(slack, field)
        for a, b in combinations_with_replacement(basis, 2):
            phases = [(field.one, guide[x, a, b].real), (field.i, guide[x, a, b].imag)]
            for phase, guess in phases[:1] if a == b else phases:
                half = [[phase * u * v.conjugate() for v in basis[b]] for u in basis[a]]
                mirror = [
                    [zero if a == b else e.conjugate() for e in c] for c in zip(*half, strict=True)
                ]
                pieces.append(np.array(half, dtype=object) + np.array(mirror, dtype=object))
                owners.append(x)
                guesses.append(float(guess))

    equations = []
    for j, k in combinations_with_replacement(range(n), 2):
        row = [*(piece[j, k] for piece in pieces), diagonal[j] if j == k else zero]
        equations += [[entry.real() for entry in row], [(entry * field.i).real() for entry in row]]
    rows, pivots = fields.row_reduced(equations, len(pieces))
    free = [column for column in range(len(pieces)) if column not in pivots]
    for denominator in _DENOMINATORS:
        unknowns = {
            k: field.constant(Fraction(guesses[k]).limit_denominator(denominator)) for k in free
        }
        for row, pivot in zip(rows, pivots, strict=False):
            unknowns[pivot] = row[-1] - sum((row[k] * unknowns[k] for k in free), zero)
        povm = np.full((len(rho), n, n), zero, dtype=object)
        for k, (x, piece) in enumerate(zip(owners, pieces, strict=True)):
            povm[x] += piece * unknowns[k]
        if all(map(checker.positive_semidefinite, povm.tolist())):
            break
    return list(povm.tolist())
