"""The parts that an explanation is built from, and their form as plain text.

web/explanation.py turns the same parts into HTML.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import Block, Heading, Lines, Table, matrix
from qsd_sdp.teaching.labelling import MATHS

# Plain text for each LaTeX command in our own sentences. The replacements are made in this order.
_AS_TEXT = {
    r"P_\mathrm{guess}": "P_guess",
    r"\operatorname{Tr}": "Tr",
    r"\mathbf{P}": "P",
    r"\mathbf{r}": "r",
    r"\mathbf{s}": "s",
    r"\sigma": "σ",
    r"\rho": "ρ",
    r"\sum": "Σ",
    r"\ge": "≥",
    r"\le": "≤",
    r" \cdot ": "·",
    "_x": "ₓ",
    "^x": "ˣ",
}


@dataclass(frozen=True)
class Name:
    """A state's label, as the user gave it."""

    label: str


@dataclass(frozen=True, kw_only=True)
class Maths:
    latex: str
    text: str


#: A string holds our own words, with LaTeX between dollar signs. A user's words appear only inside
#: a `Name`, so that they are never read as markup.
Phrase = str | Name | Maths | tuple["Phrase", ...]


@dataclass(frozen=True)
class Paragraph:
    phrase: Phrase


@dataclass(frozen=True)
class Display:
    """A formula on lines of its own."""

    maths: Maths


@dataclass(frozen=True, kw_only=True)
class Operator:
    """A matrix. Its symbol is LaTeX, and may have a state's name as an index."""

    symbol: str
    name: Name | None = None
    index_is_upper: bool = False
    values: Array
    #: The LaTeX that follows the symbol: an equals or approximately-equals sign, and the matrix.
    latex: str


@dataclass(frozen=True)
class PhraseTable:
    header: Sequence[Phrase]
    rows: Sequence[Sequence[Phrase]]


@dataclass(frozen=True)
class Plain:
    """Display blocks that are taken as they are from another result, such as a `Solution`."""

    blocks: Sequence[Block]


Item = Paragraph | Display | list[Operator] | PhraseTable | Plain


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]
    #: The kind of picture that a page shows beside the section.
    picture: str | None = None


def comma_separated(names: Sequence[Name]) -> Phrase:
    parts: list[Phrase] = []
    for name in names:
        parts += [", ", name]
    return tuple(parts[1:])


def to_blocks(sections: Sequence[Section]) -> list[Block]:
    blocks: list[Block] = []
    for section in sections:
        blocks.append(Heading(section.title))
        for item in section.items:
            blocks += _blocks(item)
    return blocks


def _blocks(item: Item) -> Iterator[Block]:
    match item:
        case Paragraph(phrase):
            yield _text(phrase)
        case Display(maths):
            yield Lines(maths.text)
        case PhraseTable(header, rows):
            yield Table(list(map(_text, header)), [list(map(_text, row)) for row in rows])
        case Plain(blocks):
            yield from blocks
        case list():
            for operator in item:
                index = f"[{operator.name.label}]" if operator.name else ""
                yield matrix(_without_latex(operator.symbol) + index, operator.values)


def _text(phrase: Phrase) -> str:
    match phrase:
        case Name():
            return phrase.label
        case Maths():
            return phrase.text
        case str():
            return MATHS.sub(lambda found: _without_latex(found[1]), phrase)
        case tuple():
            return "".join(map(_text, phrase))


def _without_latex(latex: str) -> str:
    for command, text in _AS_TEXT.items():
        latex = latex.replace(command, text)
    return latex
