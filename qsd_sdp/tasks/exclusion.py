"""Name a state that was not sent. Bandyopadhyay et al., doi:10.1103/PhysRevA.89.022336.

With the least error:  minimise  sum_x p_x Tr[E^x rho_x]
Without error:  maximise  sum over x and y of  p_x Tr[E^y rho_x]  such that  p_x Tr[E^x rho_x] = 0
"""

import numpy as np

from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.tasks.general import GeneralTask, and_inconclusive


class Exclusion(GeneralTask):
    """The least probability of naming the state that was sent.

    A positive ``lower`` shows that the states are not antidistinguishable. That they are is shown
    only up to ``upper``.
    """

    name = "exclusion"
    quantity = "probability of a wrong exclusion"

    def formulate(self) -> TaskProgram:
        return self._program(-np.diag(self.ensemble.priors), is_cost=True, bounds=(-1.0, 0.0))


class UnambiguousExclusion(GeneralTask):
    """The greatest probability of a conclusive outcome, when no exclusion may be wrong."""

    name = "unambiguous-exclusion"
    quantity = "probability of a conclusive outcome"
    jumps_at_zero_prior = True

    def formulate(self) -> TaskProgram:
        count = len(self.ensemble)
        conclusive = and_inconclusive(np.ones((count, count), dtype=bool))
        wrong = and_inconclusive(np.eye(count, dtype=bool))
        return self._avoiding(conclusive, wrong, spare=count, name="no_error")
