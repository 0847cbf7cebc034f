"""Decide which of the balls that touch the enclosing ball can belong to its support."""

import numpy as np

from qsd_geometric.arrays import Array


def can_carry_weight(directions: Array, support: Array, tol: float) -> Array:
    """For each unit vector, whether it has weight in some convex combination that sums to zero.

    `support` holds unit vectors that are known to sum to zero with positive weights. They can
    cancel any vector in their span, so only the projections normal to that span matter, and the
    projections lie in a plane or on a line. A projection can be cancelled unless some closed
    half-plane contains all the projections and has this one in its interior. The cost is that of
    one sort.
    """
    _, singular, axes = np.linalg.svd(support)
    projections = directions @ axes[max(1, int((singular > tol).sum())) :].T
    excluded = np.zeros(len(directions), dtype=bool)
    for normal in _candidate_normals(projections, tol):
        heights = projections @ normal
        if heights.min() >= -tol:
            excluded |= heights > tol
    return ~excluded


def _candidate_normals(vectors: Array, tol: float) -> Array:
    """Inward normals of half-planes, among them the extreme ones that contain all the vectors."""
    if vectors.shape[1] == 1:
        return np.array([[1.0], [-1.0]])
    vectors = vectors[np.linalg.norm(vectors, axis=1) > tol]
    if len(vectors) == 0:
        return np.empty((0, 2))
    angles = np.sort(np.arctan2(vectors[:, 1], vectors[:, 0]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    # The vectors lie in a half-plane if two neighbouring angles are at least pi apart. There are
    # two such gaps when all the vectors lie on one line.
    wide = np.flatnonzero(gaps > np.pi / 2)
    start, width = angles[wide], gaps[wide]
    normal_angles = np.concatenate(
        [start - np.pi / 2, start + width + np.pi / 2, start + width / 2 + np.pi]
    )
    return np.column_stack([np.cos(normal_angles), np.sin(normal_angles)])
