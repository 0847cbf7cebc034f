"""The type of a NumPy array, shared with `qsd_sdp`. Docstrings give the shapes."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
