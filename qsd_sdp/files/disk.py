"""Bytes in and out: limits, encodings, atomic writes, and errors that name the file."""

import codecs
import difflib
import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path as FilePath
from typing import BinaryIO

from qsd_sdp.core.display import visible
from qsd_sdp.core.memory import require_memory
from qsd_sdp.errors import InputError, excerpt, notify

Path = str | os.PathLike[str]

MAX_BYTES = 2**30
MAX_JSON_BYTES = 2**28  # Parsed JSON takes over ten times its size in memory.
_COPIES = 4  # A file is held as bytes, as text and as numbers, at the least.
_MOST_ENTRIES = 10_000  # Of a folder, among which a mistyped name is looked for.

_MAGIC = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
}
_OCTAVE = (b"# Created by Octave", b"# name: ", b"Octave-1-", b"\x89HDF")  # Text, binary and HDF5.
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = (
    "tex",
    "pdf",
    "html",
    "htm",
    "md",
    "csv",
    "tsv",
    "npy",
    "npz",
    "mat",
    "png",
    "svg",
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the file's name in front of every error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file's path, got {type(path).__name__}")
    name = "standard input" if path == "-" else visible(os.fspath(path))
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}", state=error.state) from None
    except FileNotFoundError as error:
        raise InputError(f"{name}: {error.strerror}{nearest_file(path)}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def nearest_file(path: Path) -> str:
    """A question to end an error with, if a file with a similar name exists. Otherwise empty."""
    folder, name = os.path.split(path)
    with suppress(OSError, ValueError), os.scandir(folder or ".") as entries:
        names = {entry.name.lower(): entry.name for entry in islice(entries, _MOST_ENTRIES)}
        for similar in difflib.get_close_matches(name.lower(), names, n=1):
            return f"; did you mean {excerpt(os.path.join(folder, names[similar]), 300)}?"
    return ""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put a place in the file in front of an error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", state=error.state) from None


@contextmanager
def located(place: Callable[[int], str], whole: str = "") -> Iterator[None]:
    """Put the place of the state at fault in front of an error, or else `whole`."""
    try:
        yield
    except InputError as error:
        where = place(error.state) if error.state is not None else whole
        raise InputError(f"{where}: {error}" if where else str(error), state=error.state) from None


def read_file(path: Path) -> tuple[str, bytes | str]:
    """Return "npy", "npz" or "mat" with bytes, or "json" or "table" with text.

    Content outranks the suffix.
    """
    suffix = FilePath(path).suffix.lower().lstrip(".")
    limit = MAX_JSON_BYTES if suffix == "json" else MAX_BYTES
    data = read_bytes(path, limit)
    if suffix in ("xlsx", "xls", "ods"):
        raise InputError("a spreadsheet cannot be read as it is; save it as CSV")
    if data.startswith(_OCTAVE) or (suffix == "mat" and data.startswith(_GZIP)):
        raise InputError(
            "it is in one of Octave's own formats; in Octave, save it with "
            "save('-v7', 'in.mat', 'X', 'P')"
        )
    kind = next((kind for magic, kind in _MAGIC.items() if data.startswith(magic)), suffix)
    if data and kind in _MAGIC.values():
        return kind, data
    text = _decode(data)
    if not (first := re.search(r"\S", text)):
        raise InputError("the file is empty")
    if suffix == "json" or (first[0] in "{[" and suffix not in ("csv", "tsv")):
        _require_size(len(data), MAX_JSON_BYTES)
        return "json", text
    return "table", text


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's bytes. ``"-"`` is standard input."""
    if path == "-":
        data = sys.stdin.buffer.read(limit + 1)
    else:
        size = os.stat(path).st_size
        _require_size(size, limit)
        require_memory(_COPIES * size, "reading this file")
        with open(path, "rb") as file:
            data = file.read(size or limit + 1)  # A pipe has no size.
    _require_size(len(data), limit)
    return data


def _require_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"the file is larger than the limit of {limit // 2**20:,} MiB for its format"
        )


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:256:2], data[1:256:2]
    if encoding is None and (even.count(0) > len(even) / 2) != (odd.count(0) > len(odd) / 2):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"it is cut short or damaged: byte {error.start} is not valid {encoding}"
            ) from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x1a]", text[:4096]):
        raise InputError("it is a binary file, and not .npy, .npz or .mat")
    if guessed:
        message = (
            "the file is not UTF-8, and was read as Windows-1252; if a label "
            "looks wrong, save it as UTF-8"
        )
        notify(message, stacklevel=2)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def require_suffix(path: Path, *suffixes: str) -> str:
    suffix = FilePath(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"{visible(os.fspath(path))}: the file's name must end in {' or '.join(suffixes)}"
        )
    return suffix


def refuse_other_format(path: Path, what: str) -> None:
    """JSON may have any name, except one that promises another format."""
    if FilePath(path).suffix.lower().lstrip(".") in _OTHER_FORMATS:
        raise InputError(f"{visible(os.fspath(path))}: {what} is JSON; give it a name in .json")


def require_writable(path: Path) -> FilePath:
    """Return the file that a write would replace. Call this before long work, to fail early."""
    with about(path):
        target = FilePath(os.path.realpath(path))
        if path == "-":
            raise InputError("cannot write to it; give a file's name")
        if not target.parent.is_dir():
            raise InputError("cannot write it, because its folder does not exist")
        if target.exists() and not target.is_file():
            raise InputError("cannot write it, because it is not a regular file")
        if not os.access(target.parent, os.W_OK) or (
            target.exists() and not os.access(target, os.W_OK)
        ):
            raise InputError("cannot write it: permission denied")
    return target


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """Write beside the target, then rename.

    Whatever goes wrong, an existing file stays as it was.
    """
    target = require_writable(path)
    scratch = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with about(path):
            with open(scratch, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with atomic(path) as file:
        # Only a lone surrogate cannot be encoded, and its backslash form is also its JSON escape.
        file.writelines(piece.encode("utf-8", "backslashreplace") for piece in pieces)
