"""A task, together with the verifier and the result that suit its program."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from qsd_sdp.core.clock import Clock
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.inputs.bases import OurBasis
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.solving.plan import AnyRun
from qsd_sdp.solving.run import Run
from qsd_sdp.tasks import Task
from qsd_sdp.verification import Verification

#: A user's own back end. It returns (povm, sigma), where sigma may be None.
Custom = Callable[[Ensemble], tuple[Iterable[Numeric], Numeric | None]]
#: A user's effects, in any container that we read.
GivenPovm = Iterable[Numeric]
#: A user's dual variables by name. It is empty if none were given.
GivenDual = Mapping[str, Numeric]


class Problem(ABC):
    task: Task

    @property
    def basis(self) -> OurBasis | None:
        """The basis of a POVM and a sigma, if it is our choice and not the user's."""
        return OurBasis.of(contents_of(self.task.ensemble))

    def recording_basis(self, run: Run[Any]) -> Run[Any]:
        """The same run, with a result that says in which basis its operators are written."""
        if (basis := self.basis) is None:
            return run
        return replace(
            run, conclude=lambda *answer: replace(run.conclude(*answer), basis=basis.kets)
        )

    @abstractmethod
    def runs(
        self, backend: str | Custom, solver: str | None, tol: float | None, clock: Clock
    ) -> list[AnyRun]:
        """What `solve` tries, in order. Nothing is solved yet."""

    @abstractmethod
    def verify(
        self, povm: GivenPovm | None, sigma: Numeric | None, dual: GivenDual, tol: float
    ) -> Verification:
        """Judge a user's answer. What it lacks of a certificate may come from a solve."""

    @abstractmethod
    def compared(self, verdict: Verification, povm: GivenPovm, tol: float) -> Verification:
        """The verdict on a valid POVM, with how its score compares with the optimum."""


def name_of(backend: Custom) -> str:
    return str(getattr(backend, "__name__", type(backend).__name__))
