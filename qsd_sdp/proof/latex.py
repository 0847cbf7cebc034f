"""A proof as a LaTeX document."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import sympy

if TYPE_CHECKING:
    from qsd_sdp.proof.result import Proof

_LONGEST_ROW = 450  # Characters of LaTeX in one row of a matrix. A longer one leaves the page.
_PLACES = 6
_MOST_COLUMNS = 6  # A wider matrix is listed entry by entry.
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"\\symbol{{{ord(character)}}}" for character in "\\^~<>|"},
}


def document(proof: "Proof") -> Iterator[str]:
    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath}\n"
    yield "\\begin{document}\n\\section*{The guessing probability}\n"
    for side, relation in (("lower", r"\ge"), ("upper", r"\le")):
        digits = r"\allowbreak ".join(proof.document[side])
        yield f"\\noindent $P_\\mathrm{{guess}} {relation} {digits}$\n\n"
    if proof.exact is not None:
        yield from _value(proof.exact, "Exactly,")
    elif proof.candidate is not None:
        yield from _value(proof.candidate, "Its digits suggest, without proof, that")
    yield f"\\noindent {_text(proof.statement)}\n\n\\section*{{Certificate}}\n"
    yield (
        "With the priors included in the $\\rho_x$, the effects $E^x$ sum to $I$ and "
        "$\\sigma \\ge \\rho_x$ for all $x$. So $\\sum_x \\operatorname{Tr}[E^x \\rho_x] \\le "
        "P_\\mathrm{guess} \\le \\operatorname{Tr} \\sigma$. A matrix after $\\approx$ is rounded; "
        "the proof's JSON file has it in full.\n"
    )
    if "gram" in proof.document["ensemble"]:
        yield "The states were given by their overlaps, so the matrices act on their span.\n"
    yield from _operator(r"\sigma", proof.sigma, proof.document["sigma"])
    for x, state in enumerate(proof.document["ensemble"]["states"]):
        name = f"E^{{\\texttt{{{_text(state.get('label', str(x)))}}}}}"
        yield from _operator(name, proof.povm and proof.povm[x], proof.document["povm"][x])
    yield "\\end{document}\n"


def _value(value: Any, opening: str) -> Iterator[str]:
    if not value.has(sympy.CRootOf):
        yield f"\\noindent {opening} $P_\\mathrm{{guess}} = {sympy.latex(value)}$.\n\n"
        return
    polynomial = sympy.latex(sympy.minimal_polynomial(value, sympy.Symbol("x")))
    yield f"\\noindent {opening} it is the root of ${polynomial}$ between these bounds.\n\n"


def _operator(name: str, exact: Any, decimals: dict[str, list[list[str]]]) -> Iterator[str]:
    relation, rows = "=", []
    if exact is not None and not exact.has(sympy.CRootOf):
        rows = [list(map(sympy.latex, row)) for row in exact.tolist()]
    if not rows or max(len("".join(row)) for row in rows) > _LONGEST_ROW:
        pairs = zip(decimals["re"], decimals["im"], strict=True)
        relation, rows = r"\approx", [list(map(_rounded, *pair)) for pair in pairs]
    if len(rows) <= _MOST_COLUMNS:
        body = " \\\\[2pt]\n".join(" & ".join(row) for row in rows)
        yield f"\\[ {name} {relation} \\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}} \\]\n"
        return
    for j, row in enumerate(rows):
        entries = ", ".join(f"${entry}$" for entry in row)
        yield f"\n\\noindent Row {j} of ${name} {relation}$ {entries}.\n\n"


def _rounded(real: str, imaginary: str) -> str:
    a, b = (round(float(part), _PLACES) + 0.0 for part in (real, imaginary))
    return f"{a:.{_PLACES}f}" + (f"{b:+.{_PLACES}f}i" if b else "")


def _text(words: str) -> str:
    """Text stays text. What the default fonts lack is written as its code point."""
    return "".join(
        _ESCAPES.get(letter, letter if " " <= letter <= "~" else f"[U+{ord(letter):04X}]")
        for letter in words
    )
