"""Guess well whatever is sent. D'Ariano, Sacchi and Kahn, doi:10.1103/PhysRevA.72.032310.

    maximise  the least of the Tr[E^x rho_x]

That is also the least P_guess over all priors.
"""

import numpy as np

from qsd_sdp.core.task_program import TaskProgram, WorstCase
from qsd_sdp.tasks.base import Task


class Minimax(Task):
    """The greatest worst-case probability of a right guess. The priors play no part."""

    name = "minimax"
    quantity = "worst-case probability of a right guess"

    def _state(self) -> TaskProgram:
        return self._program(np.eye(len(self.ensemble)), WorstCase())
