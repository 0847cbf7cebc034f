"""The projection from R^3 to a picture's axes, which its artists consult when they are drawn."""

from typing import Any

import numpy as np
from mpl_toolkits.mplot3d import proj3d

from qsd_sdp.core.arrays import Array


class Viewport:
    def __init__(self, ax: Any, frame: Array) -> None:
        #: Flat or 3-D axes. Matplotlib has no types for the second kind.
        self.ax = ax
        self.is_3d: bool = ax.name == "3d"
        #: Orthonormal rows that give the direction of each of the axes: two if flat, else three.
        self.frame = frame
        #: The middle and half the width of the region that is shown.
        self.middle: Array = np.zeros(3)
        self.half_width = 1.0

    def projected(self, point: Array) -> tuple[float, float]:
        x, y, *_ = (
            proj3d.proj_transform(*point, self.ax.get_proj()) if self.is_3d else self.frame @ point
        )
        return float(x), float(y)

    def screen(self) -> Array:
        """For 3-D axes in their current view, the unit vectors right, up and towards the eye."""
        right, up = self.ax.get_proj()[:2, :3] / self.ax.get_proj()[3, 3]
        rows = np.array([right, up, np.cross(right, up)])
        return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
