"""The questions that can be asked about an ensemble, one module each.

`solve`, `solve_many`, `verify`, `cross_check` and `check_formula` take a task wherever they take
an `Ensemble`, which alone asks for minimum error.
"""

from qsd_sdp.tasks.base import Task
from qsd_sdp.tasks.bayes import Bayes
from qsd_sdp.tasks.channels import Channels
from qsd_sdp.tasks.error_margin import ErrorMargin
from qsd_sdp.tasks.exclusion import Exclusion, UnambiguousExclusion
from qsd_sdp.tasks.inconclusive_rate import InconclusiveRate
from qsd_sdp.tasks.max_confidence import MaxConfidence
from qsd_sdp.tasks.minimax import Minimax
from qsd_sdp.tasks.neyman_pearson import NeymanPearson
from qsd_sdp.tasks.ppt import PPT
from qsd_sdp.tasks.unambiguous import Unambiguous

__all__ = [
    "PPT",
    "Bayes",
    "Channels",
    "ErrorMargin",
    "Exclusion",
    "InconclusiveRate",
    "MaxConfidence",
    "Minimax",
    "NeymanPearson",
    "Task",
    "Unambiguous",
    "UnambiguousExclusion",
]

#: By their names on the command line. Minimum error, the default, is not among them.
TASKS: dict[str, type[Task]] = {
    task.name: task
    for task in (
        Bayes,
        Exclusion,
        Unambiguous,
        UnambiguousExclusion,
        MaxConfidence,
        InconclusiveRate,
        ErrorMargin,
        NeymanPearson,
        Minimax,
        PPT,
        Channels,
    )
}
