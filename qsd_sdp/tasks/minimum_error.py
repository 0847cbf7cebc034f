"""Guess the state as often as possible. Holevo, J. Multivariate Anal. 3, 337 (1973).

maximise  sum_x p_x Tr[E^x rho_x]
"""

from collections.abc import Sequence

from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Program
from qsd_sdp.core.quantity import P_GUESS
from qsd_sdp.tasks.base import Task


class MinimumError(Task):
    """The question that an `Ensemble` alone asks. Its value is P_guess."""

    name = "minimum-error"
    quantity = P_GUESS.name
    wording = P_GUESS
    has_error_interval = True
    has_roles = True

    @property
    def program(self) -> Program:
        """Guessing x earns the state x times its prior. Copies are multiplied out for this."""
        return Program(
            rewards=self.states,
            ceiling=1.0,
            labels=self._contents.labels,
            representation_error=self._contents.representation_error,
        )

    @property
    def states(self) -> Operators:
        return self._contents.states

    @property
    def outcomes(self) -> Sequence[str]:
        return self.ensemble.labels

    def scale_at(self, upper: float) -> float:
        """P_guess can be as small as 1/m, so an error in it is judged against itself."""
        return upper
