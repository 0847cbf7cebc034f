"""Formulas in named parameters, such as "max(p, 1 - p)".

They are parsed and walked, never executed.
"""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from typing import Any, cast

from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions import MAX_DEPTH, MAX_EXPONENT, PARSING
from qsd_sdp.expressions.spelling import FUNCTIONS, NUMBER, Refused, without_idioms

MAX_LENGTH = 50_000
#: A formula is evaluated with this many digits. A root of what cancels keeps half of them.
DIGITS = 80
_HUGE = 10**5  # No exponent, and no argument of a function, may be larger.

_UNARY = (*FUNCTIONS, "abs", "log", "acos", "asin", "atan", "cosh", "sinh", "tanh", "conjugate")
_CHOICES = ("max", "min", "cases", "piecewise")
_WORDS = ("if", "else", "and", "or")
_CONSTANTS = {"pi": "pi", "i": "i", "j": "i", "e": "e", "true": "True"}
_TOKEN = re.compile(rf"\s*(?:({NUMBER})|([^\W\d]\w*)|(\*\*|[<>=]=|[-+*/(),<>&|]))")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}

#: Gives its value only when it is asked, so that a case that does not apply is never evaluated.
Lazy = Callable[[], Any]


def require_name(name: object) -> str:
    """A parameter may be called i or e, and then hides that constant."""
    reserved = (*_UNARY, *_CHOICES, *_WORDS, "pi", "true")
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[^\W\d]\w*", name)
        or name.lower() in reserved
    ):
        raise InputError(f"{excerpt(name)} cannot name a parameter")
    return name


@dataclass(frozen=True)
class Formula:
    #: In Python's notation, with _0, _1, ... for the parameters.
    text: str
    names: tuple[str, ...]

    @classmethod
    def read(cls, given: str, names: Collection[str]) -> "Formula":
        try:
            formula = cls(_spelled(given, list(names)), tuple(names))
            formula.walk(_SHAPE_ONLY, dict.fromkeys(names, 1))
        except Refused as cause:
            raise InputError(f"cannot read the formula {excerpt(given)}: {cause}") from None
        return formula

    def substituted(self, values: Mapping[str, str]) -> str:
        """The text, with an expression in place of each parameter."""
        return re.sub(r"_(\d+)", lambda found: f"({values[self.names[int(found[1])]]})", self.text)

    def __call__(self, values: Mapping[str, Any]) -> complex:
        """With `DIGITS` digits. NaN where it is undefined."""
        meaning = _precise()
        try:
            numbers = {name: meaning["number"](value) for name, value in values.items()}
            return complex(self.walk(meaning, numbers))
        except (ArithmeticError, TypeError, ValueError):
            return complex("nan")

    def walk(self, meaning: Mapping[str, Any], values: Mapping[str, Any]) -> Any:
        """`meaning` has the constants and functions, "number", "operate", "**" and "cases"."""

        def visit(node: ast.expr, depth: int) -> Any:
            if depth > 4 * MAX_DEPTH:
                raise Refused("it is nested too deeply")

            def inner(part: ast.expr) -> Any:
                return visit(part, depth + 1)

            def operate(op: ast.AST, left: Any, right: Any) -> Any:
                if type(op) not in _OPERATORS:
                    raise Refused("it is not well formed")
                return meaning["operate"](_OPERATORS[type(op)], left, right)

            def cases(*parts: ast.expr) -> Any:
                if len(parts) % 2:
                    parts = (*parts, ast.Constant(True))
                lazy = [partial(inner, part) for part in parts]
                return meaning["cases"](list(zip(lazy[::2], lazy[1::2], strict=True)))

            match node:
                case ast.Constant(True):
                    return True
                case ast.Constant():
                    return meaning["number"](
                        _literal(self.text[node.col_offset : node.end_col_offset])
                    )
                case ast.Name(name) if name.startswith("_"):
                    return values[self.names[int(name[1:])]]
                case ast.Name("pi" | "i" | "e" as name):
                    return meaning[name]
                case ast.UnaryOp(op, operand):
                    return -inner(operand) if isinstance(op, ast.USub) else inner(operand)
                case ast.BinOp(left, ast.Pow(), right):
                    return meaning["**"](inner(left), inner(right))
                case ast.BinOp(left, op, right):
                    return operate(op, inner(left), inner(right))
                case ast.BoolOp(op, parts):
                    return reduce(partial(operate, op), map(inner, parts))
                case ast.Compare(left, ops, others):
                    sides = list(map(inner, [left, *others]))
                    return reduce(partial(operate, ast.And()), map(operate, ops, sides, sides[1:]))
                case ast.IfExp(condition, value, otherwise):
                    return cases(value, condition, otherwise)
                case ast.Call(ast.Name("cases"), [_, _, *_] as parts):
                    return cases(*parts)
                case ast.Call(ast.Name("piecewise"), [_, *_] as pairs) if all(map(_is_pair, pairs)):
                    return cases(*(part for pair in pairs for part in cast(ast.Tuple, pair).elts))
                case ast.Call(ast.Name("max" | "min" as name), [_, *_] as parts):
                    return meaning[name](*map(inner, parts))
                case ast.Call(ast.Name(name), [argument]) if name in _UNARY:
                    return meaning[name](inner(argument))
            raise Refused("it is not well formed")

        return visit(_parsed(self.text), 0)


def _is_pair(node: ast.expr) -> bool:
    return isinstance(node, ast.Tuple) and len(node.elts) == 2


@lru_cache(maxsize=1024)
def _parsed(text: str) -> ast.expr:
    try:
        with PARSING:
            return ast.parse(text, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise Refused("it is not well formed") from None


def _literal(text: str) -> Fraction:
    if re.search(r"[eE][-+]?0*[0-9]{5}", text) or abs(Decimal(text).adjusted()) > MAX_EXPONENT:
        raise Refused(f"a power of ten is beyond {MAX_EXPONENT}")
    return Fraction(Decimal(text))


def _spelled(text: str, names: list[str]) -> str:
    if len(text) > MAX_LENGTH:
        raise Refused(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    text = without_idioms(text.replace("≤", "<=").replace("≥", ">="))
    tokens, position = ["("], 0
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            raise Refused(f"{text[position:].lstrip()[0]!r} is not allowed")
        position, (number, name, symbol) = match.end(), match.groups()
        token = _word(name, names) if name else symbol or re.sub(r"^0+(?=[0-9])", "", number)
        starts_value = (name and name not in _WORDS) or token == "("
        after_number = re.fullmatch(NUMBER, tokens[-1])
        # As in 2p, but not 1/2p.
        if starts_value and after_number and tokens[-2] not in ("/", "**"):
            tokens.append("*")
        elif (starts_value or number) and (
            after_number or re.fullmatch(r"\)|_\d+|pi|i|e", tokens[-1])
        ):
            raise Refused(
                f"write * before {excerpt(name or token)}, with brackets if it follows a /"
            )
        elif tokens[-1] + token in ("**", "//", "<<", ">>") or (
            tokens[-1] in _UNARY and token != "("
        ):
            raise Refused("it is not well formed")
        tokens.append(token)
    return "".join(tokens[1:]).strip()


def _word(name: str, names: list[str]) -> str:
    if name in names:
        return f"_{names.index(name)}"
    word = name.lower().replace("arc", "a").replace("ln", "log")
    if word in _WORDS:
        return f" {word} "
    if word in (*_UNARY, *_CHOICES, *_CONSTANTS):
        return _CONSTANTS.get(word, word)
    raise Refused(
        f"{excerpt(name)} is no function, and the parameters are {', '.join(names) or 'none'}"
    )


def _one(*_: Any) -> int:
    return 1


#: Walking with this finds what is not well formed, in every case.
_SHAPE_ONLY: dict[str, Any] = {
    **dict.fromkeys((*_UNARY, "max", "min", "number", "operate", "**"), _one),
    **dict.fromkeys(("pi", "i", "e"), 1),
    "cases": lambda pairs: len([(value(), holds()) for value, holds in pairs]),
}


@cache
def precise_context() -> Any:
    """Of mpmath. Its precision is its own, and is never changed."""
    import mpmath

    context = mpmath.MPContext()
    context.dps = DIGITS
    return context


@cache
def _precise() -> dict[str, Any]:
    context = precise_context()

    def number(value: Any) -> Any:
        top, bottom = value.as_integer_ratio()
        return context.mpf(top) / bottom

    def real(value: Any) -> Any:
        """The root of a zero that was rounded below has a tiny imaginary part."""
        is_noise = hasattr(value, "imag") and abs(value.imag) < 10.0 ** (-DIGITS / 3)
        return value.real if is_noise and not isinstance(value, bool) else value

    def bounded(argument: Any) -> Any:
        if abs(argument) > _HUGE:
            raise OverflowError
        return argument

    def call(function: Callable[[Any], Any], argument: Any) -> Any:
        return function(bounded(argument))

    def power(base: Any, exponent: Any) -> Any:
        bounded(exponent * context.log(abs(base) or 1) / MAX_EXPONENT)
        return base**exponent

    def cases(pairs: list[tuple[Lazy, Lazy]]) -> Any:
        """A condition that is undefined does not hold."""
        for value, holds in pairs:
            with suppress(ArithmeticError, TypeError):
                if holds():
                    return value()
        return context.nan

    steep = ("exp", "cos", "sin", "tan", "cosh", "sinh", "tanh")
    return {
        **{name: getattr(context, name) for name in ("sqrt", "log", "acos", "asin", "atan")},
        **{name: partial(call, getattr(context, name)) for name in steep},
        "abs": abs,
        "conjugate": context.conj,
        "max": lambda *parts: max(map(real, parts)),
        "min": lambda *parts: min(map(real, parts)),
        "pi": +context.pi,
        "e": +context.e,
        "i": context.mpc(0, 1),
        "number": number,
        "operate": lambda op, left, right: op(real(left), real(right)),
        "**": power,
        "cases": cases,
    }
