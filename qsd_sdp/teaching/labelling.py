"""The rules for a state's label that plots and pages share."""

import re

from qsd_sdp.errors import InputError, excerpt

_MAX_LENGTH = 32  # A picture shows at most this many characters of a label.
#: LaTeX between two dollar signs. A backslash before a dollar sign keeps it as text.
MATHS = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$", re.DOTALL)


def has_maths(label: str) -> bool:
    return MATHS.search(label) is not None


def shortened(label: str) -> str:
    return label if len(label) <= _MAX_LENGTH else label[: _MAX_LENGTH - 1] + "…"


def cannot_typeset(label: str) -> InputError:
    return InputError(
        f"the label {excerpt(label)} cannot be typeset: what stands between its dollar signs is "
        "not LaTeX that we know"
    )
