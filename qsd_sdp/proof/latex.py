"""Write a proof as a LaTeX document that needs only the standard packages."""

from collections.abc import Iterator
from typing import Any

import sympy

# A matrix is rounded if a row of its exact form has more characters, which would leave the page.
_LONGEST_ROW = 450
_PLACES = 6  # A rounded entry has this many decimal places.
_MOST_COLUMNS = 6  # A wider matrix is listed row by row, as text that can break across lines.
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"\\symbol{{{ord(character)}}}" for character in "\\^~<>|"},
}


def document(
    saved: dict[str, Any], *, statement: str, exact: Any, candidate: Any, sigma: Any, povm: Any
) -> Iterator[str]:
    """Yield the document's text, piece by piece.

    `saved` is the content of the proof's JSON file. The other arguments are the attributes of
    `Proof` with the same names, so all but the statement are SymPy objects or None.
    """
    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath}\n"
    yield "\\begin{document}\n\\section*{The guessing probability}\n"
    for side, relation in (("lower", r"\ge"), ("upper", r"\le")):
        digits = r"\allowbreak ".join(saved[side])
        yield f"\\noindent $P_\\mathrm{{guess}} {relation} {digits}$\n\n"
    if exact is not None:
        yield from _value(exact, "Exactly,")
    elif candidate is not None:
        yield from _value(candidate, "Its digits suggest, without proof, that")
    yield f"\\noindent {_escaped(statement)}\n\n\\section*{{Certificate}}\n"
    yield (
        "With the priors included in the $\\rho_x$, the effects $E^x$ sum to $I$ and "
        "$\\sigma \\ge \\rho_x$ for all $x$. So $\\sum_x \\operatorname{Tr}[E^x \\rho_x] \\le "
        "P_\\mathrm{guess} \\le \\operatorname{Tr} \\sigma$. A matrix after $\\approx$ is rounded; "
        "the proof's JSON file has it in full.\n"
    )
    if "gram" in saved["ensemble"]:
        yield "The states were given by their overlaps, so the matrices act on their span.\n"
    yield from _operator(r"\sigma", sigma, saved["sigma"])
    for x, state in enumerate(saved["ensemble"]["states"]):
        name = f"E^{{\\texttt{{{_escaped(state.get('label', str(x)))}}}}}"
        effect = None if povm is None else povm[x]
        yield from _operator(name, effect, saved["povm"][x])
    yield "\\end{document}\n"


def _value(value: Any, opening: str) -> Iterator[str]:
    if not value.has(sympy.CRootOf):
        yield f"\\noindent {opening} $P_\\mathrm{{guess}} = {sympy.latex(value)}$.\n\n"
        return
    polynomial = sympy.latex(sympy.minimal_polynomial(value, sympy.Symbol("x")))
    yield f"\\noindent {opening} it is the root of ${polynomial}$ between these bounds.\n\n"


def _operator(name: str, exact: Any, decimals: dict[str, list[list[str]]]) -> Iterator[str]:
    """Show a matrix exactly if it has a short form in radicals, and otherwise rounded."""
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
    # Adding 0.0 turns -0.0 into 0.0, which is printed without a sign.
    a, b = (round(float(part), _PLACES) + 0.0 for part in (real, imaginary))
    return f"{a:.{_PLACES}f}" + (f"{b:+.{_PLACES}f}i" if b else "")


def _escaped(words: str) -> str:
    """Escape text, so that LaTeX runs none of it as a command.

    The default fonts lack most characters outside ASCII, so those are written as code points.
    """
    return "".join(
        _ESCAPES.get(letter, letter if " " <= letter <= "~" else f"[U+{ord(letter):04X}]")
        for letter in words
    )
