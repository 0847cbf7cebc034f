"""The lesson on duality, as one HTML file. Its text and scripts are in web/lesson/."""

from qsd_sdp.teaching.web.document import document, source
from qsd_sdp.teaching.web.typesetting import with_maths

_NO_SCRIPT = "<noscript><p>The pictures and exercises of this page need JavaScript.</p></noscript>"


def lesson_page() -> str:
    return document(
        title="Duality, by hand",
        body=_NO_SCRIPT + with_maths(source("lesson/lesson.html")),
        styles=["page.css", "maths.css", "picture/picture.css", "lesson/lesson.css"],
        script="lesson/main.js",
    )
