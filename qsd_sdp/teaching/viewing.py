"""From where to look at points in R^3: flat on their plane, or from a chosen side."""

import numpy as np

from qsd_sdp.core.arrays import Array

# Points are flat, or on a line, if they are this near to it: against their spread, and absolutely.
_FLAT = 1e-7
_ROUNDING = 1e-15


def noise_level(spread: Array) -> float:
    """How far centred points may be from a line or plane and still count as in it."""
    return float(_FLAT * np.abs(spread).max() + _ROUNDING)


def principal_axes(spread: Array) -> Array:
    """Orthonormal rows, from the direction in which centred points spread most to the least."""
    _, vectors = np.linalg.eigh(spread.T @ spread)
    return np.asarray(vectors.T[::-1])


def flat_frame(points: Array) -> tuple[Array, tuple[str, str]] | None:
    """Two orthonormal rows that span the points' plane, and their names.

    None if the points are not coplanar.
    """
    spread = points - points.mean(axis=0)
    noise = noise_level(spread)
    for kept, dropped in (((0, 2), 1), ((0, 1), 2), ((1, 2), 0)):
        if np.abs(spread[:, dropped]).max() <= noise:
            return np.eye(3)[list(kept)], ("xyz"[kept[0]], "xyz"[kept[1]])
    axes = principal_axes(spread)
    if np.abs(spread @ axes[2]).max() > noise:
        return None
    return axes[:2], ("along the plane of the centres", "across it")
