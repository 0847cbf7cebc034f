"""Err at most so often. Hayashi, Hashimoto and Horibe, doi:10.1103/PhysRevA.78.012333.

maximise  sum_x p_x Tr[E^x rho_x]   such that   sum over x != y of p_x Tr[E^y rho_x] <= margin
"""

from qsd_sdp.core.task_program import Budget, TaskProgram
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.tasks.base import Remark
from qsd_sdp.tasks.general import GeneralTask
from qsd_sdp.tasks.unambiguous import impossibility, no_wrong_guess, right_guesses, wrong_guesses


class ErrorMargin(GeneralTask):
    """The greatest probability of a right guess, when a wrong one has probability <= `margin`."""

    name = "error-margin"
    quantity = "probability of a right guess"

    def __init__(self, ensemble: Ensemble, margin: Numeric) -> None:
        super().__init__(ensemble)
        self.margin = read_parameter("margin", margin, 0, 1).value

    @property
    def jumps_at_zero_prior(self) -> bool:
        return self.margin == 0

    def formulate(self) -> TaskProgram:
        priors = self.ensemble.priors
        if self.margin == 0:  # No finite multiplier enforces a limit of 0, so use kernels.
            return self._program(
                right_guesses(priors), no_wrong_guess(self._reduced_states, priors)
            )
        usage = wrong_guesses(priors)
        at_most = Budget(name="margin", usage=usage, limit=self.margin, spare=len(priors))
        return self._program(right_guesses(priors), at_most)

    def remarks(self) -> list[Remark]:
        return impossibility(self.program) + super().remarks()
