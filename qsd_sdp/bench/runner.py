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
# A child whose peak memory exceeds this is restarted. The peak never falls, so it would otherwise
# be reported for all later instances too.
_RESTART_BYTES = 600e6


@dataclass(frozen=True)
class Limits:
    #: The limits on time and memory for one call of a contestant.
    seconds: float
    gigabytes: float
    #: In each round, a quick contestant is called again and again for about this many seconds.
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
        self.needs_restart = False
        self.start_status: dict[str, Any] = {"status": "ready"}

    def version(self) -> str | None:
        """The version of the contestant's code that would run now, or None if it cannot run."""
        if self.process is None and self.start_status["status"] == "ready":
            self._start()
        return self.start_status.get("version")

    def run(self, instance: Instance, again: bool = False) -> dict[str, Any]:
        if self.needs_restart and not again:
            self.stop()
        if self.version() is None:
            return self.start_status
        self.pipe.send((instance, again))
        row = self._wait(_STARTUP, instance.allowance * self.limits.seconds)
        self.needs_restart = row.get("peak_bytes", 0) >= _RESTART_BYTES
        if "peak_bytes" not in row:
            self.stop()
        return row | {"version": self.start_status["version"]}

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
        self.start_status = self._wait(_STARTUP, _STARTUP)

    def _wait(self, first: float, each: float) -> dict[str, Any]:
        """Wait for the child's next row, or report the limit that the child exceeded.

        The child has `first` seconds for its first message, and `each` seconds after every tick.
        """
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
        """Kill the child, and every program that it has started."""
        if self.process is None:
            return
        if self.process.is_alive():
            with suppress(psutil.Error):
                child = psutil.Process(self.process.pid)
                child.suspend()  # Otherwise it could start another program in the meantime.
                worker.kill_descendants(child)
            self.process.kill()
            self.process.join()
        self.pipe.close()
        self.process, self.needs_restart = None, False
