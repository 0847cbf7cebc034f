"""`prove`: bounds that are theorems, and the exact value where one is found."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from qsd_sdp.core import display
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.lock import exclusively
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import SolveError, require_extra
from qsd_sdp.proof import checker
from qsd_sdp.proof.claims import Root
from qsd_sdp.proof.result import Proof
from qsd_sdp.solving.solve import solve

if TYPE_CHECKING:
    from qsd_sdp.proof.problem import Problem

MAX_DIGITS = 1000
#: The file format of a proof with bounds alone, and that of a proof with an exact value.
FORMAT = 2
EXACT_FORMAT = 3
_EXTRA_PLACES = 3  # The bounds are written with this many decimals beyond the digits asked for.
_SECONDS_PER_WORK = 1e-5  # About what the checker takes for each unit of m n^3.


def prove(ensemble: Ensemble, *, digits: int = 30, time_limit: float | None = None) -> Proof:
    """Bound P_guess rigorously to `digits` decimals, and find it exactly where possible.

    Needs the "proof" extra.

    Raises
    ------
    SolveError
        `digits` was not reached, within `time_limit` seconds if given. It carries the rigorous
        interval.

    Examples
    --------
    >>> from qsd_sdp.ensembles import trine
    >>> prove(trine()).exact
    2/3
    """
    contents = contents_of(ensemble)
    digits = whole_number("digits", digits, least=1, most=MAX_DIGITS)
    clock = Clock.checked(time_limit)
    require_extra("proof", "sympy", "flint")
    from qsd_sdp.proof import problem
    from qsd_sdp.proof.bounds import refine

    # Refuse what is too large before any exact work, which can take long. A proof may hold copies
    # in fewer dimensions than the ensemble has, but never in fewer than the doubles of one copy
    # span.
    problem.require_size(len(ensemble), 1 if contents.copies > 1 else ensemble.dim)
    inside, _ = contents.single.in_span()
    refine.require_span(inside.dim)
    stated = problem.stated_problem(contents.stated, contents.labels, digits)
    evidence = {"ensemble": stated.document} | refine.witnesses(stated.listing, digits, clock)
    lower, upper = _checked_bounds(evidence, digits, clock)
    significant = digits + _EXTRA_PLACES + 1  # Enough to write the bounds exactly.
    claim = {
        "format": FORMAT,
        "statement": checker.STATEMENTS[FORMAT],
        "lower": display.decimal(lower, significant),
        "upper": display.decimal(upper, significant),
    }
    proof = Proof(
        lower=lower,
        upper=upper,
        digits=digits,
        input_radius=Fraction(contents.stated.input_radius),
        document=claim | evidence,
    )
    if ensemble.dim == 2 or (inside.dim == 2 and not proof.input_radius):
        proof = _with_closed_form(proof, ensemble, clock)
    return proof if proof.input_radius else _with_exact_value(proof, stated, clock)


def _checked_bounds(
    evidence: dict[str, Any], digits: int, clock: Clock
) -> tuple[Fraction, Fraction]:
    """The bounds that the checker derives from the witnesses, rounded outwards."""
    count, dim = len(evidence["povm"]), len(evidence["sigma"]["re"])
    lower, upper = Fraction(1, count), Fraction(1)  # Guessing at random scores 1/m.
    if clock.can_spare(_SECONDS_PER_WORK * count * dim**3):
        try:
            with exclusively():
                lower, upper = checker.bounds({"format": FORMAT} | evidence)
        except checker.Invalid as error:
            raise SolveError(f"no proof was found: {error}", lower=lower, upper=upper) from None
    places = digits + _EXTRA_PLACES
    lower = Fraction(math.floor(lower * 10**places), 10**places)
    upper = Fraction(math.ceil(upper * 10**places), 10**places)
    if upper - lower < Fraction(1, 10**digits):
        return lower, upper
    reason = "the time limit came first" if clock.expired() else "refinement stalled"
    raise SolveError(
        f"{digits} digits were not reached: {reason}. Rigorously, P_guess lies in "
        f"{display.interval(lower, upper, places)}. Ask for fewer digits, or allow more time.",
        lower=lower,
        upper=upper,
    )


def _with_closed_form(proof: Proof, ensemble: Ensemble, clock: Clock) -> Proof:
    from qsd_sdp.proof import symbolic
    from qsd_sdp.proof.qubit import planes, qubits

    hint = solve(ensemble).support.tolist()
    closed_form = qubits.closed_form if ensemble.dim == 2 else planes.closed_form
    form = closed_form(proof.document["ensemble"], hint, clock)
    if form is None:
        return proof
    # Two derivations that share no arithmetic must agree.
    value = symbolic.approximately(form.p_guess, 2 * proof.digits + _EXTRA_PLACES)
    if not proof.lower <= value <= proof.upper:
        raise SolveError(
            "the closed form lies outside the proved bounds", lower=proof.lower, upper=proof.upper
        )
    return replace(proof, exact=form.p_guess, sigma=form.sigma, povm=form.povm, roles=form.roles)


def _with_exact_value(proof: Proof, stated: "Problem", clock: Clock) -> Proof:
    """Search for an exact value, and keep it if the checker confirms it.

    If the proof has a closed form already, the search takes its digits from that.
    """
    from qsd_sdp.proof import symbolic
    from qsd_sdp.proof.algebraic import exact, radicals

    ensemble = proof.document["ensemble"]
    oracle = None
    if proof.povm is not None and "gram" not in ensemble:
        oracle = partial(symbolic.to_digits, proof.sigma, proof.povm)
    if clock.expired() or (found := exact.search(stated, clock, oracle)) is None:
        return proof
    value = proof.exact
    if value is None:
        value = radicals.as_number(found.polynomial, found.value)
    if found.certificate is not None:
        certificate = radicals.with_expression(found.certificate, value)
        heading = {"format": EXACT_FORMAT, "statement": checker.STATEMENTS[EXACT_FORMAT]}
        document = proof.document | heading | {"exact": certificate}
        with suppress(checker.Invalid):
            with exclusively():
                checker.check_exact(document, proof.lower, proof.upper)
            proof = replace(proof, document=document, root=Root(found.polynomial, found.estimate))
            if proof.exact is not None:
                return proof
            sigma, povm = radicals.matrices(certificate, ensemble)
            return replace(proof, exact=value, sigma=sigma, povm=tuple(povm))
    return proof if proof.exact is not None else replace(proof, candidate=value)
