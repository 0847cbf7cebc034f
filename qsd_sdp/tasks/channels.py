"""Tell channels apart in one use. Chiribella et al., doi:10.1103/PhysRevLett.101.180501.

With the Choi matrices J_x = sum_ij |i><j| (x) Phi_x(|i><j|),

    maximise  sum_x p_x Tr[T^x J_x]   such that   T^x >= 0,  sum_x T^x = tau (x) I,  Tr tau = 1
"""

from collections.abc import Iterable

import numpy as np

from qsd_sdp.core.task_program import Probed, TaskProgram
from qsd_sdp.ensemble import Ensemble, Labels, Priors
from qsd_sdp.inputs.channels import choi_states
from qsd_sdp.tasks.general import GeneralTask


class Channels(GeneralTask):
    """The greatest probability of guessing which channel acted on half of a probe.

    Each channel is a list of Kraus operators, a unitary, or a channel of QuTiP or Qiskit. The
    result's ``probe`` is a ket on reference (x) input, and its ``povm`` acts on reference (x)
    output.

    Examples
    --------
    >>> from qsd_sdp import solve
    >>> damping = [[[1, 0], [0, 0.8]], [[0, 0.6], [0, 0]]]
    >>> round(solve(Channels([[np.eye(2)], damping])).value, 7)
    0.68
    """

    name = "channels"
    quantity = "probability of a right guess"
    _accepts_reductions = False

    def __init__(
        self, channels: Iterable[object], priors: Priors = None, *, labels: Labels = None
    ) -> None:
        states, self._inputs = choi_states(channels)
        super().__init__(Ensemble(states, priors, labels=labels))

    def formulate(self) -> TaskProgram:
        # Each J_x is the ensemble's state times the dimension of the input.
        rewards = self._inputs * np.diag(self.ensemble.priors)
        return self._program(rewards, Probed(inputs=self._inputs))

    def __repr__(self) -> str:
        outputs = self.ensemble.dim // self._inputs
        return f"Channels({len(self.ensemble)} from dimension {self._inputs} to {outputs})"
