"""The package's errors and its one warning."""

import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from typing import Any


class QSDError(Exception):
    """Base class of every error that this package raises on purpose."""

    #: From `solve_many`: the ensemble at fault, and the solutions so far, None where unfinished.
    index: int | None = None
    solutions: list[Any] | None = None


class InputError(QSDError, ValueError):
    """Bad data, an unknown or unsuitable back end, or input past a stated limit.

    ``state`` is the index of the state at fault, if there is one.
    """

    def __init__(self, message: str, *, state: int | None = None) -> None:
        super().__init__(message)
        self.state = state


class NotNormalized(InputError):
    """A state's size is not 1. The message ends with advice, and ``cause`` is the part before."""

    def __init__(self, message: str, *, state: int | None = None, cause: str = "") -> None:
        super().__init__(message, state=state)
        self.cause = cause


class SolveError(QSDError):
    """No answer was verified.

    P_guess, or a task's value, lies between ``lower`` and ``upper``, the best bounds reached.
    """

    def __init__(
        self,
        message: str,
        *,
        lower: float | Fraction = 0.0,
        upper: float | Fraction = 1.0,
        reason: str = "",
        timed_out: bool = False,
    ) -> None:
        super().__init__(message)
        self.lower, self.upper = lower, upper
        #: Internal: the part of the message that says why.
        self.reason = reason
        #: Internal: whether the time limit is that reason.
        self.timed_out = timed_out


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. It carries the best verified interval, also as a sentence."""

    def __init__(self, lower: float, upper: float, sentence: str) -> None:
        super().__init__(lower, upper, sentence)
        self.lower, self.upper, self.sentence = lower, upper, sentence


class Notice(UserWarning):
    """The input was accepted, but not quite as it stood: say, typed digits were rescaled."""


_SILENCED: ContextVar[set[str] | None] = ContextVar("silenced_notices", default=None)


def notify(message: str, stacklevel: int = 1) -> None:
    """Warn with a `Notice`, unless notices are silenced in the present context.

    As in `warnings.warn`, ``stacklevel=1`` attributes the notice to the caller of this function.
    """
    if (silenced := _SILENCED.get()) is None:
        warnings.warn(message, Notice, stacklevel=stacklevel + 1)
    else:
        silenced.add(message)


@contextmanager
def notices_silenced() -> Iterator[set[str]]:
    """Hold back the notices of the present thread or asyncio task, and of no other, in a set.

    `warnings.catch_warnings` cannot do this. It swaps the filters of the whole process, so two
    threads that overlap can leave one's filter in place for good.
    """
    silenced: set[str] = set()
    token = _SILENCED.set(silenced)
    try:
        yield silenced
    finally:
        _SILENCED.reset(token)


class MissingExtra(InputError, ImportError):
    """A feature needs a library that only one of the extras installs."""


def require_extra(extra: str, *modules: str) -> None:
    """Name the extra to install if one of its modules is missing."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if missing:
        remedy = f'in the project\'s folder, run: pip install ".[{extra}]"'
        raise MissingExtra(f"this needs {' and '.join(missing)}; {remedy}")


def excerpt(value: object, width: int = 40) -> str:
    """Quote a user's value in a message, shortened and with control characters escaped."""
    text = repr(value[: 2 * width] if isinstance(value, str) else value)
    return text if len(text) <= width else text[: width - 3] + "..."
