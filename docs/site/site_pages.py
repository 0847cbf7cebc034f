"""What the site has besides the Markdown files: contents, a front page and the lesson."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from qsd_sdp.teaching.lesson import lesson_page

_LINKED_PAGE = re.compile(r"\]\((docs/[\w/-]+)\.md\)")
#: The pages that only the site has, each after the page that it goes with.
_AFTER = {"docs/teaching": "docs/site/lesson", "docs/api": "docs/site/docstrings"}


def add_contents(app: Sphinx, name: str, text: list[str]) -> None:
    """The README's table of the manual gives the pages and their order."""
    if name != app.config.root_doc:
        return
    pages = []
    for page in _LINKED_PAGE.findall(text[0].partition("## Manual")[2]):
        pages.append(page)
        if page in _AFTER:
            pages.append(_AFTER[page])
    contents = "\n".join(["```{toctree}", ":hidden:", *pages, "```"])
    # Before the first section, so that the pages belong to none.
    text[0] = text[0].replace("\n## ", f"\n{contents}\n\n## ", 1)


def write_pages(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    site = Path(app.outdir)
    shutil.copyfile(site / "README.html", site / "index.html")
    (site / "docs/site/lesson.html").write_text(lesson_page(), encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", write_pages)
