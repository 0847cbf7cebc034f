"""The package's only lock. With a single lock, threads cannot take locks in different orders.

Two things belong to the whole process, so that threads must take turns with them:

* FLINT has one working precision.
* In Python 3.11, `ast.parse` can fail if two threads are in it. Both the expression parser and the
  proof checker call it. The checker is a standalone script, so its callers hold the lock for it.

A thread that holds the lock may take it again. Do not add a second lock: use this one. In Python
3.11 each `functools.cached_property` has a hidden lock, so an attribute whose computation needs
this lock should be `lazy` instead.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qsd_sdp.core.clock import require_time

_LOCK = threading.RLock()
_POLL_SECONDS = 0.1  # A waiting thread looks at its time limit this often.


@contextmanager
def exclusively() -> Iterator[None]:
    """Hold the lock. Waiting for it raises `TimeIsUp` if the clock in force runs out."""
    while not _LOCK.acquire(timeout=_POLL_SECONDS):
        require_time()
    try:
        yield
    finally:
        _LOCK.release()
