"""Read and write files, with size limits, atomic writes, and errors that name the file."""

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
# JSON has a lower limit, because parsed JSON takes over ten times its size in memory.
MAX_JSON_BYTES = 2**28
# Reading needs several times a file's size, since it is held as bytes, as text and as numbers.
_COPIES_IN_MEMORY = 4
# A mistyped file name is compared with at most this many names in its folder.
_MAX_NAMES_COMPARED = 10_000

# The bytes with which a file of each binary format starts.
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
}
# Octave's own formats, which cannot be read: two text headers, its binary format, and HDF5.
_OCTAVE_SIGNATURES = (b"# Created by Octave", b"# name: ", b"Octave-1-", b"\x89HDF")
_GZIP_SIGNATURE = b"\x1f\x8b"
_NON_JSON_SUFFIXES = (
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
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Prefix the file's name to any `InputError` or `OSError`, and raise it as an `InputError`."""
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
    """Return "; did you mean NAME?" if a file with a similar name exists, and otherwise ""."""
    folder, name = os.path.split(path)
    with suppress(OSError, ValueError), os.scandir(folder or ".") as entries:
        names = {entry.name.lower(): entry.name for entry in islice(entries, _MAX_NAMES_COMPARED)}
        for similar in difflib.get_close_matches(name.lower(), names, n=1):
            return f"; did you mean {excerpt(os.path.join(folder, names[similar]), 300)}?"
    return ""


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Prefix a place in the file, such as "row 3", to the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", state=error.state) from None


@contextmanager
def located(place: Callable[[int], str], whole: str = "") -> Iterator[None]:
    """Prefix `place(x)` to the message of an `InputError` that is about state x.

    An error that is about no single state, such as a wrong sum of the priors, gets `whole`.
    """
    try:
        yield
    except InputError as error:
        where = place(error.state) if error.state is not None else whole
        raise InputError(f"{where}: {error}" if where else str(error), state=error.state) from None


def read_file(path: Path) -> tuple[str, bytes | str]:
    """Return the file's format and its content.

    The formats "npy", "npz" and "mat" come with bytes, and "json" and "table" come with text. The
    signature of a binary format counts for more than the suffix of the file's name.
    """
    suffix = FilePath(path).suffix.lower().lstrip(".")
    limit = MAX_JSON_BYTES if suffix == "json" else MAX_BYTES
    data = read_bytes(path, limit)
    if suffix in ("xlsx", "xls", "ods"):
        raise InputError("a spreadsheet cannot be read as it is; save it as CSV")
    if data.startswith(_OCTAVE_SIGNATURES) or (
        suffix == "mat" and data.startswith(_GZIP_SIGNATURE)
    ):
        raise InputError(
            "it is in one of Octave's own formats; in Octave, save it with "
            "save('-v7', 'in.mat', 'X', 'P')"
        )
    kind = next(
        (kind for signature, kind in _SIGNATURES.items() if data.startswith(signature)), suffix
    )
    if data and kind in _SIGNATURES.values():
        return kind, data
    text = _decode(data)
    if not (first := re.search(r"\S", text)):
        raise InputError("the file is empty")
    if suffix == "json" or (first[0] in "{[" and suffix not in ("csv", "tsv")):
        _require_size(len(data), MAX_JSON_BYTES)
        return "json", text
    return "table", text


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file of at most `limit` bytes. The path ``"-"`` means standard input."""
    if path == "-":
        data = sys.stdin.buffer.read(limit + 1)
    else:
        size = os.stat(path).st_size
        _require_size(size, limit)
        require_memory(_COPIES_IN_MEMORY * size, "reading this file")
        with open(path, "rb") as file:
            # A pipe reports the size 0, so it is read until it ends or exceeds the limit.
            data = file.read(size or limit + 1)
    _require_size(len(data), limit)
    return data


def _require_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"the file is larger than the limit of {limit // 2**20:,} MiB for its format"
        )


def _decode(data: bytes) -> str:
    """Decode text and normalise its line ends. Without a sign of another encoding, try UTF-8."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    # UTF-16 without a byte order mark shows itself by a zero in every other byte of ASCII text.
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
    # Drop repeated byte order marks, and the end-of-file character of DOS.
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
    """Return the path's suffix in lower case, which must be one of `suffixes`."""
    suffix = FilePath(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(
            f"{visible(os.fspath(path))}: the file's name must end in {' or '.join(suffixes)}"
        )
    return suffix


def refuse_other_format(path: Path, what: str) -> None:
    """Refuse to write JSON under a name whose suffix, such as .pdf, promises another format."""
    if FilePath(path).suffix.lower().lstrip(".") in _NON_JSON_SUFFIXES:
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
    """Yield a temporary file in the target's folder, and rename it to the target at the end.

    If anything goes wrong, an existing file stays as it was.
    """
    target = require_writable(path)
    temporary = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with about(path):
            with open(temporary, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with atomic(path) as file:
        # UTF-8 encodes every character except a lone surrogate. The handler writes one as \udXXX,
        # which is also its escape in JSON.
        file.writelines(piece.encode("utf-8", "backslashreplace") for piece in pieces)
