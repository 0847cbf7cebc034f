"""A script that turns a .mat file on standard input into an .npz file on standard output.

A damaged file can crash the interpreter in SciPy's reader, or in the HDF5 library that reads format
7.3. So both run here, in a process of their own. The script's one argument is the most bytes that
the variables may take once they are unpacked.

In the output, a cell array X becomes the array "X/", which holds its shape, and the arrays "X/0",
"X/1" and so on. A variable X that cannot be read becomes "X!", which holds the reason.
"""

import io
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

_NO_ARRAY = "holds a struct, an object or a cell within a cell; only arrays can be read"
_STRING = "is a MATLAB string, which only MATLAB can read; convert it with cellstr, and save again"

#: Each variable's name, with a function that reads its value.
Variables = Iterator[tuple[str, Callable[[], Any]]]


class Unreadable(Exception):
    """One variable cannot be read. The user is told only if that variable is needed."""


class MemoryLimit:
    """Counts down the bytes that the unpacked variables may still take."""

    def __init__(self, size: int) -> None:
        self.left = size

    def reserve(self, size: int) -> None:
        if size > self.left:
            raise Unreadable("is larger than the limit when unpacked")
        self.left -= size


def convert(data: bytes, limit: MemoryLimit) -> dict[str, Any]:
    variables = hdf5_variables if data.startswith(b"MATLAB 7.3") else classic_variables
    arrays = {}
    for name, read in variables(data, limit):
        try:
            value = read()
        except Unreadable as reason:
            arrays[f"{name}!"] = np.array(str(reason))
            continue
        if value.dtype == object:
            arrays[f"{name}/"] = np.array(value.shape)
            arrays |= {f"{name}/{k}": item for k, item in enumerate(value.flat)}
        else:
            arrays[name] = value
    return arrays


def cell_of(items: Any, read: Callable[[Any], Any]) -> Any:
    cell = np.empty(items.shape, dtype=object)
    for index in np.ndindex(items.shape):
        cell[index] = read(items[index])
        if cell[index].dtype == object:
            raise Unreadable(_NO_ARRAY)
    return cell


def dense(sparse: Any, limit: MemoryLimit) -> Any:
    limit.reserve(sparse.dtype.itemsize * math.prod(sparse.shape))
    sparse.tocsc().check_format(full_check=True)
    return sparse.toarray()


def classic_variables(data: bytes, limit: MemoryLimit) -> Variables:
    """Read formats up to 7 with SciPy.

    The file is split into one file for each variable, because SciPy cannot list the variables of a
    file that holds an object.
    """
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque, matfile_version, varmats_from_mat

    def array(value: Any) -> Any:
        if hasattr(value, "toarray"):
            return dense(value, limit)
        if isinstance(value, MatlabOpaque):
            is_string = any(str(part) in ("string", "b'string'") for part in value[0])
            raise Unreadable(_STRING if is_string else _NO_ARRAY)
        if value.dtype.names:
            raise Unreadable(_NO_ARRAY)
        return cell_of(value, array) if value.dtype == object else value

    def read(file: io.BytesIO, name: str, size: int) -> Any:
        limit.reserve(size)
        return array(loadmat(file, variable_names=[name])[name])

    major, _ = matfile_version(io.BytesIO(data))
    files = varmats_from_mat(io.BytesIO(data)) if major else [("", io.BytesIO(data))]
    for name, file in files:
        try:
            listed = whosmat(file)
        # SciPy fails so on a MATLAB object, which has no shape.
        except TypeError:
            opaque = loadmat(file)[name]
            # Older releases of SciPy give every object the name "None", and its own name inside.
            yield opaque[0][0].decode() if name == "None" else name, partial(array, opaque)
            continue
        for name, shape, kind in listed:
            size = 0 if kind == "sparse" else 8 * math.prod(shape)
            if not name.startswith("__"):
                yield name, partial(read, file, name, size)


def hdf5_variables(data: bytes, limit: MemoryLimit) -> Variables:
    """Read format 7.3, which is HDF5. It stores each array with its axes reversed."""
    import h5py
    from scipy.sparse import csc_array

    def member(group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise Unreadable("is a link to elsewhere")
        return group[name]

    def numbers(dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise Unreadable("is a link to elsewhere")
        limit.reserve(dataset.nbytes)
        values = np.asarray(dataset[()]).T
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def array(node: Any, *, in_cell: bool = False) -> Any:
        kind = bytes(node.attrs.get("MATLAB_class", b"")).decode()
        if "MATLAB_sparse" in node.attrs:
            starts = numbers(member(node, "jc"))
            shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
            values = numbers(member(node, "data")) if "data" in node else np.empty(0)
            rows = numbers(member(node, "ir")) if "ir" in node else np.empty(0, dtype=int)
            return dense(csc_array((values, rows, starts), shape=shape), limit)
        if isinstance(node, h5py.Group) or "MATLAB_object_decode" in node.attrs:
            raise Unreadable(_STRING if kind == "string" else _NO_ARRAY)
        if node.attrs.get("MATLAB_empty"):
            return np.array([""]) if kind == "char" else np.empty((0, 0))
        if kind == "cell" and in_cell:
            raise Unreadable(_NO_ARRAY)
        if kind == "cell":
            return cell_of(numbers(node), lambda reference: array(file[reference], in_cell=True))
        # Text is stored as UTF-16 code units or as code points. The round trip through UTF-16 joins
        # any surrogate pairs.
        if kind == "char":
            rows = ("".join(map(chr, row)) for row in numbers(node))
            return np.array(
                [row.encode("utf-16", "surrogatepass").decode("utf-16") for row in rows]
            )
        return numbers(node)

    def read(name: str) -> Any:
        return array(member(file, name))

    with h5py.File(io.BytesIO(data)) as file:
        yield from ((name, partial(read, name)) for name in file if not name.startswith("#"))


if __name__ == "__main__":
    archive = io.BytesIO()
    try:
        np.savez(archive, **convert(sys.stdin.buffer.read(), MemoryLimit(int(sys.argv[1]))))
    except Exception as error:
        sys.exit(f"it is cut short, damaged or not a .mat file ({error})")
    sys.stdout.buffer.write(archive.getvalue())
