"""An explanation as HTML: a page of its own, or the output of a notebook's cell."""

import base64
import html
import importlib.util
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qsd_sdp.core import display
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.teaching import drawing
from qsd_sdp.teaching.content import (
    Display,
    Item,
    Maths,
    Name,
    Operator,
    Paragraph,
    Phrase,
    PhraseTable,
    Plain,
    Section,
)
from qsd_sdp.teaching.scene import Scene, scene_of
from qsd_sdp.teaching.web.document import document, source
from qsd_sdp.teaching.web.sketch import Sketch, legend_html
from qsd_sdp.teaching.web.typesetting import displayed, inline, label_html, with_maths

_TITLE = "Duality in quantum state discrimination"
_SOURCE = (
    "<footer>The dual is Eq. (4) of M. E. Deconinck and B. M. Terhal, <cite>Qubit State "
    'Discrimination</cite>, <a href="https://doi.org/10.1103/PhysRevA.81.062304">Phys. Rev. A 81, '
    "062304 (2010)</a>, and its form for qubits is their Eq. (6).</footer>"
)
_DRAWINGS = {
    "bloch": drawing.draw_bloch_sphere,
    "enclosing": drawing.draw_enclosing_ball,
    "interior": drawing.draw_interior_ball,
}
_CAPTIONS = {
    "bloch": "The states and the optimal measurement in the Bloch sphere.",
    "enclosing": (
        r"Each $\rho_x$ is a ball: its radius is $p_x$, and its centre the Bloch vector times "
        r"$p_x$. Then $\sigma$ is the smallest ball around them all, and its radius is $t = "
        r"P_\mathrm{guess}$."
    ),
    "interior": "The interior ball is the smallest that meets every state's ball.",
    "bounds": "An iterative solver climbs the ladder from both ends until the bounds meet.",
}
_CHART_INCHES = 4.4  # At about its size on the page, the chart's letters match the text's.
_INDEX = "@"  # A placeholder for a state's name while an operator's LaTeX becomes MathML.


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    ensemble: Ensemble
    sections: Sequence[Section]
    typeset: bool

    def page(self) -> str:
        return document(
            title=_TITLE,
            body=f"<h1>{_TITLE}</h1>\n{self._body(lambda picture: picture)}\n{_SOURCE}",
            styles=["page.css", "maths.css", "picture/picture.css", "explanation.css"],
            script="explanation.js",
        )

    def for_notebook(self) -> str:
        """Each picture is in a frame with its own script, which cannot reach the notebook."""
        style = f".qsd-explanation {{ {source('maths.css')} }}\n{source('explanation.css')}"
        return f"<style>{style}</style>{self._body(_framed)}"

    def _body(self, wrap_picture: Callable[[str], str]) -> str:
        parts = []
        for section in self.sections:
            text = "\n".join(map(self._item, section.items))
            if section.picture and (figure := self._figure(section.picture, wrap_picture)):
                text = f'<div class="with-picture"><div>{text}</div>{figure}</div>'
            parts.append(f"<section><h2>{section.title}</h2>\n{text}</section>")
        # The last two classes keep a notebook's own typesetting off the dollar signs in labels.
        return f'<div class="qsd-explanation tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _item(self, item: Item) -> str:
        match item:
            case Paragraph(phrase):
                return f"<p>{self._phrase(phrase)}</p>"
            case Display(maths):
                return displayed(maths.latex)
            case PhraseTable(header, rows):
                lines = [self._row("th", header), *(self._row("td", row) for row in rows)]
                return f'<div class="scrolls"><table>{"".join(lines)}</table></div>'
            case Plain(blocks):
                return f'<div class="scrolls">{display.to_html(blocks)}</div>'
            case list():
                return f'<div class="operators">{"".join(map(self._operator, item))}</div>'

    def _row(self, tag: str, cells: Sequence[Phrase]) -> str:
        return "<tr>" + "".join(f"<{tag}>{self._phrase(cell)}</{tag}>" for cell in cells) + "</tr>"

    def _phrase(self, phrase: Phrase) -> str:
        match phrase:
            case Name():
                return f'<span class="name">{label_html(phrase.label, typeset=self.typeset)}</span>'
            case Maths():
                return inline(phrase.latex)
            case str():
                return with_maths(phrase)
            case tuple():
                return "".join(map(self._phrase, phrase))

    def _operator(self, operator: Operator) -> str:
        if operator.name is None:
            return displayed(f"{operator.symbol} {operator.latex}")
        place = "^" if operator.index_is_upper else "_"
        formula = displayed(rf"{operator.symbol}{place}{{\text{{{_INDEX}}}}} {operator.latex}")
        return formula.replace(_INDEX, self._phrase(operator.name), 1)

    def _figure(self, kind: str, wrap_picture: Callable[[str], str]) -> str | None:
        caption = with_maths(_CAPTIONS[kind])
        if kind == "bounds":
            if self._chart is None:
                return None
            picture = f'<img src="{self._chart}" alt="Both bounds, by iteration">'
        else:
            scene = self._scene
            sketch = Sketch(None if kind == "bloch" else scene.centers, typeset=self.typeset)
            legend = legend_html(_DRAWINGS[kind](sketch, scene))
            picture = wrap_picture(sketch.to_html(f"The {kind} picture")) + legend
            if len(scene.roles) < len(self.ensemble):
                caption += f" Of the {len(self.ensemble):,} states, {len(scene.roles)} are drawn."
        return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"

    @cached_property
    def _scene(self) -> Scene:
        return scene_of(self.ensemble)

    @cached_property
    def _chart(self) -> str | None:
        """The chart of the bounds as a data URL, or None without Matplotlib."""
        if importlib.util.find_spec("matplotlib") is None:
            return None
        from qsd_sdp.teaching.plots.figures import draw, write_figure

        figure = draw("bounds", self.ensemble)
        figure.set_size_inches(_CHART_INCHES, _CHART_INCHES)
        image = io.BytesIO()
        write_figure(figure, image, "svg")
        return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _framed(picture: str) -> str:
    alone = document(
        title="A picture",
        body=picture,
        styles=["picture/alone.css", "maths.css", "picture/picture.css"],
        script="explanation.js",
        with_font=False,
    )
    return (
        f'<iframe title="A picture" sandbox="allow-scripts" srcdoc="{html.escape(alone)}"></iframe>'
    )
