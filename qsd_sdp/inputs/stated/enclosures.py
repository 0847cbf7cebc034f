"""Stated numbers as python-flint's balls, at the precision in force."""

from qsd_sdp.core.multiprecision import Enclosure, Matrix, entrywise
from qsd_sdp.expressions.intervals import enclosure, matrix
from qsd_sdp.inputs.stated.purity import stated_kets
from qsd_sdp.inputs.stated.source import Source


def priors(source: Source) -> list[Enclosure]:
    """Real balls, divided by their sum."""
    given = [enclosure(entry).real for entry in source.priors or [1.0] * len(source.states)]
    total = sum(given)
    return [prior / total for prior in given]


def overlaps(source: Source) -> Matrix:
    """The Gram matrix of one copy of pure states, normalised."""
    if source.gram is not None:
        gram = matrix(source.gram)
    else:
        entries = stated_kets(source)
        assert entries is not None
        kets = matrix(entries)
        gram = kets.conjugate() * kets.transpose()
    # Overlaps in doubles need not be quite Hermitian.
    return entrywise(
        gram,
        lambda x, y: (
            (gram[x, y] + gram[y, x].conjugate()) / (2 * (gram[x, x].real * gram[y, y].real).sqrt())
        ),
    )


def weighted_overlaps(source: Source) -> Matrix:
    """A_xy = sqrt(p_x p_y) <psi_x|psi_y>^k, which fixes every score."""
    gram = overlaps(source)
    roots = [prior.nonnegative_part().sqrt() for prior in priors(source)]
    return entrywise(
        gram, lambda x, y: roots[x] * roots[y] * (1 if x == y else gram[x, y] ** source.copies)
    )
