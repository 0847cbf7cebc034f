"""Guess well whatever is sent. D'Ariano, Sacchi and Kahn, doi:10.1103/PhysRevA.72.032310.

    maximise  the least of the Tr[E^x rho_x]

That is also the least P_guess over all priors.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.task_program import TaskProgram, WorstCase
from qsd_sdp.tasks.general import GeneralTask


class Minimax(GeneralTask):
    """The greatest worst-case probability of a right guess. The priors play no part."""

    name = "minimax"
    quantity = "worst-case probability of a right guess"

    def formulate(self) -> TaskProgram:
        return self._program(np.eye(len(self.ensemble)), WorstCase())

    def result_attributes(self, multipliers: Sequence[Array]) -> dict[str, Any]:
        return {"worst_priors": read_only(multipliers[0])}
