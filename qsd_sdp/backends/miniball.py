"""Qubit discrimination as the smallest ball that encloses a set of balls.

State x is the ball of radius p_x around r_x. The smallest ball that contains them all, of radius t
around s, is the optimal sigma.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from qsd_geometric.pivoting import Basis
from qsd_geometric.sampling import improving_bases
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core import bloch
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Answer


def propose(rewards: Operators, request: Request) -> Iterator[Proposal]:
    for basis, covering_radius, optimal in improving_bases(rewards.centers, rewards.weights):
        gap = 0.0 if optimal else 1 - float(basis.radius) / covering_radius
        yield Proposal(partial(_answer, basis, covering_radius), gap)


def _answer(basis: Basis, t: float) -> Answer:
    support, rows = zip(*sorted(zip(basis.members, _effect_rows(basis), strict=True)), strict=True)
    operators = bloch.to_matrices([*rows, (t, *map(float, basis.center))])
    total_trace = sum([trace for trace, *_ in rows])
    effects = operators[:-1] * (2 / total_trace)
    return Answer(support=np.array(support), effects=effects, sigma=operators[-1])


def _effect_rows(basis: Basis) -> list[tuple[float, ...]]:
    """E^x is proportional to weight_x (|v_x| I + v_x.pauli), where v_x = r_x - s."""
    if len(basis.members) == 1:
        return [(1.0, 0.0, 0.0, 0.0)]
    # Measure positions from the centre that has the largest weight, and recompute s from them. The
    # effects then sum to I even when the v_x are far smaller than the rounding error of s.
    weights = list(map(float, basis.weights))
    ox, oy, oz, _ = map(float, basis.balls[weights.index(max(weights))])
    edges = [(float(x) - ox, float(y) - oy, float(z) - oz) for x, y, z, _ in basis.balls]
    sx = sy = sz = 0.0
    for w, (x, y, z) in zip(weights, edges, strict=True):
        sx += w * x
        sy += w * y
        sz += w * z
    pairs = zip(weights, edges, strict=True)
    vectors = [(w * (x - sx), w * (y - sy), w * (z - sz)) for w, (x, y, z) in pairs]
    return [(math.hypot(*vector), *vector) for vector in vectors]
