"""The least expected cost. Helstrom, Quantum Detection and Estimation Theory (1976), ch. IV.

minimise  sum over x and y of  costs[y][x] p_x Tr[E^y rho_x]
"""

import numpy as np

from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.tasks.general import GeneralTask, require_size

_SIZES = (1e-50, 1e50)  # Of the largest cost, so that products neither overflow nor vanish.


class Bayes(GeneralTask):
    """The least expected cost, where ``costs[guess][sent]`` may have any number of guesses.

    Examples
    --------
    >>> from qsd_sdp import ensembles, solve
    >>> round(solve(Bayes(ensembles.bb84(), [[0, 1, 0, 1], [1, 0, 1, 0]])).value, 9)
    0.146446609
    """

    name = "bayes"
    quantity = "expected cost"

    def __init__(self, ensemble: Ensemble, costs: Numeric) -> None:
        super().__init__(ensemble)
        try:
            values = to_numbers(costs).values
        except InputError as error:
            raise InputError(f"costs: {error}") from None
        if values.ndim != 2 or values.shape[1] != len(ensemble) or len(values) == 0:
            raise InputError(
                f"costs must have a row for each guess and {len(ensemble)} columns, one for each "
                f"state; got the shape {values.shape}"
            )
        if not np.isfinite(values).all() or values.imag.any():
            raise InputError("costs must be real and finite")
        if values.any() and not _SIZES[0] <= np.abs(values).max() <= _SIZES[1]:
            raise InputError(f"the largest cost must lie between {_SIZES[0]} and {_SIZES[1]}")
        require_size(len(values), 1)
        self.costs = values.real.copy()

    def formulate(self) -> TaskProgram:
        rewards = -self.costs * self.ensemble.priors
        # Nothing is worse than always guessing worst, or better than always guessing best.
        bounds = float(rewards.min(axis=0).sum()), float(rewards.max(axis=0).sum())
        guesses = [str(guess) for guess in range(len(rewards))]
        return self._program(rewards, is_cost=True, bounds=bounds, outcomes=guesses)
