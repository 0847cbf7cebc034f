"""Time limits.

A solve puts its clock in force with `watching`. Any long computation below it then calls
`require_time`, or loops over `paced`, and `TimeIsUp` ends the computation when time runs out.
"""

import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from qsd_sdp.core.tolerances import positive_number

_INSTANT = 1e-6  # Seconds. To some solvers a limit of zero means none.
# Work may start if it is expected to end this many seconds after the limit, or this share of it.
_GRACE = 0.5
_GRACE_SHARE = 0.25
_LONGEST_TIMER = 1e8  # Seconds. The system refuses a much longer timer.

Item = TypeVar("Item")


@dataclass(frozen=True)
class Clock:
    """A time limit, which starts to run when the clock is made."""

    #: Seconds, or None for no limit.
    limit: float | None = None
    started: float = field(default_factory=time.perf_counter)

    @classmethod
    def checked(cls, time_limit: float | None) -> "Clock":
        return cls(None if time_limit is None else positive_number("time_limit", time_limit))

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def seconds_left(self) -> float | None:
        return None if self.limit is None else max(_INSTANT, self.limit - self.elapsed())

    def expired(self) -> bool:
        return self.limit is not None and self.elapsed() > self.limit

    def can_spare(self, seconds: float) -> bool:
        """Whether work of this estimated length may still start."""
        if self.limit is None:
            return True
        left = max(0.0, self.limit - self.elapsed())
        return seconds <= left + max(_GRACE, _GRACE_SHARE * self.limit)


class TimeIsUp(BaseException):
    """The time limit is reached. This is no `Exception`, so that no library's handler stops it."""


_WATCHED: ContextVar[Clock | None] = ContextVar("watched clock", default=None)


@contextmanager
def watching(clock: Clock) -> Iterator[None]:
    """Put a clock in force, for this thread only. The caller must catch `TimeIsUp`."""
    token = _WATCHED.set(clock)
    try:
        yield
    finally:
        _WATCHED.reset(token)


def clock_in_force() -> Clock:
    return _WATCHED.get() or Clock()


def require_time(seconds: float = 0.0) -> None:
    """Raise `TimeIsUp` if the clock in force has run out, or cannot spare so many seconds."""
    clock = clock_in_force()
    if clock.expired() or not clock.can_spare(seconds):
        raise TimeIsUp


def paced(items: Iterable[Item], *, growth: float = 1.0) -> Iterator[Item]:
    """Yield the items of a loop, and call `require_time` before each of them.

    Each pass through the loop is expected to take `growth` times as long as the one before.
    """
    clock, seconds = clock_in_force(), 0.0
    for item in items:
        require_time(growth * seconds)
        before = clock.elapsed()
        yield item
        seconds = clock.elapsed() - before


@contextmanager
def interrupting(clock: Clock) -> Iterator[None]:
    """Raise `TimeIsUp` inside Python code that never looks at a clock.

    That takes a signal, so it works only in the main thread, not on Windows, and not while the
    caller has a timer of its own.
    """
    seconds = clock.seconds_left()
    can = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    if seconds is None or not can or any(signal.getitimer(signal.ITIMER_REAL)):
        yield
        return

    def stop(*_: object) -> None:
        raise TimeIsUp

    previous = signal.signal(signal.SIGALRM, stop)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_TIMER))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
