"""Tie the life of a worker process to that of the process which started it."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1  # The option of Linux's prctl that names a signal for the parent's death.


def follow_parent(clean_up: Callable[[], None] | None = None) -> None:
    """In a worker process: leave Ctrl-C to the parent, and exit when the parent ends.

    A parent that is killed cannot stop its workers, so a thread in each worker waits for the end
    of the parent. The thread calls `clean_up`, and then ends the worker.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def exit_after_parent() -> None:
        parent.join()
        try:
            if clean_up is not None:
                clean_up()
        finally:
            os._exit(1)

    threading.Thread(target=exit_after_parent, daemon=True).start()
    # The thread cannot run while a compiled solver holds the interpreter's lock. Linux can kill the
    # worker even then, but that would skip `clean_up`.
    if sys.platform == "linux" and clean_up is None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
