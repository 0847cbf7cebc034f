"""Tables and numbers in Markdown."""

import re
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *body]
    return "\n".join("| " + " | ".join(text(cell) for cell in line) + " |" for line in lines)


def text(cell: object) -> str:
    """Escape Markdown's special characters, so that a name or an error message stays text."""
    return re.sub(
        r"[\\`*|<>\[\]&$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(str(cell).split())
    )


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def milliseconds(seconds: float) -> str:
    return three_digits(1e3 * seconds)
