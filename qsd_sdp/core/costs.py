"""Estimate how long linear algebra takes, so that work which would overrun is never started.

A call into LAPACK cannot be cut short. Its cost is counted in floating-point operations, and is
converted to seconds by timing one matrix product on this machine.
"""

import functools
import timeit

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import require_time

#: Each decomposition was measured to take about as long as this many products of the same size.
EIGENVALUES = 3
SVD = 12

_NEGLIGIBLE = 1e9  # Fewer operations than this take a few hundredths of a second.
_SAMPLE_DIM = 512
# The sample can be held up on a busy machine. No machine is assumed to be slower than this, because
# too high an estimate would refuse work for which there is time.
_MAX_SECONDS_PER_OPERATION = 1e-10


def product_operations(matrices: Array) -> float:
    """The operations for multiplying each matrix in a stack by a square one on its shorter side."""
    per_entry = 8 if np.iscomplexobj(matrices) else 2
    return float(per_entry * matrices.size * min(matrices.shape[-2:]))


def seconds_for(operations: float) -> float:
    return 0.0 if operations < _NEGLIGIBLE else operations * _seconds_per_operation()


def require_time_for(operations: float) -> None:
    """Like `require_time`. Negligible work is always allowed, so a small step is never given up."""
    if operations >= _NEGLIGIBLE:
        require_time(seconds_for(operations))


@functools.cache
def _seconds_per_operation() -> float:
    sample = np.ones((_SAMPLE_DIM, _SAMPLE_DIM))
    seconds = min(timeit.repeat(lambda: sample @ sample, number=1, repeat=3))
    return min(seconds / product_operations(sample), _MAX_SECONDS_PER_OPERATION)
