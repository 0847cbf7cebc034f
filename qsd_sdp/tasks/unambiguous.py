"""Never guess wrong. Chefles, Phys. Lett. A 239, 339.

maximise  sum_x p_x Tr[E^x rho_x]   such that   p_x Tr[E^y rho_x] = 0 for x != y
"""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Supports, TaskProgram
from qsd_sdp.physics.copies import pure_kets
from qsd_sdp.tasks.base import Remark
from qsd_sdp.tasks.general import GeneralTask, and_inconclusive

_LIKE_NOISE = 1e-3  # A singular value below this is more likely noise than meant.


class Unambiguous(GeneralTask):
    """The greatest probability of a guess, when no guess may be wrong.

    A state of zero prior is never sent, so it restricts nothing.

    Examples
    --------
    >>> from qsd_sdp import Ensemble, solve
    >>> round(solve(Unambiguous(Ensemble([[1, 0], [0.6, 0.8]]))).value, 8)
    0.4
    """

    name = "unambiguous"
    quantity = "probability of a right guess"
    jumps_at_zero_prior = True

    def formulate(self) -> TaskProgram:
        count = len(self.ensemble)
        return self._avoiding(*right_and_wrong(count), spare=count, name="no_error")

    def remarks(self) -> list[Remark]:
        return impossibility(self.program) + super().remarks()


def right_guesses(priors: Array) -> Array:
    return and_inconclusive(np.diag(priors))


def wrong_guesses(priors: Array) -> Array:
    return and_inconclusive(priors - np.diag(priors))


def right_and_wrong(count: int) -> tuple[Array, Array]:
    """For each outcome and each state, whether it is a right guess, and whether a wrong one."""
    is_right = np.eye(count, dtype=bool)
    return and_inconclusive(is_right), and_inconclusive(~is_right)


def impossibility(program: TaskProgram) -> list[Remark]:
    """The remark that every kernel is empty, so that no guess can be made."""
    supports = program.restriction
    if not isinstance(supports, Supports) or supports.bases:
        return []
    text = (
        "no guess can be free of error, because each state lies in the span of the others. Any "
        "noise can cause that; allow a small error margin, as in ErrorMargin(ensemble, 1e-3) or "
        "--task error-margin:margin=1e-3"
    )
    looks_noisy = pure_kets(program.inside) is None or supports.ranks.least_kept < _LIKE_NOISE
    return [Remark(text, urgent=looks_noisy)]
