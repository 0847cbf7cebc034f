"""Put a body, its styles and its scripts into one HTML file that loads nothing."""

import base64
import hashlib
import posixpath
import re
from collections.abc import Sequence
from importlib import resources

from qsd_sdp.teaching.web.typesetting import font_style

_IMPORT = re.compile(r'^import \{[^}]*\} from "(?P<path>[^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_TEMPLATE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
{body}
<script type="module">{script}</script>
</body>
</html>
"""
# This content security policy makes the browser refuse any request, and any script but ours.
_POLICY = (
    "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
    "script-src 'sha256-{digest}'"
)


def source(path: str) -> str:
    """The text of a file in this folder."""
    return resources.files(__package__).joinpath(path).read_text(encoding="utf-8")


def document(
    *, title: str, body: str, styles: Sequence[str], script: str, with_font: bool = True
) -> str:
    """`styles` and `script` name files in this folder."""
    code = _bundle(script, seen=set())
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    style = "\n".join(map(source, styles))
    if with_font:
        style += font_style(body)
    policy = _POLICY.format(digest=digest)
    return _TEMPLATE.format(policy=policy, title=title, style=style, body=body, script=code)


def _bundle(path: str, seen: set[str]) -> str:
    """Join a module and all the modules that it imports into one script, with the imports first.

    Browsers do not let a page that is opened from disk import modules. The joined modules share one
    scope, so their top-level names must differ, and an import may not rename anything.
    """
    if path in seen:
        return ""
    seen.add(path)
    text = source(path)
    imported = [
        _bundle(posixpath.normpath(posixpath.join(posixpath.dirname(path), found["path"])), seen)
        for found in _IMPORT.finditer(text)
    ]
    return "".join([*imported, f"\n// {path}\n", _EXPORT.sub("", _IMPORT.sub("", text))])
