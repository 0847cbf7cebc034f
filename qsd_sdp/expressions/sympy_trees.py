"""SymPy's expressions: `Symbolic` builds them, and `sympy_value` evaluates them in intervals.

SymPy's own `evalf` does not track the accuracy of every function's argument, so it can return
digits that have cancelled. Here it evaluates only the nodes that our language lacks.
"""

import itertools
import operator
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import sympy
from mpmath.libmp import dps_to_prec

from qsd_sdp.expressions.arithmetic import Arithmetic, Cases
from qsd_sdp.expressions.certain import CertainArithmetic, Enclosed, Undefined, certain_value
from qsd_sdp.expressions.elementary import Interval, Unresolved
from qsd_sdp.expressions.spelling import UNARY

_CONSTANTS = {sympy.pi: "pi", sympy.E: "e", sympy.I: "i", sympy.true: "True"}
_OPERATORS = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.And: operator.and_,
    sympy.Or: operator.or_,
    sympy.Lt: operator.lt,
    sympy.Le: operator.le,
    sympy.Gt: operator.gt,
    sympy.Ge: operator.ge,
    sympy.Eq: operator.eq,
}
_FUNCTIONS = {
    **{getattr(sympy, name): name for name in UNARY if name not in ("abs", "sqrt")},
    **{sympy.Abs: "abs", sympy.Max: "max", sympy.Min: "min", sympy.Pow: "pow"},
}
_MAX_TERMS = 10_000  # A longer sum or product is left to SymPy.
_INTEGRAL_DIGITS = 40  # Integrals and infinite sums are too slow for the higher precisions.
_GUARD_DIGITS = 10  # SymPy is asked for this many digits more than are trusted.


class Symbolic(Arithmetic[Any]):
    """SymPy's exact expressions."""

    def number(self, literal: Decimal | Fraction | float) -> Any:
        return sympy.Rational(*literal.as_integer_ratio())

    def constant(self, name: str) -> Any:
        return {"pi": sympy.pi, "i": sympy.I, "e": sympy.E, "True": True}[name]

    def power(self, base: Any, exponent: Fraction) -> Any:
        return sympy.Pow(base, self.number(exponent))

    def call(self, name: str, *arguments: Any) -> Any:
        is_capitalised = name in ("abs", "max", "min", "pow")
        return getattr(sympy, name.capitalize() if is_capitalised else name)(*arguments)

    def cases(self, cases: Cases[Any]) -> Any:
        return sympy.Piecewise(*((value(), condition()) for value, condition in cases))


def sympy_value(expression: Any, values: Mapping[str, float]) -> complex:
    """The expression at these values of its symbols, as `certain_value` gives it."""
    at = {symbol: Fraction(values[str(symbol)]) for symbol in expression.free_symbols}
    return certain_value(lambda arithmetic: _walk(arithmetic, at, expression))


def _walk(arithmetic: CertainArithmetic, at: Mapping[Any, Fraction], node: Any) -> Enclosed:
    inner = partial(_walk, arithmetic, at)
    if node in at:
        return at[node]
    if node in _CONSTANTS:
        return arithmetic.constant(_CONSTANTS[node])
    if node.is_Rational or node.is_Float:
        exact = sympy.Rational(node)
        return Fraction(int(exact.p), int(exact.q))
    if node.func in _OPERATORS:
        return reduce(partial(arithmetic.operate, _OPERATORS[node.func]), map(inner, node.args))
    if node.func in _FUNCTIONS:
        return arithmetic.call(_FUNCTIONS[node.func], *map(inner, node.args))
    match node:
        case sympy.Piecewise():
            return arithmetic.cases([(partial(inner, a), partial(inner, b)) for a, b in node.args])
        case sympy.Ne() | sympy.Not():
            return arithmetic.operate(operator.sub, Fraction(1), inner(~node))
        case sympy.logic.boolalg.BooleanFunction():
            return inner(node.to_nnf(simplify=False))
        case sympy.re() | sympy.im():
            z = arithmetic.functions.enclose(inner(node.args[0]))
            return z.real if node.func is sympy.re else z.imag
        case sympy.Sum() | sympy.Product():
            if (total := _term_by_term(arithmetic, at, node)) is not None:
                return total
            # SymPy can sum an infinite series wrongly if its terms contain a float.
            return _by_sympy(arithmetic, node.subs(at), _INTEGRAL_DIGITS)
        case sympy.Function() if all(
            isinstance(x, sympy.Expr) and x.is_finite is not False for x in node.args
        ):
            return _other_function(arithmetic, node.func, [inner(x) for x in node.args])
    digits = arithmetic.digits if node.is_Atom else _INTEGRAL_DIGITS
    numbers = {symbol: _in_sympy(value, arithmetic.digits) for symbol, value in at.items()}
    return _by_sympy(arithmetic, node.subs(numbers), digits)


def _term_by_term(
    arithmetic: CertainArithmetic, at: Mapping[Any, Fraction], node: Any
) -> Enclosed | None:
    """A sum or a product. None unless its outermost index takes only a few whole values."""
    *inner_limits, (index, *ends) = node.limits
    low, high = (sympy.sympify(end.subs(at)) for end in ends)
    if not (low.is_Integer and high.is_Integer and 0 <= high - low < _MAX_TERMS):
        return None
    term = node.func(node.function, *inner_limits) if inner_limits else node.function
    terms = (_walk(arithmetic, {**at, index: Fraction(k)}, term) for k in range(low, high + 1))
    op = operator.add if isinstance(node, sympy.Sum) else operator.mul
    return reduce(partial(arithmetic.operate, op), terms)


def _other_function(
    arithmetic: CertainArithmetic, function: Any, arguments: list[Enclosed]
) -> Enclosed:
    """A function such as erf or floor, from SymPy's values at the corners of its arguments.

    The corners bound a monotone function. Near an extremum they miss by the square of the
    arguments' width, so a width is accepted only if its square is below the precision.
    """
    digits = arithmetic.digits
    if all(isinstance(x, Fraction) for x in arguments):
        exact = function(*map(sympy.Rational, arguments))
        return (
            Fraction(int(exact.p), int(exact.q))
            if exact.is_Rational
            else _by_sympy(arithmetic, exact, digits)
        )
    corners = itertools.product(*(_corners(x, digits) for x in arguments))
    values = (_by_sympy(arithmetic, function(*corner), digits) for corner in corners)
    return reduce(arithmetic.functions.hull, values)


def _corners(z: Enclosed, digits: int) -> set[Any]:
    if isinstance(z, Fraction):
        return {_in_sympy(z, digits)}
    if max(z.real.delta.b, z.imag.delta.b) * 10 ** (digits // 2) > 1:
        raise Unresolved("the digits of a function's argument cancel")
    real, imaginary = (
        [sympy.Float(end, digits + _GUARD_DIGITS) for end in part._mpi_]
        for part in (z.real, z.imag)
    )
    return {x + sympy.I * y for x in real for y in imaginary}


def _in_sympy(value: Fraction, digits: int) -> Any:
    """A float unless the value is whole, since SymPy would factor a fraction to take its root."""
    exact = sympy.Rational(value)
    return exact if exact.is_Integer else sympy.Float(exact, digits + _GUARD_DIGITS)


def _by_sympy(arithmetic: CertainArithmetic, number: Any, digits: int) -> Interval:
    """SymPy's value of an expression without symbols, with a relative error of 10^-digits."""
    parts = number.evalf(digits + _GUARD_DIGITS).as_real_imag()
    if number.has(sympy.nan, sympy.zoo) or any(part.is_infinite for part in parts):
        raise Undefined
    if not all(_is_accurate(part, digits) for part in parts):
        raise Unresolved(f"SymPy cannot evaluate {number.func.__name__} accurately")
    context = arithmetic.functions.context
    value = context.mpc(*(sympy.Float(part, digits + _GUARD_DIGITS) for part in parts))
    return arithmetic.functions.enclose(value * (1 + context.mpf([-1, 1]) / 10**digits))


def _is_accurate(part: Any, digits: int) -> bool:
    """A float from `evalf` records how many of its bits have survived cancellation."""
    return bool(part == 0 or (part.is_Float and part._prec >= dps_to_prec(digits)))  # noqa: SLF001
