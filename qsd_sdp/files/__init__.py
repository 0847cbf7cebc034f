"""Read and write the `Contents` of ensembles. The formats are described in docs/files.md."""

from pathlib import PurePath

from qsd_sdp.errors import InputError
from qsd_sdp.files.arrays import workspaces
from qsd_sdp.files.disk import Path, about, read_file, require_suffix, write_text
from qsd_sdp.files.json import documents, saving
from qsd_sdp.files.options import Options
from qsd_sdp.files.tables import plain, qubit_table
from qsd_sdp.files.tables.header import find_header
from qsd_sdp.inputs.contents import Contents


def read_ensemble(path: Path, options: Options) -> Contents:
    with about(path):
        kind, content = read_file(path)
        if isinstance(content, bytes):
            return workspaces.read_ensemble(kind, content, options)
        if options.variable is not None:
            raise InputError("only a .mat or .npz file has variables to choose from")
        if kind == "json":
            return documents.read_ensemble(content, options.normalize)
        if grid := find_header(content):
            return qubit_table.read_ensemble(grid, options.normalize)
        return plain.read_ensemble(content, options.normalize)


def write_ensemble(contents: Contents, path: Path) -> None:
    if PurePath(path).suffix:
        require_suffix(path, ".json")
    write_text(path, saving.ensemble_lines(contents))
