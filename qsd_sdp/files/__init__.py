"""Readers and writers of plain contents. The formats are described in docs/files.md."""

from pathlib import PurePath

from qsd_sdp.files import arrays, documents, saving, tables
from qsd_sdp.files.disk import Path, about, read_file, require_suffix, write_text
from qsd_sdp.inputs.contents import Contents


def read_ensemble(path: Path, *, normalize: bool) -> Contents:
    with about(path):
        kind, content = read_file(path)
        if isinstance(content, bytes):
            return arrays.read_ensemble(kind, content, normalize)
        if kind == "json":
            return documents.read_ensemble(content, normalize)
        return tables.read_ensemble(content, normalize)


def write_ensemble(contents: Contents, path: Path) -> None:
    if PurePath(path).suffix:
        require_suffix(path, ".json")
    write_text(path, saving.ensemble_lines(contents))
