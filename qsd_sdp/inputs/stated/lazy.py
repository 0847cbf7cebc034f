"""A cached attribute that takes no lock."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """Compute an attribute on first use, and keep it.

    In Python 3.11, `functools.cached_property` holds one lock for all instances of a class while
    it computes. Evaluating expressions under that lock makes threads wait for each other, and
    risks a deadlock with the locks of the parser and of FLINT. Here two threads may both compute
    the value, which is harmless.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute

    def __get__(self, instance: object, _owner: type | None = None) -> Value:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
