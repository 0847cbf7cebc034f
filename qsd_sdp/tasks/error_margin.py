"""Err at most so often. Hayashi, Hashimoto and Horibe, doi:10.1103/PhysRevA.78.012333.

maximise  sum_x p_x Tr[E^x rho_x]   such that   sum over x != y of p_x Tr[E^y rho_x] <= margin
"""

from qsd_sdp.core.task_program import Budget, TaskProgram
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.tasks.base import Remark
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.tasks.unambiguous import impossibility, right_and_wrong, right_guesses, wrong_guesses


class ErrorMargin(GeneralTask):
    """The greatest probability of a right guess, when a wrong one has probability <= `margin`."""

    name = "error-margin"
    quantity = "probability of a right guess"

    def __init__(self, ensemble: Ensemble, margin: Numeric) -> None:
        super().__init__(ensemble)
        #: Internal: the margin as it was stated, of which `margin` is the double.
        self.stated_margin = read_parameter("margin", margin, 0, 1)
        self.margin = self.stated_margin.value

    @property
    def jumps_at_zero_prior(self) -> bool:
        return self.stated_margin.is_zero

    def formulate(self) -> TaskProgram:
        priors = self.ensemble.priors
        if self.stated_margin.is_zero:  # No finite multiplier enforces that, so use kernels.
            return self._avoiding(*right_and_wrong(len(priors)), spare=len(priors), name="no_error")
        usage = wrong_guesses(priors)
        at_most = Budget(name="margin", usage=usage, limit=self.margin, spare=len(priors))
        return self._program(right_guesses(priors), at_most)

    def remarks(self) -> list[Remark]:
        return impossibility(self.program) + super().remarks()
