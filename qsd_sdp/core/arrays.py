"""The array type, and arrays that cannot be written to."""

from typing import Any

import numpy as np

from qsd_geometric.arrays import Array

__all__ = ["Array", "KeepsArraysReadOnly", "read_only"]


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


class KeepsArraysReadOnly:
    """Pickling and deep copying make arrays writable. This locks them again on arrival."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        vars(self).update(state)
