"""Make each guess as sure as it can be. Croke et al., doi:10.1103/PhysRevLett.96.070401.

With rho = sum_x p_x rho_x, the best confidence c_x is the least c with c rho >= p_x rho_x. Then

    maximise  sum_x Tr[E^x rho]   such that   Tr[E^x (c_x rho - p_x rho_x)] = 0
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.inputs.stated.lazy import lazy
from qsd_sdp.tasks import ranks
from qsd_sdp.tasks.general import GeneralTask, and_inconclusive


class MaxConfidence(GeneralTask):
    """The greatest probability of a conclusive outcome, with each at its best confidence.

    A guess's confidence is the probability that it is right. A state of zero prior has none.
    """

    name = "max-confidence"
    quantity = "probability of a conclusive outcome"
    jumps_at_zero_prior = True

    def formulate(self) -> TaskProgram:
        priors, confidences = self._asked.weights, self._best.confidences
        assert confidences is not None
        rewards = and_inconclusive(np.tile(priors, (len(priors), 1)))
        forbidden = and_inconclusive(np.outer(confidences, priors) - np.diag(priors))
        return self._within(self._best, rewards, forbidden, spare=len(priors), name="confidence")

    def result_attributes(self, multipliers: Sequence[Array]) -> dict[str, Any]:
        best = self._best
        own = {"confidences": best.confidences, "confidence_error": best.confidence_error}
        return own | super().result_attributes(multipliers)

    @lazy
    def _asked(self) -> ranks.Question:
        count = len(self.ensemble)
        return self._question(np.ones((count + 1, count), dtype=bool), spare=count)

    @lazy
    def _best(self) -> ranks.Kernels:
        return ranks.most_confident(self._asked)
