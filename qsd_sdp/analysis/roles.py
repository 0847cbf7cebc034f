"""`classify`: can an optimal measurement ever guess this state?

See docs/mathematics.md for the tolerances.
"""

import math
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from qsd_geometric import enclosing_ball
from qsd_geometric.contact import can_carry_weight
from qsd_geometric.tangent import SLACK
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.core.tolerances import TOUCH, rounding_allowance
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import SolveError
from qsd_sdp.solving.solve import solve_rewards

_GAP = 1e-12  # The solves above qubits aim for this, which fixes sigma to its square root.
_ABOVE_ROUNDING = 8  # In high dimensions they aim for this many rounding allowances instead.
_WEIGHT = 1e-4  # A trace that such a gap cannot explain: a hundred times that square root.
_BONUS = 1e-6  # Against P_guess. It weighs the error _GAP / _BONUS against one of its own order.
_STRICTLY = 1e-6  # A state dominates another if it does so with this share to spare.
_HEAVIEST = 1000  # It is tried with at most this many times the other's weight.
_RIVALS = 256  # So many of the heaviest states are tried.
_ROUNDS = 12  # Each round with a bonus settles at least one state.


class Role(StrEnum):
    """A state's part in the optimal measurements, as `classify` defines it.

    Each role equals its text: "guessable", "nearly-guessable", "unguessable" or "undecided".
    """

    GUESSABLE = "guessable"
    NEARLY_GUESSABLE = "nearly-guessable"
    UNGUESSABLE = "unguessable"
    UNDECIDED = "undecided"


# Arrays of roles hold their places in `Role`.
_GUESSABLE, _NEARLY, _UNGUESSABLE, _UNDECIDED = range(len(Role))


def classify(ensemble: Ensemble) -> list[Role]:
    """Give each state's role.

    A state is *guessable* if some optimal POVM gives it a non-zero effect, *unguessable* if
    sigma - rho_x has no kernel, and *nearly-guessable* otherwise. Above qubits, roles refer to the
    span of the states, and one that the accuracy reached cannot settle is *undecided*.

    Examples
    --------
    >>> [str(role) for role in classify(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 0, -1]]))]
    ['guessable', 'nearly-guessable', 'guessable']
    """
    states = contents_of(ensemble).states
    codes = _qubit_roles(states) if states.dim == 2 else _roles_in_span(states)
    roles: list[Role] = np.array(list(Role), dtype=object)[codes].tolist()
    return roles


def _roles_in_span(states: Operators) -> Array:
    codes: Array = np.full(len(states), _UNGUESSABLE)
    sent = np.flatnonzero(states.weights > 0)
    inside, _ = states.take(sent).in_span()
    codes[sent] = _qubit_roles(inside) if inside.dim == 2 else _general_roles(inside)

    # A solve cannot tell who gets a direction in which sigma is tiny, but this argument can.
    # Without the dominated states sigma is the same, and may be sharp enough to settle the rest.
    touching = np.flatnonzero(codes[sent] != _UNGUESSABLE).tolist()
    dominated = [sent[x] for x in touching if _is_dominated(inside, x)]
    codes[dominated] = _UNGUESSABLE
    if dominated and (codes == _UNDECIDED).any():
        others = np.setdiff1d(sent, dominated)
        codes[others] = _roles_in_span(states.take(others))
    return codes


def _is_dominated(states: Operators, y: int) -> bool:
    """Whether rho_y <= c rho_x for another state and some c < 1.

    Then sigma - rho_y >= (1 - c) sigma, which has no kernel on the span, however small the
    eigenvalues of sigma are. That is what the tail of a thermal state needs.
    """
    (rho,) = states.matrices(np.array([y]))
    weight = states.weights[y]
    heavier = np.flatnonzero(states.weights * (1 - _STRICTLY) >= weight)
    rivals = heavier[np.argsort(-states.weights[heavier])][:_RIVALS]
    # A rival much heavier than need be would only bring its own rounding in.
    weights = np.minimum((1 - _STRICTLY) * states.weights[rivals], _HEAVIEST * weight)
    differences = weights[:, None, None] * states.expand(states.data[rivals]) - rho
    noise = rounding_allowance(states.dim, 1) * weights
    possible = np.einsum("xii->xi", differences).real.min(axis=1) >= -noise
    return bool((np.linalg.eigvalsh(differences[possible])[:, 0] >= -noise[possible]).any())


def _qubit_roles(states: Operators) -> Array:
    priors = states.weights
    ball = enclosing_ball(states.centers, priors)
    t = float(ball.radius)
    arrows = states.centers - ball.center
    distances = np.sqrt(np.einsum("xi,xi->x", arrows, arrows))
    least_eigenvalues = (t - priors - distances) / 2
    touching = np.flatnonzero(least_eigenvalues <= TOUCH * t)
    codes: Array = np.full(len(states), _UNGUESSABLE, dtype=np.int8)
    codes[touching] = _GUESSABLE
    advantage = t - float(priors.max())
    if advantage <= 4 * TOUCH * t:  # Just guessing is optimal, and so is using any kernel.
        return codes

    def directions(rows: Array) -> Array:
        return np.asarray(arrows[rows] / distances[rows, None])

    # Tilting the shortest arrow by this angle changes the score by no more than the ball's error.
    tilt = 2 * math.sqrt(SLACK * t / advantage)
    traces = ball.weights * distances[ball.support]
    holding = ball.support[traces > tilt * traces.sum()]
    usable = can_carry_weight(directions(touching), directions(holding), tilt)
    codes[touching[~usable]] = _NEARLY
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


def _optimum(rewards: Operators) -> _Optimum:
    """A tight verified solve."""
    floor = _ABOVE_ROUNDING * rounding_allowance(rewards.dim, len(rewards))
    found = solve_rewards(rewards, tol=max(_GAP, floor))
    return _Optimum(
        lower=found.lower,
        upper=found.upper,
        sigma=found.sigma,
        support=found.support,
        effects=found.witness.full_effects(),
    )


def _general_roles(states: Operators) -> Array:
    codes: Array = np.full(len(states), _UNDECIDED)
    with suppress(SolveError):  # What is settled stays settled, and the rest is undecided.
        best = _optimum(states)
        slack = _slacks(states, best.sigma) / best.upper
        codes[slack > TOUCH + math.sqrt(1 - best.lower / best.upper)] = _UNGUESSABLE
        used = best.support[best.used]
        codes[used[slack[used] <= TOUCH]] = _GUESSABLE
        if (codes == _UNDECIDED).any():
            # A state that touches without weight blurs sigma. Without it, sigma is sharp.
            sharp = _optimum(states.take(used))
            slack = _slacks(states, sharp.sigma) / best.upper
            if slack.min() >= -TOUCH:
                touching = np.flatnonzero((codes == _UNDECIDED) & (slack <= TOUCH))
                _settle_touching(states, best, touching, codes)
    return codes


def _slacks(states: Operators, sigma: Array) -> Array:
    """The least eigenvalue of each sigma - rho_x."""
    differences = (sigma - states.matrices(rows) for rows in states.blocks())
    return np.concatenate([np.linalg.eigvalsh(block)[:, 0] for block in differences])


def _settle_touching(states: Operators, best: _Optimum, unsettled: Array, codes: Array) -> None:
    """Add a bonus b I to the unsettled states.

    P_guess then rises by at least b times any trace they could get.
    """
    bonus = _BONUS * best.upper
    in_use = best.effects[best.used]
    for _ in range(_ROUNDS):
        unsettled = unsettled[codes[unsettled] == _UNDECIDED]
        if len(unsettled) == 0:
            return
        if np.linalg.matrix_rank(in_use.reshape(len(in_use), -1), tol=_WEIGHT) == states.dim**2:
            codes[unsettled] = _GUESSABLE  # The effects in use can make room for any other.
            return
        rho = states.matrices(np.concatenate([unsettled, np.flatnonzero(codes == _GUESSABLE)]))
        raised = rho.copy()
        raised[: len(unsettled)] += bonus * np.eye(states.dim)
        found = _optimum(Matrices.of(raised))
        if (found.upper - best.lower) / bonus <= _WEIGHT:
            codes[unsettled] = _NEARLY
            return
        gained = found.support[found.used & (found.support < len(unsettled))]
        loss = best.upper - np.einsum("xij,xji->", found.effects, rho[found.support]).real
        if len(gained) == 0 or loss > bonus * _WEIGHT / 4:
            return
        codes[unsettled[gained]] = _GUESSABLE
        in_use = np.concatenate([in_use, found.effects[found.used]])
