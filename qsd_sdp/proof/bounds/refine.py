"""A POVM and a sigma to many digits: the witnesses of a proof's lower and upper bound.

Both are strictly feasible, so that they stay feasible when they are rounded to decimals. Nothing
here is trusted, because the checker derives the bounds from the rounded witnesses. FLINT's
enclosures serve only as floating-point numbers, and their radii are dropped after every step.
"""

from collections.abc import Iterable
from typing import Any

from flint import acb_mat, arb

from qsd_sdp.core import multiprecision
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT, Enclosure, Matrix, adjoint, identity
from qsd_sdp.errors import InputError, SolveError
from qsd_sdp.inputs.stated.source import Listing
from qsd_sdp.proof.bounds import interior, newton
from qsd_sdp.proof.bounds.interior import Iterate
from qsd_sdp.proof.decimals import rounded_witnesses
from qsd_sdp.proof.problem import weighted_operators

MAX_SPAN = 48
#: If Newton's method gives up, an interior-point method takes over. It costs r^6 for a span of r
#: dimensions, so it has a lower limit.
MAX_DEGENERATE_SPAN = 20
_GUARD = 15  # Decimals of the witnesses beyond the digits asked for.
_MARGIN = 4  # The witnesses are strictly feasible by a margin of 10^-(digits + _MARGIN).


def witnesses(listing: Listing, digits: int, clock: Clock) -> dict[str, Any]:
    """A proof's "povm" and "sigma", with a duality gap below 10^-digits unless time runs out."""
    places = digits + _GUARD
    # The Newton system's condition number is the inverse square of the duality gap.
    with multiprecision.precision(BITS_PER_DIGIT * (2 * places + digits + 2 * _GUARD)):
        rho, basis = _with_span(weighted_operators(listing), arb(10) ** -(places + _GUARD))
        effects, sigma = _strictly_feasible(_in_basis(rho, basis), digits, clock)
        effects, sigma = _expanded(Iterate(effects, sigma), basis)
        outside = identity(basis.nrows()) - basis * adjoint(basis)
        return rounded_witnesses(effects, sigma + outside * arb(10) ** -(digits + _MARGIN), places)


def optimum(rho: list[Matrix], digits: int, clock: Clock) -> Iterate | None:
    """The optimum itself to `digits`, with no margin. None if Newton's method gives up."""
    rho, basis = _with_span(rho, arb(10) ** -digits)
    found = newton.optimum(_in_basis(rho, basis), digits + _GUARD, clock)
    return found and _expanded(found, basis)


def _strictly_feasible(rho: list[Matrix], digits: int, clock: Clock) -> Iterate:
    unit = identity(rho[0].nrows())
    if found := newton.optimum(rho, digits + _GUARD, clock):
        margin = arb(10) ** -(digits + _MARGIN)
        effects = [effect * (1 - margin) + unit * margin / len(rho) for effect in found.effects]
        return Iterate(effects, found.sigma + unit * margin)
    if unit.nrows() > MAX_DEGENERATE_SPAN and not clock.expired():
        raise SolveError(
            "no proof was found: doubles cannot tell which directions the optimal effects use, "
            f"and such states may span at most {MAX_DEGENERATE_SPAN} dimensions"
        )
    return interior.solve(rho, digits, clock)


def _in_basis(rho: list[Matrix], basis: Matrix) -> list[Matrix]:
    return [interior.hermitian(adjoint(basis) * state * basis) for state in rho]


def _expanded(found: Iterate, basis: Matrix) -> Iterate:
    """From the span back to the whole space. The effects share the span's complement equally."""
    share = (identity(basis.nrows()) - basis * adjoint(basis)) / len(found.effects)
    effects = [basis * effect * adjoint(basis) + share for effect in found.effects]
    return Iterate(effects, basis * found.sigma * adjoint(basis))


def require_span(span: int) -> None:
    if span > MAX_SPAN:
        raise InputError(
            f"a proof takes states that span at most {MAX_SPAN} dimensions, and these span more. "
            "Rounding gives a matrix of doubles full rank, so give pure states as kets; or use "
            "`solve`."
        )


def _with_span(operators: Iterable[Matrix], negligible: Enclosure) -> tuple[list[Matrix], Matrix]:
    """The operators, and an orthonormal basis for all their columns, by Gram-Schmidt.

    The operators are taken one at a time, so that too large a span is refused early.
    """
    seen: list[Matrix] = []
    units: list[Matrix] = []
    for operator in operators:
        seen.append(operator)
        n = operator.nrows()
        rest = _without(operator, units) if len(units) < n else operator
        while len(units) < n:
            squares = [
                arb(sum(abs(a) ** 2 for a in column)).mid() for column in rest.transpose().tolist()
            ]
            longest = max(range(n), key=squares.__getitem__)
            if not squares[longest] > negligible**2:
                break
            require_span(len(units) + 1)
            # A second pass restores the orthogonality that a short column loses.
            column = _without(acb_mat([[rest[j, longest]] for j in range(n)]), units)
            units.append((column / (adjoint(column) * column)[0, 0].real.sqrt()).mid())
            rest = _without(rest, units[-1:])
    return seen, acb_mat([unit.entries() for unit in units]).transpose()


def _without(columns: Matrix, units: list[Matrix]) -> Matrix:
    """The columns, minus their projections onto the orthonormal vectors `units`."""
    if not units:
        return columns
    basis = acb_mat([unit.entries() for unit in units]).transpose()
    return (columns - basis * (adjoint(basis) * columns)).mid()
