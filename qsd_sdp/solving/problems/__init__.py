"""The one place that tells an ensemble from a task, and one kind of program from the other.

Everything above this package handles a `Problem`, and does not ask which kind it has.
"""

from typing import cast

from qsd_sdp.ensemble import Ensemble
from qsd_sdp.solving.problems.base import Custom, Problem
from qsd_sdp.solving.problems.compact import CompactProblem
from qsd_sdp.solving.problems.general import GeneralProblem
from qsd_sdp.tasks import Task
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.tasks.minimum_error import MinimumError

__all__ = ["Custom", "Problem", "pose"]


def pose(given: Ensemble | Task) -> Problem:
    """An `Ensemble` alone asks for minimum error. Anything else that is no task is refused."""
    match given:
        case GeneralTask():
            return GeneralProblem(given)
        case MinimumError():
            return CompactProblem(given)
        case _:
            return CompactProblem(MinimumError(cast(Ensemble, given)))
