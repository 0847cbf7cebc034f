"""From a number as people and programs write it to Python's notation."""

import re

from qsd_sdp.errors import excerpt

MAX_LENGTH = 4000
FUNCTIONS = ("sqrt", "cos", "sin", "tan", "exp")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_TOKEN = re.compile(rf"\s*(?:(?P<number>{NUMBER})|(?P<name>[A-Za-z_]+)|(?P<symbol>\*\*|[-+*/()]))")
_CONSTANTS = {"i": "i", "j": "i", "im": "i", "pi": "pi"}
_NAMES = _CONSTANTS | {name: name for name in FUNCTIONS}
_PRODUCTS = ("*", "**", "/")

_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~"))}
_TYPOGRAPHY = str.maketrans(_FULL_WIDTH | {"−": "-", "–": "-", "×": "*", "·": "*", "π": " pi "})
#: Patterns and what they become, in order.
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
    """Why a text is no number."""


def spell(text: str) -> str:
    """Only the tokens are checked here. Whether they form an expression is for the parser."""
    if len(text) > MAX_LENGTH:
        raise Refused(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    text = without_idioms(text)
    tokens: list[str] = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            raise Refused(f"{text[position:].lstrip()[0]!r} is not allowed")
        position = match.end()
        if match["name"]:
            _add_name(tokens, match["name"])
        elif match["number"]:
            _add_number(tokens, match["number"])
        else:
            _add_symbol(tokens, match["symbol"])
    clean = "".join(tokens)
    if len(clean) > MAX_LENGTH:
        raise Refused(f"written out it has more than {MAX_LENGTH:,} characters")
    return clean


def without_idioms(text: str) -> str:
    text = text.translate(_TYPOGRAPHY)
    for pattern, replacement in _IDIOMS:
        text = pattern.sub(replacement, text)
    return text.strip()


def _add_name(tokens: list[str], name: str) -> None:
    if name.lower() not in _NAMES:
        raise Refused(f"{excerpt(name)} is not one of {', '.join(_NAMES)}")
    if tokens and tokens[-1] in FUNCTIONS:
        raise Refused("an operator or a bracket is missing")
    if tokens and _ends_a_value(tokens[-1]):  # As in "2i", "2 pi" or "Sqrt[2] I".
        if _operator_before_last_value(tokens) in ("/", "**"):
            raise Refused(f"it is unclear what {name!r} multiplies; add brackets")
        tokens.append("*")
    tokens.append(_NAMES[name.lower()])


def _add_number(tokens: list[str], number: str) -> None:
    if tokens and (tokens[-1] in FUNCTIONS or _ends_a_value(tokens[-1])):
        raise Refused("an operator or a bracket is missing")
    tokens.append(re.sub(r"^0+(?=[0-9])", "", number))


def _add_symbol(tokens: list[str], symbol: str) -> None:
    if tokens and symbol in _PRODUCTS and tokens[-1] in _PRODUCTS:
        raise Refused("it has two operators in a row")
    tokens.append(symbol)


def _ends_a_value(token: str) -> bool:
    return token in (")", *_CONSTANTS.values()) or token[0] in "0123456789."


def _operator_before_last_value(tokens: list[str]) -> str:
    """Passing over the value's brackets, its function and its sign."""
    depth = 0
    before = tokens[::-1]
    for count, token in enumerate(before, 1):
        depth += {")": 1, "(": -1}.get(token, 0)
        if depth <= 0:
            before = before[count:]
            break
    if before and before[0] in FUNCTIONS:
        before = before[1:]
    return next((token for token in before if token not in ("+", "-")), "")
