"""Typeset the site's formulas as MathML, as on the package's own pages. Nothing is fetched."""

import logging
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from qsd_sdp.teaching.web import typesetting
from qsd_sdp.teaching.web.document import source

_STYLES = "maths.css"


def write_inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(typesetting.inline(node.astext()))
    raise nodes.SkipNode


def write_displayed(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(typesetting.displayed(node.astext()))
    raise nodes.SkipNode


def write_styles(app: Sphinx, error: Exception | None) -> None:
    """The styles carry a font with the letters that the finished pages use."""
    if error is not None:
        return
    site = Path(app.outdir)
    pages = "".join(page.read_text(encoding="utf-8") for page in site.rglob("*.html"))
    styles = source(_STYLES) + typesetting.font_style(pages)
    (site / "_static" / _STYLES).write_text(styles, encoding="utf-8")


def setup(app: Sphinx) -> None:
    # The theme's colours switch on the messages of every library.
    logging.getLogger("fontTools").setLevel(logging.WARNING)
    app.add_html_math_renderer("mathml", (write_inline, None), (write_displayed, None))
    app.add_css_file(_STYLES)
    app.connect("build-finished", write_styles)
