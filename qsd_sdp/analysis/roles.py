"""`classify`: can an optimal measurement ever guess this state?

See docs/mathematics.md for the tolerances.
"""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from qsd_geometric import enclosing_ball
from qsd_geometric.contact import can_carry_weight
from qsd_geometric.tangent import SLACK
from qsd_sdp.backends.span import restrict
from qsd_sdp.core.compact import Array, States
from qsd_sdp.core.tolerances import TOUCH, rounding_allowance
from qsd_sdp.ensemble import Ensemble, checked
from qsd_sdp.errors import SolveError
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.solving.run import solve

_GAP = 1e-12  # The solves above qubits aim for this, which fixes sigma to its square root.
_WEIGHT = 1e-4  # A trace that such a gap cannot explain: a hundred times that square root.
# Against P_guess. It weighs the error _GAP / _BONUS against one of the order of _BONUS.
_BONUS = 1e-6
_ROUNDS = 12


class Role(StrEnum):
    """A state's part in the optimal measurements."""

    GUESSABLE = "guessable"
    NEARLY_GUESSABLE = "nearly-guessable"
    UNGUESSABLE = "unguessable"
    UNDECIDED = "undecided"


_GUESSABLE, _NEARLY, _UNGUESSABLE, _UNDECIDED = range(4)


def classify(ensemble: Ensemble) -> list[Role]:
    """Give each state's role.

    A state is *guessable* if some optimal POVM gives it a non-zero effect, *unguessable* if sigma -
    rho_x has no kernel, and *nearly-guessable* otherwise. Above qubits, roles refer to the span of
    the states, and one that the accuracy reached cannot settle is *undecided*.

    Examples
    --------
    >>> [str(role) for role in classify(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 0, -1]]))]
    ['guessable', 'nearly-guessable', 'guessable']
    """
    states = checked(ensemble)._states
    if states.dim == 2:
        codes = _qubit_roles(states)
    else:
        sent = states.priors > 0
        inside, _ = restrict(States(states.form, states.data[sent], states.priors[sent]))
        codes = np.full(len(states), _UNGUESSABLE)
        codes[sent] = _qubit_roles(inside) if inside.dim == 2 else _general_roles(inside)
    roles: list[Role] = np.array(list(Role), dtype=object)[codes].tolist()
    return roles


def _qubit_roles(states: States) -> Array:
    centers, priors = states.centers, states.priors
    ball = enclosing_ball(centers, priors)
    t, arrows = float(ball.radius), centers - ball.center
    distances = np.sqrt(np.einsum("xi,xi->x", arrows, arrows))
    touching = np.flatnonzero(t - priors - distances <= 2 * TOUCH * t)
    codes: Array = np.full(len(states), _UNGUESSABLE, dtype=np.int8)
    codes[touching] = _GUESSABLE
    advantage = t - float(priors.max())
    if advantage > 4 * TOUCH * t:  # Otherwise just guessing is optimal, and so is using any kernel.
        # Tilting the shortest arrow by this angle changes the score by no more than the ball's own
        # error.
        tol = 2 * math.sqrt(SLACK * t / advantage)
        traces = ball.weights * distances[ball.support]
        holding = ball.support[traces > tol * traces.sum()]
        directions, held = (arrows[rows] / distances[rows, None] for rows in (touching, holding))
        codes[touching[~can_carry_weight(directions, held, tol)]] = _NEARLY
    return codes


class _Optimum(NamedTuple):
    lower: float
    upper: float
    sigma: Array
    support: Array
    effects: Array

    @property
    def used(self) -> Array:
        """Which of the effects are clearly not zero."""
        return np.asarray(np.einsum("xii->x", self.effects).real > _WEIGHT)


def _optimum(states: States) -> _Optimum:
    """A tight verified solve, in the units of `states`, whose priors need not sum to 1."""
    total = float(states.priors.sum())
    ensemble = Ensemble._of(
        Contents(States(states.form, states.data, states.priors / total), None, None)
    )
    found = solve(
        ensemble, "native", tol=max(_GAP, 8 * rounding_allowance(states.dim, len(states)))
    )
    effects = found._answer.full_effects()
    return _Optimum(
        total * found.lower, total * found.upper, total * found.sigma, found.support, effects
    )


def _general_roles(states: States) -> Array:
    codes: Array = np.full(len(states), _UNDECIDED)
    try:
        best = _optimum(states)
        slack = _slacks(states, best.sigma) / best.upper
        codes[slack > TOUCH + math.sqrt(1 - best.lower / best.upper)] = _UNGUESSABLE
        used = best.support[best.used]
        codes[used[slack[used] <= TOUCH]] = _GUESSABLE
        if (codes == _UNDECIDED).any():
            # A state that touches without weight blurs sigma. Without it, sigma is sharp enough to
            # tell.
            sharp = _optimum(States(states.form, states.data[used], states.priors[used]))
            slack = _slacks(states, sharp.sigma) / best.upper
            if slack.min() >= -TOUCH:
                _settle_touching(
                    states, best, np.flatnonzero((codes == _UNDECIDED) & (slack <= TOUCH)), codes
                )
    except SolveError:
        pass  # What is settled stays settled, and the rest is undecided.
    return codes


def _slacks(states: States, sigma: Array) -> Array:
    return np.concatenate(
        [np.linalg.eigvalsh(sigma - rho)[:, 0] for rho in states.weighted_blocks()]
    )


def _settle_touching(states: States, best: _Optimum, open_: Array, codes: Array) -> None:
    """Add a bonus b I to the open states.

    P_guess then rises by at least b times any trace they could get.
    """
    bonus, effects = _BONUS * best.upper, best.effects[best.used]
    for _ in range(_ROUNDS):
        open_ = open_[codes[open_] == _UNDECIDED]
        if len(open_) == 0:
            return
        if np.linalg.matrix_rank(effects.reshape(len(effects), -1), tol=_WEIGHT) == states.dim**2:
            codes[open_] = _GUESSABLE  # The effects in use can make room for any other.
            return
        members = np.concatenate([open_, np.flatnonzero(codes == _GUESSABLE)])
        rho = states.weighted(members)
        raised = rho + bonus * (np.arange(len(members)) < len(open_))[:, None, None] * np.eye(
            states.dim
        )
        traces = np.einsum("xii->x", raised).real
        found = _optimum(States("matrix", raised / traces[:, None, None], traces))
        if (found.upper - best.lower) / bonus <= _WEIGHT:
            codes[open_] = _NEARLY
            return
        gained = found.support[found.used & (found.support < len(open_))]
        loss = best.upper - np.einsum("xij,xji->", found.effects, rho[found.support]).real
        if len(gained) == 0 or loss > bonus * _WEIGHT / 4:
            return
        codes[open_[gained]] = _GUESSABLE
        effects = np.concatenate([effects, found.effects[found.used]])
