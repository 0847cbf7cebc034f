"""What a contestant returns for one instance."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

STAGES = ("build", "solve", "verify")


class Missing(Exception):
    """The contestant is not installed."""


@dataclass
class Attempt:
    value: Any = None
    povm: Any = None
    sigma: Any = None
    #: Whether the solver itself reported success.
    claimed: bool = True
    #: The `Solution` of one of our contestants. It is judged in its compact form, because its full
    #: POVM may not fit in memory.
    solution: Any = None
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(STAGES, 0.0))

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - start
