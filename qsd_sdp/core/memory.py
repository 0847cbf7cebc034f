"""Refuse work that cannot fit in memory, before anything is allocated."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from qsd_sdp.errors import InputError

_ASSUMED = 16e9  # Where the system does not tell.


@cache
def total_memory() -> float:
    """The bytes of memory on this machine, or in this container if that is less."""
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=_ASSUMED)


def require_memory(
    size: float, task: str, remedy: str = "Use fewer states or a smaller dimension."
) -> None:
    """Raise `InputError` if `task` needs more bytes than there are."""
    if size > total_memory():
        raise InputError(
            f"{task} needs about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{total_memory() / 1e9:,.1f} GB. {remedy}"
        )
