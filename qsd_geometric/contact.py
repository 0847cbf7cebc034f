"""Which of the balls that touch the enclosing ball can help to hold it in place."""

import numpy as np

from qsd_geometric.arrays import Array


def can_carry_weight(directions: Array, holding: Array, tol: float) -> Array:
    """Tell for each unit vector whether some convex combination that sums to zero gives it weight.

    `holding` are unit vectors known to sum to zero with positive weights. They cancel anything in
    their span, so only the components normal to it matter, and those lie in a plane at most. There,
    a vector can be cancelled unless a half-plane holds all the vectors and this one strictly. The
    cost is one sort.
    """
    _, singular, axes = np.linalg.svd(holding)
    rest = directions @ axes[max(1, int((singular > tol).sum())) :].T
    stuck = np.zeros(len(directions), dtype=bool)
    for normal in _candidate_normals(rest, tol):
        heights = rest @ normal
        if heights.min() >= -tol:
            stuck |= heights > tol
    return ~stuck


def _candidate_normals(vectors: Array, tol: float) -> Array:
    """Inward normals that include those of the extreme half-spaces holding all the vectors."""
    if vectors.shape[1] == 1:
        return np.array([[1.0], [-1.0]])
    vectors = vectors[np.linalg.norm(vectors, axis=1) > tol]
    if len(vectors) == 0:
        return np.empty((0, 2))
    angles = np.sort(np.arctan2(vectors[:, 1], vectors[:, 0]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    # A gap of half a turn or more bounds a half-plane. Two such gaps occur when all vectors lie on
    # a line.
    wide = np.flatnonzero(gaps > np.pi / 2)
    start, width = angles[wide], gaps[wide]
    turns = np.concatenate(
        [start - np.pi / 2, start + width + np.pi / 2, start + width / 2 + np.pi]
    )
    return np.column_stack([np.cos(turns), np.sin(turns)])
