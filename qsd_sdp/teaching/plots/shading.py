"""Balls as a shaded image, in which a nearer surface hides a farther one.

Outlines alone cannot show which of two overlapping balls is in front.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgb

from qsd_sdp.core.arrays import Array
from qsd_sdp.teaching.drawing import Material

_PIXELS = 560
_LIGHT = np.array([-0.45, 0.55, 0.7])  # From the upper left, in front.
_SHADOW = 0.78  # The brightness of a surface that faces away from the light.
_TINT = 0.22  # The fraction of white in a solid ball's colour, at the front of the picture.
_HAZE = 0.5  # The fraction of white is larger by this at the back.
# The opacity of glass where it faces the eye, and the extra opacity at its rim.
_GLASS = 0.05
_GLASS_RIM = 0.2


class Sphere(NamedTuple):
    """A ball to shade. `shaded` needs its centre in the axes right, up and towards the eye."""

    center: Array
    radius: float
    color: str
    material: Material


def shaded(spheres: Sequence[Sphere], half_width: float) -> Array:
    """An RGBA image of the square around the origin, with its first row at the bottom."""
    ticks = half_width * ((2 * np.arange(_PIXELS) + 1) / _PIXELS - 1)
    depth = np.full((_PIXELS, _PIXELS), -np.inf)
    image = np.zeros((_PIXELS, _PIXELS, 4))  # Colours are multiplied by their opacity.
    solids = [sphere for sphere in spheres if sphere.material is Material.SOLID]
    glasses = [sphere for sphere in spheres if sphere.material is Material.GLASS]
    for sphere in solids + glasses:
        right = (ticks - sphere.center[0]) / sphere.radius
        up = (ticks - sphere.center[1]) / sphere.radius
        rows, columns = np.nonzero(right**2 + up[:, None] ** 2 < 1)
        facing = np.sqrt(np.maximum(0, 1 - right[columns] ** 2 - up[rows] ** 2))
        heights = sphere.center[2] + sphere.radius * facing
        seen = heights > depth[rows, columns]
        rows, columns, facing, heights = rows[seen], columns[seen], facing[seen], heights[seen]
        color = np.array([*to_rgb(sphere.color), 1])
        if sphere.material is Material.GLASS:
            opacity = (_GLASS + _GLASS_RIM * (1 - facing) ** 2)[:, None]
            image[rows, columns] = opacity * color + (1 - opacity) * image[rows, columns]
            continue
        lit = np.maximum(0, np.column_stack([right[columns], up[rows], facing]) @ _LIGHT)
        colors = color * (_SHADOW + (1 - _SHADOW) * lit[:, None])
        white = _TINT + _HAZE * (1 - heights / half_width) / 2 + (1 - _TINT - _HAZE) * lit**8
        image[rows, columns] = colors + white[:, None] * (1 - colors)
        image[rows, columns, 3] = 1
        depth[rows, columns] = heights
    np.divide(image[..., :3], image[..., 3:], out=image[..., :3], where=image[..., 3:] > 0)
    return np.asarray(255 * image.clip(0, 1), dtype=np.uint8)
