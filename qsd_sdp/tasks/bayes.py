"""The least expected cost. Helstrom, Quantum Detection and Estimation Theory (1976), ch. IV.

minimise  sum over x and y of  costs[y][x] p_x Tr[E^y rho_x]
"""

import math
from dataclasses import replace

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import TaskProgram
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.conversion import Numeric, to_numbers
from qsd_sdp.inputs.parameters.values import double_and_sign
from qsd_sdp.tasks.general import GeneralTask, require_size

_SIZES = (1e-50, 1e50)  # Of the largest cost, so that products neither overflow nor vanish.
_HUGE = 100  # A cost counts as huge if it is this many times larger than another.
_ROUNDINGS = 16  # An expected cost is off by at most this many rounding errors.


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
            numbers = to_numbers(costs)
        except InputError as error:
            raise InputError(f"costs: {error}") from None
        values = numbers.values
        if numbers.exact is not None:
            doubles = [double_and_sign(entry)[0] for entry in numbers.exact.flat]
            values = np.reshape(doubles, values.shape)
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
        #: Internal: the entries as they were stated, of which `costs` holds the doubles.
        self.stated_costs = numbers.entries()
        self.costs = values.real.copy()

    def formulate(self) -> TaskProgram:
        rewards = -self.costs * self.ensemble.priors
        candidates = _without_forbidden_guesses(rewards)
        # One can always make the guess that is best without measuring, and nothing is better than
        # knowing the state.
        blind, informed = rewards[rewards.sum(axis=1).argmax()], rewards.max(axis=0)
        program = self._program(
            rewards,
            is_cost=True,
            bounds=(_sum_rounded(blind, towards=-1), _sum_rounded(informed, towards=1)),
            outcomes=[str(guess) for guess in range(len(rewards))],
        )
        return replace(
            program,
            scale=float(np.abs(rewards[candidates]).max(axis=0).sum()) or 1.0,
            candidates=candidates if len(candidates) < len(rewards) else None,
        )

    def scale_at(self, upper: float) -> float:
        """The size of the costs, unless some are huge compared with what is at stake.

        A huge cost is the usual way to forbid a guess, and it must not hide the ordinary ones. The
        regret of a cost is its excess over the least cost for the same state. What is at stake is
        the expected regret, or the least positive regret if that is larger.
        """
        sent = self.costs[:, self.ensemble.priors > 0]
        regrets = sent - sent.min(axis=0)
        expected_regret = upper - self.program.as_value(self.program.ceiling)
        at_stake = max(expected_regret, float(regrets[regrets > 0].min(initial=np.inf)))
        return at_stake if self.program.scale > _HUGE * at_stake else self.program.scale


def _without_forbidden_guesses(rewards: Array) -> Array:
    """The indices of all guesses but the huge ones that are never better than an ordinary one."""
    sizes = np.abs(rewards).sum(axis=1)
    is_huge = sizes > _HUGE * sizes[sizes > 0].min(initial=np.inf)
    kept = list(np.flatnonzero(~is_huge))
    for guess in sorted(np.flatnonzero(is_huge), key=lambda guess: sizes[guess]):
        if not (rewards[kept] >= rewards[guess]).all(axis=1).any():
            kept.append(guess)
    return np.sort(kept)


def _sum_rounded(terms: Array, *, towards: int) -> float:
    """A bound on the exact sum. Each term is a rounded product of a rounded cost and prior."""
    return math.fsum(terms) + towards * _ROUNDINGS * EPS * math.fsum(np.abs(terms))
