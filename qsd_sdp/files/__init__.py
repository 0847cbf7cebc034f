"""Readers and writers. The formats are described in docs/files.md."""

from pathlib import PurePath

from qsd_sdp.ensemble import Ensemble, Path
from qsd_sdp.files import arrays, documents, tables
from qsd_sdp.files.disk import about, read_file, require_suffix, write_text
from qsd_sdp.inputs.contents import Contents


def read_ensemble(path: Path, normalize: bool) -> Contents:
    with about(path):
        kind, content = read_file(path)
        if isinstance(content, bytes):
            return arrays.read_ensemble(kind, content, normalize)
        return (documents.read_ensemble if kind == "json" else tables.read_ensemble)(
            content, normalize
        )


def write_ensemble(ensemble: Ensemble, path: Path) -> None:
    if PurePath(path).suffix:
        require_suffix(path, ".json")
    write_text(path, documents.ensemble_lines(ensemble))


Ensemble._reader = read_ensemble
Ensemble._writer = write_ensemble
