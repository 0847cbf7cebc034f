"""Abstain at a fixed rate. Chefles and Barnett, J. Mod. Opt. 45, 1295.

    maximise  sum_x p_x Tr[E^x rho_x]   such that   sum_x p_x Tr[E^? rho_x] >= rate

Some optimal POVM meets the rate exactly, because a surplus of E^? could be given to a guess.
"""

import numpy as np

from qsd_sdp.core.task_program import Budget, TaskProgram
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.tasks.unambiguous import right_guesses


class InconclusiveRate(GeneralTask):
    """The greatest probability of a right guess, when a share `rate` is inconclusive."""

    name = "inconclusive-rate"
    quantity = "probability of a right guess"

    def __init__(self, ensemble: Ensemble, rate: Numeric) -> None:
        super().__init__(ensemble)
        #: Internal: the rate as it was stated, of which `rate` is the double.
        self.stated_rate = read_parameter("rate", rate, 0, 1)
        self.rate = self.stated_rate.value

    def formulate(self) -> TaskProgram:
        priors = self.ensemble.priors
        abstaining = np.vstack([np.zeros((len(priors), len(priors))), priors])
        at_least = Budget(name="rate", usage=-abstaining, limit=-self.rate, spare=len(priors))
        return self._program(right_guesses(priors), at_least)
