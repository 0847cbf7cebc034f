"""Refuse work that cannot fit in memory, before anything is allocated."""

import math
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from qsd_sdp.errors import InputError

_ASSUMED = 16e9  # Bytes that we assume where the system does not report its memory.
_TRIFLE = 2**24  # Bytes that are not worth asking the system about.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def total_memory() -> float:
    """The bytes that this process can have: the machine's, its container's, or its own limit."""
    return min(_machine_memory(), _left_under_own_limit())


def require_memory(
    size: float, task: str, remedy: str = "Use fewer states or a smaller dimension."
) -> None:
    """Raise `InputError` if `task` needs more bytes than there are."""
    if size > _TRIFLE and size > (available := total_memory()):
        raise InputError(
            f"{task} needs about {size / 1e9:,.1f} GB of memory, and this process can have "
            f"{available / 1e9:,.1f} GB. {remedy}"
        )


@cache
def _machine_memory() -> float:
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(name).read_text(encoding="ascii")))
    return min(sizes, default=_ASSUMED)


def _left_under_own_limit() -> float:
    """What `ulimit -v` or `ulimit -d` still allows, as set by a shell or a batch system."""
    if sys.platform == "win32":
        return math.inf
    import resource

    left = math.inf
    for kind, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left = min(left, max(0, limit - _bytes_in_use(field)))
    return left


def _bytes_in_use(field: str) -> int:
    """One field of the process's status, or zero where the system does not report it."""
    with suppress(OSError):
        status = Path("/proc/self/status").read_text(encoding="utf-8", errors="replace")
        if match := re.search(rf"{field}:\s*(\d+) kB", status):
            return 1024 * int(match[1])
    return 0
