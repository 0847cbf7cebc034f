"""The formula that a user claims, whether it is text, a SymPy expression or a function."""

import math
from collections.abc import Callable, Mapping, Set
from typing import Any, NamedTuple, Protocol

import numpy as np

from qsd_sdp.errors import InputError
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.formulas import Formula


class Symbolic(Protocol):
    """A SymPy expression."""

    @property
    def free_symbols(self) -> Set[object]: ...


class Claim(NamedTuple):
    evaluate: Callable[[Mapping[str, Any]], Any]
    #: Whether the claim is the user's own function, whose rounding errors we cannot bound.
    is_function: bool = False

    def at(self, parameters: Mapping[str, Any]) -> complex:
        """The claimed value, or NaN where it is undefined. This may raise `UncertainDigits`."""
        try:
            with np.errstate(all="ignore"):
                return complex(self.evaluate(parameters))
        except UncertainDigits:  # It is a ValueError too, but does not mean "undefined".
            raise
        except (ArithmeticError, ValueError):
            return math.nan


def read_claim(formula: Any, names: list[str]) -> Claim:
    """Text and SymPy expressions are evaluated until their digits are certain."""
    if isinstance(formula, str):
        return Claim(Formula.read(formula, names))
    if hasattr(formula, "free_symbols"):
        from qsd_sdp.expressions.sympy_trees import sympy_value

        if unknown := {str(symbol) for symbol in formula.free_symbols} - set(names):
            raise InputError(
                f"the formula uses {', '.join(sorted(unknown))}, which the domain does not name"
            )
        return Claim(lambda parameters: sympy_value(formula, parameters))
    if not callable(formula):
        raise InputError(
            "the formula must be text, a callable or a SymPy expression, not "
            f"{type(formula).__name__}"
        )
    return Claim(lambda parameters: formula(**parameters), is_function=True)
