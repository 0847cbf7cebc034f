"""Name a state that was not sent. Bandyopadhyay et al., doi:10.1103/PhysRevA.89.022336.

minimise  sum_x p_x Tr[E^x rho_x]
"""

import numpy as np

from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.tasks.base import Task


class Exclusion(Task):
    """The least probability of naming the state that was sent.

    A positive ``lower`` shows that the states are not antidistinguishable. That they are is shown
    only up to ``upper``.
    """

    name = "exclusion"
    quantity = "probability of a wrong exclusion"

    def _state(self) -> TaskProgram:
        return self._program(-np.diag(self.ensemble.priors), is_cost=True, bounds=(-1.0, 0.0))
