"""`Arithmetic`: what the walker needs from a kind of number in order to evaluate an expression."""

import math
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeVar

T = TypeVar("T")

#: A function of the `operator` module: one of `FIELD_OPERATORS`, a comparison, `and_` or `or_`.
Operator = Callable[[Any, Any], Any]
FIELD_OPERATORS = {operator.add: "+", operator.sub: "-", operator.mul: "*", operator.truediv: "/"}

#: Values with their conditions. Each is evaluated only when it is called, so that a case that does
#: not apply may be undefined.
Cases = Sequence[tuple[Callable[[], T], Callable[[], T]]]


class Unprovable(Exception):
    """An arithmetic of the provable subset has met an expression outside that subset."""


class Arithmetic(Protocol[T]):
    """One method for each kind of node in an expression, on values of type T.

    A subclass writes the first four methods, and `cases` too if it evaluates the whole language.
    """

    #: The walker refuses a tree that is deeper than this.
    max_depth: int = 400
    #: The walker refuses nested plain exponents whose product is larger than this.
    max_exponent: float = math.inf

    def number(self, literal: Decimal) -> T:
        """The exact value of a literal."""

    def constant(self, name: str) -> T:
        """The value of "pi", "i" or "e", or of "True", the condition that always holds."""

    def power(self, base: T, exponent: Fraction) -> T:
        """A power with a *plain* exponent, which is one that is written as a decimal or as a/b."""

    def call(self, name: str, *arguments: T) -> T:
        """A function of `spelling.UNARY`, "max", "min", or "pow" for any other power."""

    def negate(self, value: T) -> T:
        return -value  # type: ignore[operator, no-any-return]

    def operate(self, op: Operator, left: T, right: T) -> T:
        return op(left, right)  # type: ignore[no-any-return]

    def cases(self, cases: Cases[T]) -> T:
        """The first value whose condition holds."""
        raise Unprovable
