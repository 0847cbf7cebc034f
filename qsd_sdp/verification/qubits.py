"""The conditions in Bloch coordinates, for any number of states and a few effects.

An effect is w I + e.pauli, with eigenvalues w - |e| and w + |e|. A state is (p I + r.pauli)/2, and
sigma is (t I + s.pauli)/2. Then Tr[E rho] = w p + e.r, and lambda_max(rho - sigma) = (p + |r - s| -
t)/2.
"""

import math
from collections.abc import Sequence

import numpy as np

from qsd_sdp.core import bloch
from qsd_sdp.core.compact import Answer, Array, States
from qsd_sdp.verification.measured import Measured

Four = Sequence[float]

_BLOCK = 16384
_FEW = 16  # Up to this many states, a Python loop is quicker than NumPy.


def measure(states: States, answer: Answer) -> Measured:
    found = Measured()
    sigma = chosen = None
    if answer.sigma is not None:
        half, skew = _coordinates(answer.sigma.tolist())
        sigma = [2 * value for value in half]
        found.residuals["sigma_hermitian"] = skew, None
    if answer.effects is not None:
        chosen = _measure_effects(states, answer.support, answer.effects, sigma, found)
        found.residuals["povm_only"] = worst = _excess(states, chosen)
    if sigma is not None:
        chosen = sigma
        found.residuals["sigma_feasible"] = worst = _excess(states, sigma)
    assert chosen is not None
    found.upper = chosen[0] + 2 * worst[0]
    found.sigma = bloch.to_matrices((found.upper, *chosen[1:]))
    return found


def _coordinates(matrix: Sequence[Sequence[complex]]) -> tuple[Four, float]:
    """(w, e) of the Hermitian part, and the Frobenius norm of the rest."""
    (a, b), (c, d) = matrix
    skew = math.hypot(a.imag, d.imag, abs(b - c.conjugate()) / math.sqrt(2))
    return ((a + d).real / 2, (b + c).real / 2, (c - b).imag / 2, (a - d).real / 2), skew


def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def _measure_effects(
    states: States, support: Array, given: Array, sigma: Four | None, found: Measured
) -> Four:
    """Record the POVM's conditions and the lower bound. Return (t, s) of sum_x E^x rho_x."""
    indices = support.tolist()

    def worst(residuals: Sequence[float]) -> tuple[float, int]:
        largest = max(residuals)
        return max(0.0, largest), indices[residuals.index(largest)]

    effects, skews = zip(*map(_coordinates, given.tolist()), strict=True)
    rho = [(states.priors.item(x), *states.centers[x].tolist()) for x in indices]
    scores = list(map(_dot, effects, rho))
    w, x, y, z = map(math.fsum, zip(*effects, strict=True))
    found.residuals["effects_hermitian"] = worst(skews)
    found.residuals["effects_positive"] = worst(
        [math.hypot(*effect[1:]) - effect[0] for effect in effects]
    )
    found.residuals["effects_complete"] = abs(w - 1) + math.hypot(x, y, z), None
    found.score = sum(scores)
    if sigma is not None:
        slack = [
            abs(_dot(effect, sigma) - score) for effect, score in zip(effects, scores, strict=True)
        ]
        found.residuals["complementary_slackness"] = worst(slack)

    povm = _repaired(effects)
    t = sx = sy = sz = 0.0
    for (w, x, y, z), (p, rx, ry, rz) in zip(povm or effects, rho, strict=True):
        t += w * p + x * rx + y * ry + z * rz
        sx, sy, sz = sx + w * rx + p * x, sy + w * ry + p * y, sz + w * rz + p * z
    if povm:
        found.effects, found.lower = 2 * bloch.to_matrices(povm), t
    return t, sx, sy, sz


def _repaired(effects: Sequence[Four]) -> list[Four] | None:
    """Clip each effect to be positive, then conjugate all by (sum E)^(-1/2) = a I + b.pauli."""
    clipped = []
    for w, x, y, z in effects:
        length = math.hypot(x, y, z)
        if w < length:
            w = max(0.0, w + length) / 2
            x, y, z = (x * w / length, y * w / length, z * w / length) if w else (0.0, 0.0, 0.0)
        clipped.append((w, x, y, z))
    w, x, y, z = map(sum, zip(*clipped, strict=True))
    length = math.hypot(x, y, z)
    if not w - length > max((w + length) / 8, 1e-100):
        return None
    high, low = (w + length) ** -0.5, (w - length) ** -0.5
    a, along = (high + low) / 2, (high - low) / (2 * length) if length else 0.0
    bx, by, bz = along * x, along * y, along * z
    bb = bx * bx + by * by + bz * bz
    povm: list[Four] = []
    for w, x, y, z in clipped:
        be = bx * x + by * y + bz * z
        own, turned = a * a - bb, 2 * (a * w + be)
        povm.append(
            (
                (a * a + bb) * w + 2 * a * be,
                own * x + turned * bx,
                own * y + turned * by,
                own * z + turned * bz,
            )
        )
    return povm


def _excess(states: States, sigma: Four) -> tuple[float, int]:
    """max(0, max_x lambda_max(rho_x - sigma)), and the state where it is reached."""
    t, sx, sy, sz = sigma
    if len(states) <= _FEW:
        rows = zip(states.centers.tolist(), states.priors.tolist(), strict=True)
        each = [math.hypot(x - sx, y - sy, z - sz) + p for (x, y, z), p in rows]
        return max(0.0, (max(each) - t) / 2), each.index(max(each))
    reach, state = -math.inf, 0
    for start in range(0, len(states), _BLOCK):
        r, p = states.centers[start : start + _BLOCK], states.priors[start : start + _BLOCK]
        reaches = np.sqrt((r[:, 0] - sx) ** 2 + (r[:, 1] - sy) ** 2 + (r[:, 2] - sz) ** 2) + p
        index = int(reaches.argmax())
        if reaches[index] > reach:
            reach, state = float(reaches[index]), start + index
    return max(0.0, (reach - t) / 2), state
