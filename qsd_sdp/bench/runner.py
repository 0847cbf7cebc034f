"""Run each contestant in a child process, under limits on time and memory."""

import multiprocessing
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from qsd_sdp.bench import worker
from qsd_sdp.bench.contestants.roster import Contestant
from qsd_sdp.bench.instances import Instance

_ONE_THREAD = ("OPENBLAS", "OMP", "MKL", "NUMBA", "RAYON", "BLIS")
_STARTUP = 180.0  # Seconds for imports, compilers and the warm-up.
# A child that has held more is replaced, so that its high-water mark stays informative.
_BLOATED = 600e6


@dataclass(frozen=True)
class Limits:
    #: For one call of the contestant.
    seconds: float
    gigabytes: float
    #: A quick contestant repeats for about this many seconds in each round.
    patience: float
    #: How often the contestants take turns on an instance, so that drift in the machine's speed
    #: hits them alike.
    rounds: int


class Child:
    """One contestant's process. It is started on demand, and again after it has been killed."""

    def __init__(self, contestant: Contestant, limits: Limits, folder: Path) -> None:
        self.contestant, self.limits, self.folder = contestant, limits, folder
        self.process: Any = None
        self.pipe: Any = None
        self.bloated = False
        self.greeting: dict[str, Any] = {"status": "ready"}

    def version(self) -> str | None:
        """Of the code that would run now. None if it cannot."""
        if self.process is None and self.greeting["status"] == "ready":
            self._start()
        return self.greeting.get("version")

    def run(self, instance: Instance, again: bool = False) -> dict[str, Any]:
        if self.bloated and not again:
            self.stop()
        if self.version() is None:
            return self.greeting
        self.pipe.send((instance, again))
        row = self._wait(_STARTUP, instance.allowance * self.limits.seconds)
        self.bloated = row.get("peak_bytes", 0) >= _BLOATED
        if "peak_bytes" not in row:
            self.stop()
        return row | {"version": self.greeting["version"]}

    def _start(self) -> None:
        os.environ.update(
            {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}, VECLIB_MAXIMUM_THREADS="1"
        )
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(
            target=worker.serve,
            args=(self.contestant, other_end, self.limits.patience, self.folder),
        )
        self.process.start()
        other_end.close()
        self.greeting = self._wait(_STARTUP, _STARTUP)

    def _wait(self, first: float, each: float) -> dict[str, Any]:
        deadline = time.monotonic() + first
        try:
            process = psutil.Process(self.process.pid)
            while time.monotonic() < deadline:
                if self.pipe.poll(0.05):
                    if isinstance(message := self.pipe.recv(), dict):
                        return message
                    deadline = time.monotonic() + each
                if process.memory_info().rss > self.limits.gigabytes * 1e9:
                    return {"status": "memory", "detail": f"over {self.limits.gigabytes:g} GB"}
        except (EOFError, OSError, psutil.Error):
            return {"status": "error", "detail": "the process died"}
        return {"status": "timeout", "detail": f"over {each:g} s", "limit": each}

    def stop(self) -> None:
        if self.process is not None:
            with suppress(psutil.Error):
                for descendant in psutil.Process(self.process.pid).children(recursive=True):
                    descendant.kill()
            self.process.kill()
            self.process.join()
            self.pipe.close()
            self.process, self.bloated = None, False
