"""Ctrl-C and SIGTERM, for the commands that have finished work to keep and workers to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from qsd_sdp.core.clock import Clock

# After one signal, further signals are ignored for this many seconds, so that the command can stop
# its workers and save its results. People press Ctrl-C twice, and `timeout` sends SIGTERM twice.
_SECONDS_TO_STOP = 5.0


def sigterm_as_interrupt() -> AbstractContextManager[None]:
    """Raise `KeyboardInterrupt` for SIGTERM as well as for Ctrl-C."""
    stopping: Clock | None = None

    def interrupt(*_: object) -> None:
        nonlocal stopping
        if stopping is None or stopping.expired():
            stopping = Clock(_SECONDS_TO_STOP)
            raise KeyboardInterrupt

    return _handled_by(interrupt)


def uninterrupted() -> AbstractContextManager[None]:
    """Ignore Ctrl-C and SIGTERM. This is for the last moments of a command, as it saves results."""
    return _handled_by(lambda *_: None)


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    """Only the main thread may handle signals. A signal that our caller ignores stays ignored."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
