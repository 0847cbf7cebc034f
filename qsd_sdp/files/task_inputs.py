"""Channels in JSON and .npz files, and a table of costs."""

import re
from typing import Any, NamedTuple

from qsd_sdp.core.arrays import Array
from qsd_sdp.errors import InputError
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
    """One (m, k, out, in) array `channels`, or an array `kraus0`, `kraus1`, ... for each."""
    numbered = [f"kraus{index}" for index in range(len(found))]
    places = understand(
        ((name, meaning(name)) for name in found),
        ["channels", "prior", "label", *numbered],
        "array",
    )
    values = {
        name: array_files.readable(found, list(found)[place]) for name, place in places.items()
    }
    apart = [name for name in numbered if name in values]
    if ("channels" in values) == bool(apart) or apart != numbered[: len(apart)]:
        raise InputError("expected either one array 'channels', or 'kraus0', 'kraus1' and so on")
    if not apart and values["channels"].ndim < 3:
        raise InputError("'channels' must have the shape (channels, operators, out, in)")
    channels = [values[name] for name in apart] or list(values["channels"])
    return ChannelFile(channels, values.get("prior"), values.get("label"))


def read_costs(path: Path) -> Any:
    """Rows of numbers: JSON, .npy, or text with one row a line."""
    with about(path):
        kind, content = read_file(path)
        if kind == "json":
            return jsontext.numbers(jsontext.parse(str(content)), "$", depth=2).values
        if kind == "npy" and isinstance(content, bytes):
            return array_files.readable(dict(array_files.variables(kind, content)), "")
        if isinstance(content, bytes):
            raise InputError("costs must be in a JSON, .npy or text file")
        # A remark starts with "# ". A spreadsheet's #DIV/0! is none.
        rows = (split_row(re.sub(r"#(\s.*)?$", "", line)) for line in content.splitlines())
        return [row for row in rows if row]


def split_row(text: str) -> list[str]:
    """At semicolons, or else commas, or else spaces. Empty cells at the end are dropped."""
    separator = next((mark for mark in ";," if mark in text), None)
    cells = [cell.strip().strip('"') for cell in text.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells
