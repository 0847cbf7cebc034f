"""Choose how to show points in R^3: flat in their plane, or in 3-D from a clear direction."""

from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.conversion import Numeric, to_numbers

# Points count as lying in a plane or on a line if their distance from it is below the sum of a
# fraction of their extent and an absolute amount.
_RELATIVE_FLATNESS = 1e-7
_ABSOLUTE_FLATNESS = 1e-15
_HALF_WIDTH_OF_A_POINT = 0.5
# The views that are tried, in degrees. They look from above, so that the z axis stays upright.
_ELEVATIONS = range(12, 45, 4)
_AZIMUTHS = range(-175, 180, 5)
# A point that appears to lie on the origin or on another point misleads more than two lines that
# overlap, so it costs this many times as much.
_POINT_WEIGHT = 8
_VISIBILITY_FLOOR = 0.01  # This keeps the cost of one hidden line finite.


class View(NamedTuple):
    """Where the eye is, in degrees: above the x-y plane, and from +x towards +y."""

    elevation: float
    azimuth: float

    @property
    def eye(self) -> Array:
        up, around = np.radians(self)
        return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def read_view(given: Numeric) -> View:
    try:
        angles = to_numbers(given).values
    except InputError:
        angles = np.zeros(0)
    is_pair = angles.shape == (2,) and np.isfinite(angles).all() and not angles.imag.any()
    if not is_pair or abs(angles[0]) > 90:
        raise InputError(
            "a view is two angles in degrees: an elevation from -90 to 90, and an azimuth; got "
            f"{excerpt(given)}"
        )
    return View(*angles.real.tolist())


def clearest_view(points: Array) -> View:
    """The view that best keeps these points apart from the origin and from each other."""
    views = [View(elevation, azimuth) for elevation in _ELEVATIONS for azimuth in _AZIMUTHS]
    eyes = np.array([view.eye for view in views])
    with_axes = np.vstack([_directions(points), np.eye(3)])
    first, second = np.triu_indices(len(points), 1)

    def foreshortening(lines: Array) -> Array:
        return _cost(1 - (eyes @ _directions(lines).T) ** 2)

    # The lines from the origin to two points overlap in the picture if the eye is in their plane.
    one, other = np.triu_indices(len(with_axes), 1)
    normals = _directions(np.cross(with_axes[one], with_axes[other]))
    costs = (
        _POINT_WEIGHT * foreshortening(points)
        + _POINT_WEIGHT * foreshortening(points[first] - points[second])
        + foreshortening(np.eye(3))
        + _cost((eyes @ normals.T) ** 2)
    )
    return views[int(costs.argmin())]


def _directions(vectors: Array) -> Array:
    """The vectors scaled to unit length, without those that are zero to within rounding."""
    lengths = np.linalg.norm(vectors, axis=1)
    nonzero = lengths > _RELATIVE_FLATNESS * lengths.max(initial=0) + _ABSOLUTE_FLATNESS
    return np.asarray(vectors[nonzero] / lengths[nonzero, None])


def _cost(visibility: Array) -> Array:
    """For each view, the mean of 1 / visibility over a set of lines.

    A visibility is the squared fraction of a length that the view shows, from 0 (hidden) to 1.
    """
    return np.asarray(
        (1 / (visibility + _VISIBILITY_FLOOR)).sum(axis=1) / max(1, visibility.shape[1])
    )


def noise_level(centered: Array) -> float:
    """How far centred points may be from a line or plane and still count as in it."""
    return float(_RELATIVE_FLATNESS * np.abs(centered).max() + _ABSOLUTE_FLATNESS)


def principal_axes(centered: Array) -> Array:
    """Orthonormal rows, from the direction in which centred points spread most to the least."""
    _, vectors = np.linalg.eigh(centered.T @ centered)
    return np.asarray(vectors.T[::-1])


def flat_frame(points: Array) -> tuple[Array, tuple[str, str]] | None:
    """Two orthonormal rows that span the points' plane, and their names.

    None if the points are not coplanar.
    """
    centered = points - points.mean(axis=0)
    noise = noise_level(centered)
    for kept, dropped in (((0, 2), 1), ((0, 1), 2), ((1, 2), 0)):
        if np.abs(centered[:, dropped]).max() <= noise:
            return np.eye(3)[list(kept)], ("xyz"[kept[0]], "xyz"[kept[1]])
    axes = principal_axes(centered)
    if np.abs(centered @ axes[2]).max() > noise:
        return None
    return axes[:2], ("along the plane of the centres", "across it")


def framing(centers: Array, radii: Array, frame: Array) -> tuple[Array, float]:
    """The middle and half the width of a square that shows these balls.

    `frame` has two rows for a flat picture. With three, the balls must fit from every side.
    """
    low = (centers @ frame.T - radii[:, None]).min(axis=0)
    high = (centers @ frame.T + radii[:, None]).max(axis=0)
    middle = (low + high) / 2 @ frame
    if len(frame) == 2:
        half = (high - low).max() / 2
    else:
        half = (np.linalg.norm(centers - middle, axis=1) + radii).max()
    return middle, float(half) if half > _ABSOLUTE_FLATNESS else _HALF_WIDTH_OF_A_POINT
