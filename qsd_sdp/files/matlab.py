"""A script that turns a .mat file on standard input into an .npz file on standard output.

SciPy's reader can crash the interpreter on a damaged file, so it runs in a process of its own. A
cell array X becomes "X/", which holds its shape, and "X/0", "X/1" and so on. The argument is a
limit on the bytes.
"""

import io
import math
import sys
from typing import Any

import numpy as np


def convert(data: bytes, limit: int) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    def spend(size: int) -> None:
        nonlocal limit
        limit -= size
        if limit < 0:
            sys.exit("unpacked it is larger than the limit")

    def dense(value: Any, name: str) -> Any:
        if hasattr(value, "toarray"):
            spend(value.dtype.itemsize * math.prod(value.shape))
            value.tocsc().check_format(full_check=True)
            return value.toarray()
        if np.asarray(value).dtype.hasobject:
            sys.exit(
                f"{name} holds a struct, an object or a cell within a cell; only arrays can be read"
            )
        return value

    listed = whosmat(io.BytesIO(data))
    spend(sum(8 * math.prod(shape) for _, shape, kind in listed if kind != "sparse"))
    contents, arrays = loadmat(io.BytesIO(data)), {}
    for name, shape, kind in listed:
        if kind == "cell":
            arrays[f"{name}/"] = np.array(shape)
            arrays |= {
                f"{name}/{k}": dense(item, name) for k, item in enumerate(contents[name].flat)
            }
        else:
            arrays[name] = dense(contents[name], name)
    return arrays


if __name__ == "__main__":
    try:
        np.savez(archive := io.BytesIO(), **convert(sys.stdin.buffer.read(), int(sys.argv[1])))
    except Exception as error:
        sys.exit(f"it is cut short, damaged or not a .mat file ({error})")
    sys.stdout.buffer.write(archive.getvalue())
