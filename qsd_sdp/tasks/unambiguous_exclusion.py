"""Never exclude the state that was sent. Bandyopadhyay et al., doi:10.1103/PhysRevA.89.022336.

maximise  sum over x and y of  p_x Tr[E^y rho_x]   such that   p_x Tr[E^x rho_x] = 0
"""

import numpy as np

from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.tasks.base import Task, and_inconclusive
from qsd_sdp.tasks.kernels import avoiding


class UnambiguousExclusion(Task):
    """The greatest probability of a conclusive outcome, when no exclusion may be wrong."""

    name = "unambiguous-exclusion"
    quantity = "probability of a conclusive outcome"

    def _state(self) -> TaskProgram:
        priors = self.ensemble.priors
        inside, _ = self._span
        conclusive = and_inconclusive(np.tile(priors, (len(priors), 1)))
        wrong = and_inconclusive(np.diag(priors))
        return self._program(
            conclusive, avoiding(inside, wrong, spare=len(priors), name="no_error")
        )
