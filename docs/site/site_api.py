"""Keep what is internal off the page of docstrings, since what the manual shows is promised."""

import inspect
from functools import cached_property

from sphinx.application import Sphinx

from qsd_sdp.core.display import Printable


def is_internal(
    app: Sphinx, owner: str, name: str, member: object, skipped: bool, options: object
) -> bool:
    """A class lists its public fields in its docstring, so only its methods are shown apart."""
    is_method = inspect.isroutine(member) or isinstance(member, property | cached_property)
    if owner in ("class", "exception") and not is_method:
        return True
    return skipped or (member.__doc__ or "").startswith("Internal")


def signature(app: Sphinx, kind: str, name: str, member: object, *_: object) -> tuple | None:
    """Users do not construct results."""
    if inspect.isclass(member) and issubclass(member, Printable):
        return "", None
    return None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", is_internal)
    app.connect("autodoc-process-signature", signature)
