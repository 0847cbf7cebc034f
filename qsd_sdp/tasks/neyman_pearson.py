"""The most powerful test. Helstrom, Quantum Detection and Estimation Theory (1976), ch. IV.

maximise  Tr[E^1 rho_1]   such that   Tr[E^1 rho_0] <= size
"""

import numpy as np

from qsd_sdp.core.task_program import Budget, TaskProgram
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.tasks.general import GeneralTask


class NeymanPearson(GeneralTask):
    """The greatest probability of detecting the second of two states.

    `size` bounds the probability of a false alarm on the first. The priors play no part.
    """

    name = "neyman-pearson"
    quantity = "power"

    def __init__(self, ensemble: Ensemble, size: Numeric) -> None:
        super().__init__(ensemble)
        if len(ensemble) != 2:
            raise InputError(f"a Neyman-Pearson test is between two states, not {len(ensemble):,}")
        #: Internal: the size as it was stated, of which `size` is the double.
        self.stated_size = read_parameter("size", size, 0, 1)
        self.size = self.stated_size.value

    def formulate(self) -> TaskProgram:
        detection = np.array([[0.0, 0.0], [0.0, 1.0]])
        false_alarm = np.array([[0.0, 0.0], [1.0, 0.0]])
        if self.stated_size.is_zero:  # No finite multiplier enforces that, so use kernels.
            return self._avoiding(
                detection > 0, false_alarm > 0, spare=0, name="size", uses_priors=False
            )
        at_most = Budget(name="size", usage=false_alarm, limit=self.size, spare=0)
        return self._program(detection, at_most)
