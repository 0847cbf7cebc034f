"""Witnesses to many digits, strictly inside both cones, so that they stay valid when rounded.

Nothing here is trusted: the checker derives the bounds from the rounded witnesses. Balls are used
as floating point, with their radii dropped after every step.
"""

from collections.abc import Iterable
from typing import Any

from flint import acb_mat, arb

from qsd_sdp.core import balls
from qsd_sdp.core.balls import BITS_PER_DIGIT, Ball, Matrix, adjoint, identity
from qsd_sdp.core.clock import Clock
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.source import Source
from qsd_sdp.proof import interior
from qsd_sdp.proof.decimals import rounded_witnesses
from qsd_sdp.proof.problem import weighted_operators

MAX_SPAN = 20
_GUARD = 15  # Decimals of the witnesses beyond the digits asked for.
_OUTSIDE = 4  # Outside the span, sigma is this many decimals below the digits asked for.


def witnesses(source: Source, digits: int, clock: Clock) -> dict[str, Any]:
    """A proof's "povm" and "sigma", with a gap below 10^-digits unless time runs out."""
    places = digits + _GUARD
    # The Newton system's condition number is the inverse square of the gap.
    with balls.precision(BITS_PER_DIGIT * (2 * places + digits + 2 * _GUARD)):
        rho, basis = _with_span(weighted_operators(source), arb(10) ** -(places + _GUARD))
        inside = [interior.hermitian(adjoint(basis) * state * basis) for state in rho]
        effects, sigma = interior.solve(inside, digits, clock)
        outside = identity(basis.nrows()) - basis * adjoint(basis)
        effects = [basis * effect * adjoint(basis) + outside / len(rho) for effect in effects]
        sigma = basis * sigma * adjoint(basis) + outside * arb(10) ** -(digits + _OUTSIDE)
        return rounded_witnesses(effects, sigma, places)


def require_span(span: int) -> None:
    if span > MAX_SPAN:
        raise InputError(
            f"a proof takes states that span at most {MAX_SPAN} dimensions, and these span more. "
            "Rounding gives a matrix of doubles full rank, so give pure states as kets; or use "
            "`solve`."
        )


def _with_span(operators: Iterable[Matrix], negligible: Ball) -> tuple[list[Matrix], Matrix]:
    """The operators, and an orthonormal basis for all their columns, by Gram-Schmidt.

    Each is looked at as it comes, so that too large a span is refused early.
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
    """The columns, less their parts along orthonormal vectors."""
    if not units:
        return columns
    basis = acb_mat([unit.entries() for unit in units]).transpose()
    return (columns - basis * (adjoint(basis) * columns)).mid()
