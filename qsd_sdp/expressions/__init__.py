"""Arithmetic typed as text, such as "sqrt(3)/2". It is parsed and walked, never executed.

`canonical` turns what people type into Python's notation, which is how exact numbers are stored.
"""

import ast
import cmath
import math
import operator
import re
import threading
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.spelling import FUNCTIONS, MAX_LENGTH, NUMBER, Refused, spell

MAX_DEPTH = 100
MAX_EXPONENT = 1000  # Also bounds the product of nested exponents, and the argument of a function.
_VANISHING = -40  # Below this real part, exp is under a rounding error,
_MAX_DECAY = 40_000  # and its argument may be this large.
_MAX_BITS = 50_000

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}

#: Held around whatever calls `ast.parse`, which in Python 3.11 fails if two threads are in it.
PARSING = threading.RLock()

#: A number as the user gave it: a canonical expression, or a double taken as the binary number it
#: is.
Entry = str | float | complex
Value = Fraction | float | complex


class _Read(NamedTuple):
    canonical: str
    value: Value


@lru_cache(maxsize=4096)
def _read(text: str) -> _Read:
    try:
        clean = spell(text)
        value = walk(clean, _checked, _ROUNDED)
        complex(value)
    except Refused as cause:
        raise InputError(f"cannot read {excerpt(text)} as a number: {cause}") from None
    except (SyntaxError, ZeroDivisionError, OverflowError) as cause:
        reason: dict[type, str] = {
            ZeroDivisionError: "it divides by zero",
            OverflowError: "it is too large",
        }
        raise InputError(
            f"cannot read {excerpt(text)} as a number: "
            f"{reason.get(type(cause), 'it is not well formed')}"
        ) from None
    return _Read(clean, value)


def canonical(text: str) -> str:
    """Check an expression and spell it in Python's notation.

    >>> canonical("0.5 − 2j"), canonical("25%")
    ('0.5-2*i', '25/100')
    """
    return _read(text).canonical


def evaluate(text: str) -> Value:
    """The value of an expression: a `Fraction` if only rational arithmetic is needed.

    >>> evaluate("1/3 + 0.5")
    Fraction(5, 6)
    """
    return _read(text).value


def typed_error(text: str) -> float:
    """How far the value moves if each decimal in it is off by half its last digit.

    Integers are exact.
    """
    if text.rstrip().endswith("%"):
        return half_digit(canonical(text).removesuffix("/100")) / 100
    clean, value = _read(text)
    error = 0.0
    for match in re.finditer(NUMBER, clean):
        if not match[0].isdigit():
            before, after = clean[: match.start()], clean[match.end() :]
            moved = f"{before}({match[0]}+{half_digit(match[0])!r}){after}"
            error += abs(complex(evaluate(moved) - value))
    return error


def half_digit(number: str) -> float:
    """Half a unit in the last place of a plain number, and at most a half."""
    return 0.5 * 10.0 ** min(0, int(Decimal(number).as_tuple().exponent))


def decimals_in(text: str) -> list[str]:
    """The numbers in canonical text that are written with a point or a power of ten."""
    return [number for number in re.findall(NUMBER, text) if not number.isdigit()]


def conjugate(text: str) -> str:
    """Of canonical text. Every function in it is real on the real axis."""
    return re.sub(r"\bi\b", "(-i)", text)


def digits_spanned(text: str) -> int:
    """The characters of canonical text, with its powers of ten written out."""
    powers = re.findall(r"(?:[0-9.][eE]|\*\*\(?)[-+]?([0-9]+)", text)
    return min(len(text) + sum(map(int, powers)), MAX_LENGTH)


def walk(text: str, number: Callable[[Any], Any], meaning: Mapping[str, Any]) -> Any:
    """Evaluate canonical text in any arithmetic.

    `number` converts each literal, and sees each result. `meaning` gives "pi", "i", the functions,
    and "**", whose exponent is a `Fraction`.
    """

    def visit(node: ast.expr, depth: int, power: int) -> Any:
        if depth > MAX_DEPTH:
            raise Refused(f"it is nested more than {MAX_DEPTH} deep")
        depth += 1
        match node:
            case ast.Constant():
                literal = Decimal(text[node.col_offset : node.end_col_offset])
                if abs(literal.adjusted()) > MAX_EXPONENT:
                    raise Refused(f"a power of ten is beyond {MAX_EXPONENT}")
                return number(Fraction(literal))
            case ast.Name("pi" | "i" as name):
                return meaning[name]
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                value = visit(operand, depth, power)
                return -value if isinstance(sign, ast.USub) else value
            case ast.BinOp(base, ast.Pow(), raised):
                written = text[raised.col_offset : raised.end_col_offset]
                if not re.fullmatch(r"-?[0-9]+([./][0-9]+)?", written):
                    raise Refused(
                        f"an exponent must be a plain number or fraction, up to {MAX_EXPONENT}"
                    )
                exponent = Fraction(written)
                power *= max(abs(exponent.numerator), exponent.denominator)
                if power > MAX_EXPONENT:
                    raise Refused(f"an exponent is beyond {MAX_EXPONENT}")
                return number(meaning["**"](visit(base, depth, power), exponent))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return number(
                    _OPERATORS[type(op)](visit(left, depth, power), visit(right, depth, power))
                )
            case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
                return number(meaning[name](visit(argument, depth, power)))
        raise SyntaxError

    if re.search(r"[eE][-+]?[0-9]{9}", text):
        raise Refused(f"a power of ten is beyond {MAX_EXPONENT}")
    try:
        with PARSING:
            tree = ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise Refused(f"it is nested more than {MAX_DEPTH} deep") from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise Refused(f"it is nested more than {MAX_DEPTH} deep") from None
        raise
    return visit(tree, 0, 1)


def _checked(value: Value) -> Value:
    if isinstance(value, Fraction):
        if value.numerator.bit_length() + value.denominator.bit_length() > _MAX_BITS:
            raise Refused("it has too many digits")
    elif not cmath.isfinite(value):
        raise OverflowError
    return value


def _power(base: Value, exponent: Fraction) -> Value:
    if exponent.denominator == 1:
        if isinstance(base, Fraction):
            bits = base.numerator.bit_length() + base.denominator.bit_length()
            if bits * abs(exponent) > _MAX_BITS:
                raise Refused("it has too many digits")
        return base ** int(exponent)
    # A zero may round below.
    if isinstance(base, complex) or base < (-1e-15 if isinstance(base, float) else 0):
        raise Refused(
            "a root needs a real argument that is not negative; write i*sqrt(2) for sqrt(-2)"
        )
    size = float(max(base, 0))
    root = math.sqrt(size) if exponent.denominator == 2 else size ** (1 / exponent.denominator)
    value: Value = root**exponent.numerator
    return value


def _function(name: str) -> Callable[[Value], Value]:
    def apply(argument: Value) -> Value:
        size = complex(argument)
        # The overlap of two distant coherent states has a large exponent, and is tiny.
        vanishing = name == "exp" and size.real < _VANISHING and abs(size) <= _MAX_DECAY
        if abs(size) > MAX_EXPONENT and not vanishing:
            raise Refused(f"the argument of {name} is beyond {MAX_EXPONENT}")
        value: Value = getattr(cmath if isinstance(argument, complex) else math, name)(argument)
        return value

    return apply


_ROUNDED = {name: _function(name) for name in FUNCTIONS} | {
    "sqrt": lambda argument: _power(argument, Fraction(1, 2)),
    "**": _power,
    "pi": math.pi,
    "i": 1j,
}
