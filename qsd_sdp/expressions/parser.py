"""The parser, which is Python's own, and the walker that evaluates its tree in an `Arithmetic`."""

import ast
import operator
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial, reduce

from qsd_sdp.core.lock import exclusively
from qsd_sdp.expressions.arithmetic import FIELD_OPERATORS, Arithmetic, Cases, Operator, T
from qsd_sdp.expressions.spelling import UNARY, Refused

MAX_POWER_OF_TEN = 1000

_PLAIN_EXPONENT = re.compile(r"-?[0-9]+(\.[0-9]+|/[1-9][0-9]*)?")
_HUGE_POWER = re.compile(r"[eE][-+]?0*[1-9][0-9]{8}")  # `Decimal` may be unable to read it.
_OPERATORS: dict[type, Operator] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    **dict.fromkeys((ast.And, ast.BitAnd), operator.and_),
    **dict.fromkeys((ast.Or, ast.BitOr), operator.or_),
}


def walk(text: str, arithmetic: Arithmetic[T], parameters: Sequence[T] = ()) -> T:
    """Evaluate text that `spell` has written. The k-th of `parameters` is the value of _k."""

    def visit(node: ast.expr, depth: int, nested_exponent: int) -> T:
        if depth > arithmetic.max_depth:
            raise Refused(f"it is nested more than {arithmetic.max_depth} deep")
        inner = partial(visit, depth=depth + 1, nested_exponent=nested_exponent)
        match node:
            case ast.Constant(True):
                return arithmetic.constant("True")
            case ast.Constant():
                return arithmetic.number(_literal(text[node.col_offset : node.end_col_offset]))
            case ast.UnaryOp(ast.USub(), operand):
                return arithmetic.negate(inner(operand))
            case ast.UnaryOp(ast.UAdd(), operand):
                return inner(operand)
            case ast.BinOp(base, ast.Pow(), raised):
                written = text[raised.col_offset : raised.end_col_offset]
                is_exponential = isinstance(base, ast.Name) and base.id == "e"
                if is_exponential or not _PLAIN_EXPONENT.fullmatch(written):
                    return arithmetic.call("pow", inner(base), inner(raised))
                top, _, bottom = written.partition("/")
                exponent = Fraction(_literal(top)) / Fraction(_literal(bottom or "1"))
                nested_exponent *= max(abs(exponent.numerator), exponent.denominator)
                if nested_exponent > arithmetic.max_exponent:
                    raise Refused(
                        f"an exponent is beyond {arithmetic.max_exponent}, counting its numerator "
                        "and its denominator and multiplying nested exponents"
                    )
                return arithmetic.power(visit(base, depth + 1, nested_exponent), exponent)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return arithmetic.operate(_OPERATORS[type(op)], inner(left), inner(right))
            case ast.Name("pi" | "i" | "e" as name):
                return arithmetic.constant(name)
            case ast.Name(name) if name.startswith("_"):
                return parameters[int(name[1:])]
            case ast.Call(ast.Name(name), [argument], []) if name in UNARY:
                return arithmetic.call(name, inner(argument))
            case ast.Call(ast.Name("max" | "min" as name), [_, *_] as arguments, []):
                return arithmetic.call(name, *map(inner, arguments))
            case ast.BoolOp(op, conditions):
                join = partial(arithmetic.operate, _OPERATORS[type(op)])
                return reduce(join, map(inner, conditions))
            case ast.Compare(left, ops, others):  # As in Python, a < b < c is a < b and b < c.
                sides = list(map(inner, [left, *others]))
                tests = [_OPERATORS[type(op)] for op in ops]
                links = map(arithmetic.operate, tests, sides, sides[1:])
                return reduce(partial(arithmetic.operate, operator.and_), links)
            case ast.Tuple([_, *_]):
                raise Refused("',' is not allowed except between the arguments of a function")
        return arithmetic.cases([(partial(inner, a), partial(inner, b)) for a, b in _cases(node)])

    try:
        return visit(_parse(text), 0, 1)
    except (RecursionError, MemoryError):
        raise Refused("it is nested too deeply") from None


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    try:
        with exclusively():
            return ast.parse(text, mode="eval").body
    except SyntaxError as error:
        reason = "nested too deeply" if "nested" in error.msg else "not well formed"
        raise Refused(f"it is {reason}") from None


def _cases(node: ast.expr) -> list[list[ast.expr]]:
    """Each value with its condition, from any of the three ways to write cases."""
    always = ast.Constant(True)
    match node:
        case ast.IfExp(condition, value, otherwise):
            return [[value, condition], [otherwise, always]]
        case ast.Call(ast.Name("cases"), [_, _, *_] as parts, []):
            return [[*parts[k : k + 2], always][:2] for k in range(0, len(parts), 2)]
        case ast.Call(ast.Name("piecewise"), [_, *_] as parts, []):
            pairs = [part.elts if isinstance(part, ast.Tuple) else [] for part in parts]
            if all(len(pair) == 2 for pair in pairs):
                return pairs
    raise Refused("it is not well formed")


def _literal(text: str) -> Decimal:
    if _HUGE_POWER.search(text) or abs((value := Decimal(text)).adjusted()) > MAX_POWER_OF_TEN:
        raise Refused(f"a power of ten is beyond {MAX_POWER_OF_TEN}")
    return value


def check_syntax(text: str, parameters: int = 0) -> bool:
    """Refuse text that is malformed in any of its cases. Return whether it is a condition."""
    return walk(text, _Syntax(), [False] * parameters)


class _Syntax(Arithmetic[bool]):
    """Visits every node and computes nothing. A node's value says whether it is a condition."""

    def number(self, literal: Decimal) -> bool:
        return False

    def constant(self, name: str) -> bool:
        return name == "True"

    def power(self, base: bool, exponent: Fraction) -> bool:
        return False

    def call(self, name: str, *arguments: bool) -> bool:
        return False

    def operate(self, op: Operator, left: bool, right: bool) -> bool:
        return op not in FIELD_OPERATORS

    def cases(self, cases: Cases[bool]) -> bool:
        visited = [(value(), condition()) for value, condition in cases]
        return any(value for value, _ in visited)
