"""Plots. Each function takes optional Matplotlib axes, and returns the axes it drew on."""

from qsd_sdp.errors import require_extra

require_extra("plot", "matplotlib")

from qsd_sdp.teaching.plots.balls import (  # noqa: E402
    plot_bloch,
    plot_enclosing_ball,
    plot_equidistant_curves,
    plot_interior_ball,
    plot_light_cones,
)
from qsd_sdp.teaching.plots.charts import plot_bounds  # noqa: E402
from qsd_sdp.teaching.plots.maps import plot_guess_map  # noqa: E402

__all__ = [
    "plot_bloch",
    "plot_bounds",
    "plot_enclosing_ball",
    "plot_equidistant_curves",
    "plot_guess_map",
    "plot_interior_ball",
    "plot_light_cones",
]
