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
from qsd_sdp.core.clock import Clock, TimeIsUp, clock_in_force, paced, require_time, watching
from qsd_sdp.core.costs import EIGENVALUES, product_operations, require_time_for
from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.core.tolerances import TOUCH, rounding_allowance
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import SolveError
from qsd_sdp.solving.rewards import solve_rewards

# Above qubits, the solves aim at this relative duality gap, which determines sigma to about 1e-6.
# In high dimensions they aim at a multiple of the verifier's rounding allowance, if that is larger.
_GAP = 1e-12
_ROUNDING_ALLOWANCES = 8
# An effect with a larger trace is clearly not zero, since this is a hundred times sqrt(_GAP).
_MIN_TRACE = 1e-4
# The bonus b of `_settle_touching`, as a fraction of P_guess. The trace that it measures has one
# error of order _GAP / b and another of order b, and this value balances the two.
_BONUS = 1e-6
_MAX_ROUNDS = 12  # Each round with a bonus settles at least one state.
# For `_is_dominated`: the least 1 - c, the cap on a candidate's weight over the tested state's, and
# how many of the heaviest states are candidates.
_DOMINANCE_MARGIN = 1e-6
_MAX_WEIGHT_RATIO = 1000
_MAX_CANDIDATES = 256


class Role(StrEnum):
    """A state's part in the optimal measurements, as `classify` defines it.

    Each role equals its text: "guessable", "nearly-guessable", "unguessable" or "undecided".
    """

    GUESSABLE = "guessable"
    NEARLY_GUESSABLE = "nearly-guessable"
    UNGUESSABLE = "unguessable"
    UNDECIDED = "undecided"


# An array of roles holds these codes, which are positions in `Role`.
_GUESSABLE, _NEARLY, _UNGUESSABLE, _UNDECIDED = range(len(Role))


def classify(ensemble: Ensemble) -> list[Role]:
    """Give each state's role.

    A state is *guessable* if some optimal POVM gives it a non-zero effect, *unguessable* if
    sigma - rho_x has no kernel, and *nearly-guessable* otherwise. Above qubits, roles refer to the
    span of the states, and a state is *undecided* if the solves are not accurate enough to tell.

    Examples
    --------
    >>> [str(role) for role in classify(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 0, -1]]))]
    ['guessable', 'nearly-guessable', 'guessable']
    """
    return classify_within(ensemble, Clock())


def classify_within(ensemble: Ensemble, clock: Clock) -> list[Role]:
    """Like `classify`, but a state that is not settled within the time limit stays undecided."""
    if contents_of(ensemble).dim == 2:
        codes = _qubit_roles(contents_of(ensemble).states)
    else:
        codes = np.full(len(ensemble), _UNDECIDED)
        with suppress(TimeIsUp), watching(clock):
            require_time()
            codes = _roles_in_span(contents_of(ensemble).states)
    roles: list[Role] = np.array(list(Role), dtype=object)[codes].tolist()
    return roles


def _roles_in_span(states: Operators) -> Array:
    codes: Array = np.full(len(states), _UNGUESSABLE)
    sent = np.flatnonzero(states.weights > 0)
    require_time_for(EIGENVALUES * product_operations(states.data))
    inside, _ = states.take(sent).in_span()
    codes[sent] = _qubit_roles(inside) if inside.dim == 2 else _general_roles(inside)

    # A solve cannot tell which effect covers a direction in which sigma is tiny, but the test for
    # dominance can. Removing the dominated states leaves sigma unchanged, and a new solve without
    # them may be accurate enough to settle the other states.
    touching = np.flatnonzero(codes[sent] != _UNGUESSABLE).tolist()
    try:
        dominated = [sent[x] for x in paced(touching) if _is_dominated(inside, x)]
    except TimeIsUp:  # Any state that touches sigma might still have proved to be dominated.
        codes[sent[touching]] = _UNDECIDED
        return codes
    codes[dominated] = _UNGUESSABLE
    if dominated and (codes == _UNDECIDED).any():
        others = np.setdiff1d(sent, dominated)
        with suppress(TimeIsUp):
            codes[others] = _roles_in_span(states.take(others))
    return codes


def _is_dominated(states: Operators, y: int) -> bool:
    """Whether rho_y <= c rho_x for another state and some c < 1.

    Then sigma - rho_y >= (1 - c) sigma, which has no kernel on the span, however small the
    eigenvalues of sigma are. Thermal states need this test, because of their long tails.
    """
    (rho,) = states.matrices(np.array([y]))
    weight = states.weights[y]
    heavier = np.flatnonzero(states.weights * (1 - _DOMINANCE_MARGIN) >= weight)
    candidates = heavier[np.argsort(-states.weights[heavier])][:_MAX_CANDIDATES]
    # Cap each candidate's weight, since more weight would only add rounding error.
    weights = np.minimum(
        (1 - _DOMINANCE_MARGIN) * states.weights[candidates], _MAX_WEIGHT_RATIO * weight
    )
    differences = weights[:, None, None] * states.expand(states.data[candidates]) - rho
    noise = rounding_allowance(states.dim, 1) * weights
    possible = np.einsum("xii->xi", differences).real.min(axis=1) >= -noise
    return bool((np.linalg.eigvalsh(differences[possible])[:, 0] >= -noise[possible]).any())


def _qubit_roles(states: Operators) -> Array:
    priors = states.weights
    ball = enclosing_ball(states.centers, priors)
    t = float(ball.radius)
    offsets = states.centers - ball.center
    distances = np.sqrt(np.einsum("xi,xi->x", offsets, offsets))
    least_eigenvalues = (t - priors - distances) / 2
    touching = np.flatnonzero(least_eigenvalues <= TOUCH * t)
    codes: Array = np.full(len(states), _UNGUESSABLE, dtype=np.int8)
    codes[touching] = _GUESSABLE
    advantage = t - float(priors.max())
    # If guessing without measuring is optimal, every state that touches sigma is guessable.
    if advantage <= 4 * TOUCH * t:
        return codes

    def directions(rows: Array) -> Array:
        return np.asarray(offsets[rows] / distances[rows, None])

    # The directions are known to within this angle: tilting the shortest offset by it changes the
    # score by no more than the error of the enclosing ball.
    tilt = 2 * math.sqrt(SLACK * t / advantage)
    traces = ball.weights * distances[ball.support]
    support = ball.support[traces > tilt * traces.sum()]
    usable = can_carry_weight(directions(touching), directions(support), tilt)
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
        return np.asarray(np.einsum("xii->x", self.effects).real > _MIN_TRACE)


def _optimum(rewards: Operators) -> _Optimum:
    """Solve to the smallest duality gap that can be verified, but no further than `_GAP`."""
    require_time()
    floor = _ROUNDING_ALLOWANCES * rounding_allowance(rewards.dim, len(rewards))
    found = solve_rewards(rewards, tol=max(_GAP, floor), time_limit=clock_in_force().seconds_left())
    return _Optimum(
        lower=found.lower,
        upper=found.upper,
        sigma=found.sigma,
        support=found.support,
        effects=found.witness.full_effects(),
    )


def _general_roles(states: Operators) -> Array:
    codes: Array = np.full(len(states), _UNDECIDED)
    # If a solve fails or time runs out, the states not yet settled stay undecided.
    with suppress(SolveError, TimeIsUp):
        best = _optimum(states)
        slack = _slacks(states, best.sigma) / best.upper
        codes[slack > TOUCH + math.sqrt(1 - best.lower / best.upper)] = _UNGUESSABLE
        used = best.support[best.used]
        codes[used[slack[used] <= TOUCH]] = _GUESSABLE
        if (codes == _UNDECIDED).any():
            # A state that touches sigma but has a zero effect makes the problem degenerate, and
            # sigma inaccurate. Solving for only the states in use gives the same sigma more
            # accurately.
            sharp = _optimum(states.take(used))
            slack = _slacks(states, sharp.sigma) / best.upper
            if slack.min() >= -TOUCH:
                touching = np.flatnonzero((codes == _UNDECIDED) & (slack <= TOUCH))
                _settle_touching(states, best, touching, codes)
    return codes


def _slacks(states: Operators, sigma: Array) -> Array:
    """The least eigenvalue of each sigma - rho_x."""
    differences = (sigma - states.matrices(rows) for rows in paced(states.chunks()))
    return np.concatenate([np.linalg.eigvalsh(block)[:, 0] for block in differences])


def _settle_touching(states: Operators, best: _Optimum, unsettled: Array, codes: Array) -> None:
    """Decide whether states that touch sigma are guessable, and write their roles to `codes`.

    Add a bonus b I to each unsettled state. P_guess then rises by at least b times the total trace
    that an optimal POVM can give their effects. If P_guess hardly rises, they are all
    nearly-guessable. Otherwise the states that the new optimum uses are guessable, provided that
    its POVM is still optimal without the bonus.
    """
    bonus = _BONUS * best.upper
    in_use = best.effects[best.used]
    for _ in range(_MAX_ROUNDS):
        unsettled = unsettled[codes[unsettled] == _UNDECIDED]
        if len(unsettled) == 0:
            return
        if np.linalg.matrix_rank(in_use.reshape(len(in_use), -1), tol=_MIN_TRACE) == states.dim**2:
            # The effects in use span all Hermitian matrices, so a small change of their weights
            # makes room for any other effect.
            codes[unsettled] = _GUESSABLE
            return
        rho = states.matrices(np.concatenate([unsettled, np.flatnonzero(codes == _GUESSABLE)]))
        raised = rho.copy()
        raised[: len(unsettled)] += bonus * np.eye(states.dim)
        found = _optimum(Matrices.of(raised))
        if (found.upper - best.lower) / bonus <= _MIN_TRACE:
            codes[unsettled] = _NEARLY
            return
        gained = found.support[found.used & (found.support < len(unsettled))]
        loss = best.upper - np.einsum("xij,xji->", found.effects, rho[found.support]).real
        if len(gained) == 0 or loss > bonus * _MIN_TRACE / 4:
            return
        codes[unsettled[gained]] = _GUESSABLE
        in_use = np.concatenate([in_use, found.effects[found.used]])
