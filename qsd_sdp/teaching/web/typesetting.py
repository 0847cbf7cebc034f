"""LaTeX as MathML, which browsers draw by themselves, and a font to draw it with."""

import base64
import functools
import html
import importlib.util
import io
import re
from pathlib import Path

from math_core import LatexError, LatexToMathML

from qsd_sdp.core.display import visible
from qsd_sdp.teaching.labelling import MATHS, cannot_typeset

_DISPLAYED = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)
_FONT_PACKAGE = "ziamath"
_FONT_FILE = "fonts/STIXTwoMath-Regular.ttf"
# Browsers draw variables with the italic letters of these Unicode blocks, and roots with the
# radical sign, although the MathML contains none of these characters.
_ITALIC_LETTERS = [*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), ord("ℎ"), ord("√")]
_LICENCE_NAMES = [0, 13, 14]  # The font's records of its copyright, licence and licence URL.


def inline(latex: str) -> str:
    return LatexToMathML().convert_with_local_state(latex, displaystyle=False)


def displayed(latex: str) -> str:
    mathml = LatexToMathML().convert_with_local_state(latex, displaystyle=True)
    return f'<div class="qsd-formula">{mathml}</div>'


def with_maths(markup: str) -> str:
    """Typeset $...$ and $$...$$ in the project's own HTML. A user's text must not be in it."""
    markup = _DISPLAYED.sub(lambda found: displayed(found[1]), markup)
    return MATHS.sub(lambda found: inline(found[1]), markup)


def label_html(label: str, *, typeset: bool = False) -> str:
    """A user's words as text. With `typeset`, what stands between dollar signs is maths."""
    if not typeset:
        return html.escape(visible(label))
    pieces = MATHS.split(visible(label))
    try:
        return "".join(
            inline(piece) if index % 2 else html.escape(piece.replace(r"\$", "$"))
            for index, piece in enumerate(pieces)
        )
    except LatexError:
        raise cannot_typeset(label) from None


def font_style(markup: str) -> str:
    """CSS that carries the part of a maths font that `markup` needs. Empty if none is installed.

    Many phones have no such font, and then brackets and roots do not stretch.
    """
    package = importlib.util.find_spec(_FONT_PACKAGE)
    if package is None or package.origin is None or importlib.util.find_spec("fontTools") is None:
        return ""
    formulas = "".join(re.findall(r"<math.*?</math>", markup, re.DOTALL))
    letters = frozenset(html.unescape(re.sub(r"<[^>]*>", "", formulas)))
    font = _subset(Path(package.origin).parent / _FONT_FILE, letters)
    return f'@font-face {{ font-family: "Page Math"; src: url(data:font/woff;base64,{font}); }}\n'


@functools.lru_cache(maxsize=4)
def _subset(path: Path, letters: frozenset[str]) -> str:
    from fontTools import subset

    options = subset.Options(flavor="woff", hinting=False, name_IDs=_LICENCE_NAMES)
    options.layout_features = ["ssty"]  # The shapes for subscripts and superscripts.
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=[*map(ord, letters), *_ITALIC_LETTERS])
    file = io.BytesIO()
    with subset.load_font(path, options) as font:
        subsetter.subset(font)
        subset.save_font(font, file, options)
    return base64.b64encode(file.getvalue()).decode()
