"""Sigma is the smallest ball, of radius t around s, that holds each of radius p_x around r_x."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from qsd_geometric.pivoting import Basis
from qsd_geometric.sampling import improving_bases
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core import bloch
from qsd_sdp.core.compact import Answer, States


def propose(states: States, request: Request) -> Iterator[Proposal]:
    for basis, reach, optimal in improving_bases(states.centers, states.priors):
        yield Proposal(
            partial(_answer, basis, reach), 0.0 if optimal else 1 - float(basis.radius) / reach
        )


def _answer(basis: Basis, t: float) -> Answer:
    """E^x is proportional to weight_x (|v_x| I + v_x.pauli), where v_x = r_x - s."""
    members = sorted(zip(basis.members, map(float, basis.weights), basis.balls, strict=True))
    rows = [(1.0, 0.0, 0.0, 0.0)]
    if len(members) > 1:
        # Work from the heaviest centre, not from the rounded s: the effects then sum to I however
        # small the v_x are against s.
        ox, oy, oz, _ = map(float, max(members, key=lambda member: member[1])[2])
        edges = [(w, float(x) - ox, float(y) - oy, float(z) - oz) for _, w, (x, y, z, _) in members]
        sx, sy, sz = (sum([edge[0] * edge[k] for edge in edges]) for k in (1, 2, 3))
        arrows = [(w * (x - sx), w * (y - sy), w * (z - sz)) for w, x, y, z in edges]
        rows = [(math.hypot(*arrow), *arrow) for arrow in arrows]
    operators = bloch.to_matrices([*rows, (t, *map(float, basis.center))])
    effects = operators[:-1] * (2 / sum([row[0] for row in rows]))
    return Answer(np.array([member[0] for member in members]), effects, operators[-1])
