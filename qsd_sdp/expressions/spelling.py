"""The tokeniser: from an expression as people and programs write it to Python's notation."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from qsd_sdp.errors import InputError, excerpt, notify

#: The most characters in a number, and in a formula with parameters.
MAX_LENGTH = 4000
MAX_FORMULA_LENGTH = 50_000

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
#: The functions of one argument.
UNARY = (
    *("sqrt", "exp", "log", "abs", "conjugate"),
    *("cos", "sin", "tan", "acos", "asin", "atan", "cosh", "sinh", "tanh"),
)

_FUNCTIONS = (*UNARY, "max", "min", "cases", "piecewise")
_KEYWORDS = ("if", "else", "and", "or")
_CONSTANTS = {"pi": "pi", "i": "i", "j": "i", "im": "i", "e": "e", "true": "True"}
_PRODUCTS = ("*", "**", "/")

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"({NUMBER})|({_NAME})|(\*\*|[<>=]=|[-+*/(),<>&|%])|(\S)")
#: A literal, a constant or a parameter, once it is spelled.
_ATOM = re.compile(r"[0-9._].*|pi|i|e|True")
#: Most cells of a table have only these characters, and skip `_TYPOGRAPHY` and `_IDIOMS`. Every
#: idiom needs some other character, such as the d of "deg" or the f of "0.5f0".
_PLAIN = re.compile(r"[-+*/().0-9 a-ceg-z]*")
_TAKES_COMMAS = re.compile("max|min|cases|piecewise", re.IGNORECASE)
_LEADING_ZEROS = re.compile(r"^0+(?=[0-9])")

_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~"))}
_TYPOGRAPHY = str.maketrans(
    _FULL_WIDTH | {"−": "-", "–": "-", "×": "*", "·": "*", "π": " pi ", "≤": "<=", "≥": ">="}
)
#: The notations of other programs, each with its replacement. They are applied in this order.
_IDIOMS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        # Mathematica: 0.5`15.9, 1.*^-3, Sqrt[2], (-1)^(1/4) and E^(I Pi/4).
        (r"(?<=[0-9.])``?[0-9.]*", ""),
        (r"(?<=[0-9.])\*\^(?=[-+]?[0-9])", "e"),
        (r"(?<=[A-Za-z])\[", "("),
        (r"\]", ")"),
        (r"\(-1\)\^\((-?[0-9]+/[0-9]+)\)", r"(exp(i*pi*\1))"),
        (r"(?<![A-Za-z0-9.])[Eℯ]\^\(", "exp("),
        (rf"(?<![A-Za-z0-9.])[Eℯ]\^(-?(?:{NUMBER}|I\b|Pi\b))", r"exp(\1)"),
        # Julia's single precision: 0.5f0.
        (r"(?<=[0-9])f(?=[-+]?[0-9])", "e"),
        (r"\^", "**"),
        (rf"√\s*({NUMBER})", r"√(\1)"),
        ("√", " sqrt"),
        (r"(?<=[0-9.)])\s*(?:°|\*?(?i:deg(?:rees?)?)\b)(?!\s*\*\*)", "*pi/180"),
        (rf"^\s*([-+]?{NUMBER})\s*%\s*$", r"\1/100"),
    )
]


class Refused(Exception):
    """The reason why a text cannot be read. The caller adds the text and raises `InputError`."""


def require_name(name: str) -> str:
    """Check the name of a parameter. A parameter called i or e hides the constant of that name."""
    if not re.fullmatch(_NAME, name) or name.lower() in (*_FUNCTIONS, *_KEYWORDS, "pi", "true"):
        raise InputError(f"{excerpt(name)} cannot name a parameter")
    return name


def split_list(text: str, separator: str = ",") -> list[str]:
    """Split a list of expressions at a regular expression, except inside brackets.

    >>> split_list("max(1/2,1/4),1/2")
    ['max(1/2,1/4)', '1/2']
    """
    parts, start, depth = [], 0, 0
    for match in re.finditer(rf"([(\[])|([)\]])|{separator}", text):
        if match[1] or match[2]:
            depth += 1 if match[1] else -1
        elif depth <= 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def with_decimal_points(cell: str) -> str:
    """Replace the decimal commas in a table's cell, unless a function there may need its commas."""
    return cell if "," not in cell or _TAKES_COMMAS.search(cell) else cell.replace(",", ".")


def require_clear_commas(cell: str) -> str:
    """Refuse a cell such as max(0,5,1), which may also mean max(0.5, 1).

    Each function of several arguments needs one comma. If there are no more, none is decimal.
    """
    if 0 < len(_TAKES_COMMAS.findall(cell)) < cell.count(",") and re.search("[0-9],[0-9]", cell):
        raise InputError(
            f"a comma in {excerpt(cell)} could be decimal or separate arguments; write decimal "
            "points, and a space after each comma"
        )
    return cell


def spell(text: str, names: Sequence[str] = ()) -> str:
    """Write the text in Python's notation, with _0, _1, ... for the parameters in `names`.

    Only neighbouring tokens are checked here. The parser decides whether they form an expression.
    """
    limit = MAX_FORMULA_LENGTH if names else MAX_LENGTH
    if len(text) > limit:
        raise Refused(f"it has {len(text):,} characters, and the limit is {limit:,}")
    spelled = "".join(_with_products(_tokens(text, names), has_parameters=bool(names))).strip()
    if not names and len(spelled) > limit:
        raise Refused(f"written out it has more than {limit:,} characters")
    return spelled


def _tokens(text: str, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each token as it was typed, and as it is spelled."""
    typed = text
    # A literal or an idiom can swallow a parameter, as 2e-1 and 2f-1 swallow e and f.
    unread = Counter(word for word in re.findall(_NAME, text) if word in names) if names else {}
    if not _PLAIN.fullmatch(text):
        text = text.translate(_TYPOGRAPHY)
        if "E" in names:  # The parameter hides Mathematica's constant.
            text = text.replace("E^", "E**")
        for pattern, replacement in _IDIOMS:
            text = pattern.sub(replacement, text)
    for literal, name, symbol, other in _TOKEN.findall(text):
        if other:
            raise Refused(f"{other!r} is not allowed")
        if name in unread:
            unread[name] -= 1
        if name:
            yield name, _word(name, names)
        else:  # Python refuses an integer with leading zeros.
            yield symbol or literal, symbol or _LEADING_ZEROS.sub("", literal)
    for name, count in unread.items():
        if count > 0:
            notify(
                f"in {excerpt(typed)}, {excerpt(name)} was read as part of a number, and not as "
                "the parameter. If you mean the parameter, write * before it",
                stacklevel=2,
            )


def _word(name: str, names: Sequence[str]) -> str:
    if name in names:
        return f"_{names.index(name)}"
    word = name.lower().replace("arc", "a").replace("ln", "log")
    if word in _KEYWORDS:
        return f" {word} "
    if word in _FUNCTIONS or word in _CONSTANTS:
        return _CONSTANTS.get(word, word)
    parameters = f", and the parameters are {', '.join(names)}" if names else ""
    raise Refused(f"{excerpt(name)} is not one of the known functions and constants{parameters}")


def _with_products(tokens: Iterator[tuple[str, str]], *, has_parameters: bool) -> list[str]:
    """Insert the * that 2i, Sqrt[2] I and 2p leave out, and refuse an ambiguous product.

    A function, pi or i may follow any factor. In a formula with parameters, anything may follow a
    literal coefficient, as in 2p, 2e and 2(1 - p). A number does not allow that, because in data
    "1 e-3" is a mistyped power of ten and "0.707(2)" states an uncertainty.
    """
    spelled = ["", ""]
    operator = ""  # The latest token that is neither a sign nor a function.
    before_factor = ""  # The operator in front of the latest factor: "/" in 1/-sqrt(2).
    before_brackets: list[str] = []  # The operator in front of each bracket that is still open.
    for typed, token in tokens:
        last, is_atom = spelled[-1], _ATOM.fullmatch(token)
        if token in _PRODUCTS and last in _PRODUCTS:
            raise Refused("it has two operators in a row")
        if token == "%":
            if not re.fullmatch(NUMBER, last) or before_factor in ("/", "**"):
                raise Refused("it is unclear what '%' applies to; write a percentage as (25%)")
            spelled[-1] = f"({last}/100)"
            continue
        # A bracket after a bracket is left to the parser, which reads (sqrt)(2) as a call.
        starts_factor = is_atom or token in _FUNCTIONS or (token == "(" and last != ")")
        if starts_factor and (last == ")" or _ATOM.fullmatch(last)):
            if re.fullmatch(NUMBER, token):
                raise Refused("an operator or a bracket is missing")
            if has_parameters and re.fullmatch(NUMBER, last):
                before_factor = spelled[-2]
            elif token not in (*_FUNCTIONS, "pi", "i"):
                raise Refused(f"an operator is missing; write * before {excerpt(typed)}")
            if before_factor in ("/", "**"):
                raise Refused(f"it is unclear what {excerpt(typed)} multiplies; add brackets")
            spelled.append(operator := "*")
        if is_atom:
            before_factor = operator
        elif token == "(":
            before_brackets.append(operator)
        elif token == ")" and before_brackets:
            before_factor = before_brackets.pop()
        if token not in ("+", "-") and token not in _FUNCTIONS:
            operator = token
        spelled.append(token)
    return spelled
