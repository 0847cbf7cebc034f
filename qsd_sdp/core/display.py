"""Paragraphs and tables, rendered as plain text or HTML.

Whatever they hold is text, never markup.
"""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import EPS

#: A table about states shows at most this many, and says how many it leaves out.
SHOWN = 12
_MOST_DIGITS = 15


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Lines:
    """Text whose layout matters, such as a matrix or a formula."""

    text: str


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = str | Heading | Lines | Table


class Printable:
    """A result that prints as text, and as HTML in a notebook."""

    def to_blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return to_text(self.to_blocks())

    def _repr_html_(self) -> str:
        return to_html(self.to_blocks())


def visible(text: str) -> str:
    """Escape control characters, which a terminal would act on. Letters of every script stay."""
    return text if text.isprintable() else "".join(_shown(character) for character in text)


def _shown(character: str) -> str:
    harmless = character.isprintable() or character in "\u00a0\u200c\u200d\u202f\u3000"
    return character if harmless else character.encode("unicode_escape").decode()


def to_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block_text, blocks))


def _block_text(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{visible(block.text)}\n{'-' * len(block.text)}"
    if isinstance(block, Lines):
        return "\n".join("    " + visible(line) for line in block.text.split("\n"))
    if isinstance(block, Table):
        rows = [[visible(cell) for cell in row] for row in (block.header, *block.rows) if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return textwrap.fill(visible(block), 100, break_long_words=False, break_on_hyphens=False)


def to_html(blocks: Iterable[Block]) -> str:
    return "\n".join(map(_block_html, blocks))


def _block_html(block: Block) -> str:
    def tag(name: str, text: str) -> str:
        return f"<{name}>{html.escape(visible(text))}</{name}>"

    if isinstance(block, Heading):
        return tag("h2", block.text)
    if isinstance(block, Lines):
        return (
            "<pre>"
            + "\n".join(html.escape(visible(line)) for line in block.text.split("\n"))
            + "</pre>"
        )
    if isinstance(block, Table):
        rows = [
            [tag("th", cell) for cell in block.header],
            *([tag("td", c) for c in row] for row in block.rows),
        ]
        body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows if row)
        return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'
    return tag("p", block).replace("<p>", '<p class="tex2jax_ignore mathjax_ignore">', 1)


def interval(
    lower: float | Fraction, upper: float | Fraction, digits: int = 15, style: str = "g"
) -> str:
    """Print bounds rounded outwards, so that the printed interval is true as well."""
    first = decimal(lower, digits, ROUND_FLOOR, style)
    return f"[{first}, {decimal(upper, digits, ROUND_CEILING, style)}]"


def supported(value: float, lower: float, upper: float, most: int = _MOST_DIGITS) -> str:
    """A quantity, with only the digits that its interval supports."""
    if lower == upper == 0:
        return "0"
    if lower < 0:
        mirrored = supported(-value, -upper, -lower, most) if upper < 0 else ""
        return f"-{mirrored}" if mirrored[:1].isdigit() else _between(lower, upper)
    width = max(upper - lower, EPS * upper)
    digits = min(math.floor(math.log10(lower / width)), most) if lower > 0 else 0
    if digits >= 1:
        return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")
    if lower > 0:
        return _between(lower, upper)
    return f"below {decimal(upper, 2, ROUND_CEILING)}"


def _between(lower: float, upper: float) -> str:
    return f"between {decimal(lower, 2, ROUND_FLOOR)} and {decimal(upper, 2, ROUND_CEILING)}"


def decimal(
    value: float | Fraction, digits: int, rounding: str | None = None, style: str = "g"
) -> str:
    try:
        rounded = Context(prec=digits, rounding=rounding).divide(*value.as_integer_ratio())
        return format(rounded, style if rounded else "g")
    except (ValueError, OverflowError):
        return str(value)


def fixed(value: complex, places: int = 6) -> str:
    """A number to a fixed number of places, with no negative zero and no zero imaginary part."""
    real, imaginary = round(value.real, places) + 0.0, round(value.imag, places) + 0.0
    return f"{real:.{places}f}" + (f"{imaginary:+.{places}f}i" if imaginary else "")


def vector(values: Iterable[float], places: int = 4) -> str:
    return f"({', '.join(fixed(value, places) for value in values)})"


def matrix(name: str, values: Array, places: int = 4) -> Lines:
    cells = [[fixed(value, places) for value in row] for row in values]
    width = max(len(cell) for row in cells for cell in row)
    rows = [f"[ {'  '.join(cell.rjust(width) for cell in row)} ]" for row in cells]
    return Lines(f"{visible(name)} = " + f"\n{' ' * (len(visible(name)) + 3)}".join(rows))


def left_out(count: int, noun: str = "states") -> list[Block]:
    return [f"... and {count - SHOWN:,} more {noun}."] if count > SHOWN else []


def label_of(labels: Sequence[str] | None, state: int | None) -> str:
    return "" if state is None else labels[state] if labels else str(state)
