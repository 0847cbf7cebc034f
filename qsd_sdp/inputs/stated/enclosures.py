"""Stated priors and overlaps as FLINT's enclosures, at the precision in force."""

from qsd_sdp.core.multiprecision import Enclosure, Matrix, entrywise
from qsd_sdp.expressions.intervals import enclosure, matrix
from qsd_sdp.inputs.stated.kinds import Statement
from qsd_sdp.inputs.stated.purity import exact_kets
from qsd_sdp.inputs.stated.source import Listing


def priors(listing: Listing) -> list[Enclosure]:
    """The priors, divided by their sum."""
    given = [enclosure(entry).real for entry in listing.priors or [1.0] * len(listing.states)]
    total = sum(given)
    return [prior / total for prior in given]


def overlaps(stated: Statement) -> Matrix:
    """The Gram matrix of one copy of pure states, scaled to have ones on its diagonal."""
    if stated.overlaps.gram is not None:
        gram = matrix(stated.overlaps.gram)
    else:
        entries = exact_kets(stated.listing.states)
        assert entries is not None
        kets = matrix(entries)
        gram = kets.conjugate() * kets.transpose()
    # Overlaps that were stated as doubles need not be quite Hermitian, so take the Hermitian part.
    return entrywise(
        gram,
        lambda x, y: (
            (gram[x, y] + gram[y, x].conjugate()) / (2 * (gram[x, x].real * gram[y, y].real).sqrt())
        ),
    )


def weighted_overlaps(stated: Statement) -> Matrix:
    """A_xy = sqrt(p_x p_y) <psi_x|psi_y>^k for k copies. P_guess depends on A alone."""
    gram = overlaps(stated)
    roots = [prior.nonnegative_part().sqrt() for prior in priors(stated.listing)]
    return entrywise(
        gram, lambda x, y: roots[x] * roots[y] * (1 if x == y else gram[x, y] ** stated.copies)
    )
