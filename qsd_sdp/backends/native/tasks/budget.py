"""The interior-point method for a budget, such as a margin or a rate.

    maximise sum_y <C_y, E^y>  such that  sum_y E^y = I  and  sum_y <U_y, E^y> + s = room

The U_y >= 0 are the operators that use the budget, less the spare outcome's, and s >= 0 is the part
of the budget that is left. The dual slacks are sigma + l U_y - C_y, and the multiplier l. So the
Schur complement is that of minimum error, bordered by one row and one column for l. For a direct
sum, each piece has its own sigma and its own block of the Schur complement.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qsd_sdp.backends.native.predictor_corrector import Blocks, Iterate
from qsd_sdp.backends.native.schur_complement import SchurComplement
from qsd_sdp.backends.native.tasks.pieces import Pieces
from qsd_sdp.backends.native.tasks.safeguarded import SafeguardedProgram
from qsd_sdp.core.task_program import Budget, TaskAnswer, TaskProgram

_START_FACTOR = 1.5  # Sigma starts as this factor times a feasible multiple of I.


class WithinBudget(SafeguardedProgram):
    """The primal blocks are the pieces' effects and s. The dual blocks are their sigmas and l."""

    def __init__(self, program: TaskProgram, budget: Budget, pieces: Pieces) -> None:
        self._pieces, self._spare = pieces, budget.spare
        self._spare_usage = pieces.operators(budget.usage[budget.spare])
        self._usage = pieces.operators(budget.usage - budget.usage[budget.spare])
        self._room = budget.safe_room
        identities = [np.eye(states.shape[1], dtype=states.dtype) for states in pieces.states]
        self.objective = [*pieces.operators(program.rewards), np.zeros((1, 1, 1))]
        self.right_side = [*identities, np.array([self._room])]

    def start(self) -> Iterate:
        """Guess at random so rarely that half of the budget is left, and otherwise abstain."""
        rewards, identities = self.objective[:-1], self.right_side[:-1]
        count = len(rewards[0])
        guessing = [np.array([identity / count] * count) for identity in identities]
        share = self._room / max(2 * self._used(guessing), self._room)
        effects = [share * povm for povm in guessing]
        for povm, identity in zip(effects, identities, strict=True):
            povm[self._spare] += (1 - share) * identity
        left = np.full((1, 1, 1), self._room - self._used(effects))
        level = _START_FACTOR * max(np.linalg.eigvalsh(stack).max() for stack in rewards)
        sigmas = [level * identity for identity in identities]
        return Iterate([*effects, left], [*sigmas, np.array([level / self._room])])

    def constraint_map(self, primal: Blocks) -> Blocks:
        *effects, left = primal
        return [*(povm.sum(axis=0) for povm in effects), self._used(effects) + left.ravel()]

    def adjoint_map(self, dual: Blocks) -> Blocks:
        *sigmas, multiplier = dual
        pairs = zip(sigmas, self._usage, strict=True)
        return [*(sigma + multiplier * usage for sigma, usage in pairs), multiplier[:, None, None]]

    def schur_solver(self, scalings: Blocks) -> Callable[[Blocks], Blocks]:
        """Eliminate sigma, whose block is H. The border is b = sum_y W_y U_y W_y, and v = H^-1 b.

        What is left for l is <U, W U W> - <b, v> + w_s^2. The first two terms nearly cancel, so
        they are computed as the one positive term <U - v, W (U - v) W>.
        """
        *matrices, number = scalings
        systems = list(map(SchurComplement, matrices))
        borders, solved, pivot = [], [], number.item() ** 2
        for system, w, usage in zip(systems, matrices, self._usage, strict=True):
            borders.append((w @ usage @ w).sum(axis=0))
            solved.append(system.solve(borders[-1]))
            rest = usage - solved[-1]
            pivot += np.vdot(rest, w @ rest @ w).real

        def solve(rhs: Blocks) -> Blocks:
            sigmas = list(map(SchurComplement.solve, systems, rhs))
            multiplier = (rhs[-1] - sum(map(np.vdot, borders, sigmas)).real) / pivot
            pairs = zip(sigmas, solved, strict=True)
            return [*(sigma - multiplier * column for sigma, column in pairs), multiplier]

        return solve

    def answer(self, iterate: Iterate) -> TaskAnswer:
        """The task's usage is U_y + A for the spare outcome's A, so its sigma is ours minus l A."""
        *sigmas, (multiplier,) = iterate.dual
        pairs = zip(sigmas, self._spare_usage, strict=True)
        shifted = [sigma - multiplier * usage for sigma, usage in pairs]
        joined = self._pieces.joined(iterate.primal[:-1], shifted)
        return replace(joined, multipliers=[np.array(multiplier)])

    def _used(self, effects: Blocks) -> float:
        return float(sum(map(np.vdot, self._usage, effects)).real)
