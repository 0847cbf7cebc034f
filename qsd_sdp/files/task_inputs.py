"""Read what tasks need besides an ensemble: channels, and tables of costs."""

import re
from typing import Any, NamedTuple

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError
from qsd_sdp.expressions.spelling import require_clear_commas, split_list
from qsd_sdp.files.arrays import array_files
from qsd_sdp.files.disk import Path, about, read_file
from qsd_sdp.files.json import jsontext
from qsd_sdp.files.names import meaning, understand


class ChannelFile(NamedTuple):
    #: For each channel, its Kraus operators.
    channels: list[Array]
    priors: Any
    labels: Any


def read_channels(path: Path) -> ChannelFile:
    with about(path):
        kind, content = read_file(path)
        if kind == "json":
            return _from_json(jsontext.parse(str(content)))
        if kind == "npz" and isinstance(content, bytes):
            return _from_npz(dict(array_files.variables(kind, content)))
        raise InputError("channels must be in a JSON or .npz file")


def _from_json(root: Any) -> ChannelFile:
    jsontext.require_format(root)
    top = jsontext.fields(root, "$", ("format", "channels", "prior", "label"))
    if not isinstance(top.get("channels"), list):
        raise InputError("$.channels: expected a list, with the Kraus operators of each channel")
    channels = [
        jsontext.numbers(node, f"$.channels[{index}]", depth=3).values
        for index, node in enumerate(top["channels"])
    ]
    priors = jsontext.entries(top["prior"], "$.priors", depth=1) if "prior" in top else None
    return ChannelFile(channels, priors, top.get("label"))


def _from_npz(found: dict[str, Any]) -> ChannelFile:
    """Read one array `channels`, or the arrays `kraus0`, `kraus1`, ... with one channel each.

    The shape of `channels` is (channels, Kraus operators, output dimension, input dimension).
    """
    numbered = [f"kraus{index}" for index in range(len(found))]
    positions = understand(
        ((name, meaning(name)) for name in found),
        ["channels", "prior", "label", *numbered],
        "array",
    )
    values = {
        name: array_files.readable(found, list(found)[position])
        for name, position in positions.items()
    }
    separate = [name for name in numbered if name in values]
    if ("channels" in values) == bool(separate) or separate != numbered[: len(separate)]:
        raise InputError("expected either one array 'channels', or 'kraus0', 'kraus1' and so on")
    if not separate and values["channels"].ndim < 3:
        raise InputError("'channels' must have the shape (channels, operators, out, in)")
    channels = [values[name] for name in separate] or list(values["channels"])
    return ChannelFile(channels, values.get("prior"), values.get("label"))


def read_costs(path: Path) -> Any:
    """Read a cost matrix from JSON, from .npy, or from text with one row on each line."""
    with about(path):
        kind, content = read_file(path)
        if kind == "json":
            return jsontext.numbers(jsontext.parse(str(content)), "$", depth=2).values
        if kind == "npy" and isinstance(content, bytes):
            return array_files.readable(dict(array_files.variables(kind, content)), "")
        if isinstance(content, bytes):
            raise InputError("costs must be in a JSON, .npy or text file")
        # A comment starts with "#" and a space. A spreadsheet's error, such as #DIV/0!, is
        # therefore kept as a cell, and is refused later.
        rows = (split_row(re.sub(r"#(\s.*)?$", "", line)) for line in content.splitlines())
        return [row for row in rows if row]


def split_row(text: str) -> list[str]:
    """Split a row at semicolons if it has any, or else at commas, or else at spaces.

    Nothing is split inside brackets. Empty cells at the end of the row are dropped.
    """
    splits = (split_list(text.strip(), separator) for separator in (";", ",", r"\s+"))
    parts = next((parts for parts in splits if len(parts) > 1), [text])
    cells = [part.strip().strip('"') for part in parts]
    if ";" in text or "\t" in text:  # Such a row may have been written with decimal commas.
        cells = list(map(require_clear_commas, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells
