"""An explanation as one HTML page that loads nothing."""

import base64
import importlib.util
import io
from collections.abc import Sequence

from qsd_sdp.core.display import Block, to_html
from qsd_sdp.ensemble import Ensemble

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>Duality in quantum state discrimination</title>
<style>
body { font: 17px/1.55 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5dae1; }
pre { background: #f3f5f8; padding: .6rem 1rem; margin: .5rem 0; overflow-x: auto; }
table { border-collapse: collapse; display: block; overflow-x: auto;
        font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .25rem 1.1rem .25rem 0; border-bottom: 1px solid #e4e8ed; }
figure { margin: 1.5rem 0; text-align: center; }
img { max-width: 100%; }
figcaption { color: #4a5563; }
</style>
<h1>Duality in quantum state discrimination</h1>
"""

_CAPTIONS = {
    "interior": "The interior ball is the smallest that meets every state's ball.",
    "enclosing": (
        "The same optimum, drawn with radii pₓ: the smallest ball around them "
        "all has radius P_guess."
    ),
    "bloch": "The states and the optimal measurement on the Bloch sphere.",
    "bounds": "An iterative solver climbs the ladder from both ends until the bounds meet.",
}


def render(ensemble: Ensemble, blocks: Sequence[Block]) -> str:
    return f"{_HEAD}{to_html(blocks)}\n<h2>Pictures</h2>\n{_pictures(ensemble)}\n</html>\n"


def _pictures(ensemble: Ensemble) -> str:
    if importlib.util.find_spec("matplotlib") is None:
        return (
            '<p>Pictures need Matplotlib. In the project\'s folder, run: pip install ".[plot]"</p>'
        )
    from qsd_sdp.teaching.plots.figures import draw, write_figure

    figures = []
    for kind in _CAPTIONS if ensemble.dim == 2 else ["bounds"]:
        write_figure(draw(kind, ensemble), image := io.BytesIO(), "svg")
        source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
        caption = _CAPTIONS[kind]
        figures.append(
            f'<figure><img src="{source}" alt="{caption}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )
    return "\n".join(figures)
