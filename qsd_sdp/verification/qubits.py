"""The conditions in Bloch coordinates, for any number of states and a few effects.

An effect is w I + e.pauli, with eigenvalues w - |e| and w + |e|. A reward is (p I + r.pauli)/2,
and sigma is (t I + s.pauli)/2. Then

    Tr[E rho] = w p + e.r,    lambda_max(rho - sigma) = (p + |r - s| - t)/2.

The effects are handled as plain floats, because NumPy's overhead would be most of a small solve.
"""

import math
from collections.abc import Sequence

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.program import Answer
from qsd_sdp.verification.algebra import REPAIRABLE, SMALLEST, from_pauli
from qsd_sdp.verification.measured import Measured, Residual
from qsd_sdp.verification.reading import ReadRewards

#: The four Bloch coordinates of an effect (w, e), a reward (p, r) or sigma (t, s).
Four = Sequence[float]

_FEW_STATES = 16  # Up to here, a Python loop is quicker than NumPy.
_FEW_EFFECTS = 32  # Beyond this, the loops over the effects are slower than the matrix path.


def applies(rewards: ReadRewards, answer: Answer) -> bool:
    effects = answer.effects
    few = effects is None or (effects.ndim == 3 and len(effects) <= _FEW_EFFECTS)
    return rewards.dim == 2 and few


def measure(rewards: ReadRewards, answer: Answer) -> Measured:
    found = Measured()
    balls = _balls(rewards, slice(None)) if len(rewards) <= _FEW_STATES else None
    sigma = None
    if answer.sigma is not None:
        half, skew = _coordinates(answer.sigma.tolist())
        sigma = [2 * value for value in half]
        found.residuals["sigma_hermitian"] = Residual(skew)

    # The operators that must lie above every rho_x, by the name of their check. The last one gives
    # the upper bound.
    covers: dict[str, Four] = {}
    if answer.effects is not None:
        support = answer.support.tolist()
        rho = _balls(rewards, answer.support) if balls is None else [balls[x] for x in support]
        covers["povm_only"] = _measure_effects(rho, support, answer.effects, sigma, found)
    if sigma is not None:
        covers["sigma_feasible"] = sigma
    operators = list(covers.values())
    if balls is None:
        excesses = _excesses_by_scan(rewards, operators)
    else:
        excesses = [_excess(balls, operator) for operator in operators]
    found.residuals.update(zip(covers, excesses, strict=True))

    t, *s = operators[-1]
    found.upper = t + 2 * excesses[-1].size
    found.sigma = from_pauli(np.array([value / 2 for value in (found.upper, *s)]))[0]
    return found


def _balls(rewards: ReadRewards, rows: Array | slice) -> list[Four]:
    """(p, r) for these states."""
    pairs = zip(rewards.weights[rows].tolist(), rewards.bloch_vectors(rows).tolist(), strict=True)
    return [(p, p * x, p * y, p * z) for p, (x, y, z) in pairs]


def _coordinates(matrix: Sequence[Sequence[complex]]) -> tuple[Four, float]:
    """(w, e) of the Hermitian part, and the Frobenius norm of the rest."""
    (a, b), (c, d) = matrix
    skew = math.hypot(a.imag, d.imag, abs(b - c.conjugate()) / math.sqrt(2))
    return ((a + d).real / 2, (b + c).real / 2, (c - b).imag / 2, (a - d).real / 2), skew


def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def _measure_effects(
    rho: list[Four], support: list[int], given: Array, sigma: Four | None, found: Measured
) -> Four:
    """Record the POVM's conditions and the lower bound. Return (t, s) of sum_x E^x rho_x."""

    def worst(residuals: Sequence[float]) -> Residual:
        largest = max(residuals)
        return Residual(max(0.0, largest), support[residuals.index(largest)])

    effects, skews = zip(*map(_coordinates, given.tolist()), strict=True)
    scores = list(map(_dot, effects, rho))
    w, x, y, z = map(math.fsum, zip(*effects, strict=True))
    found.residuals["effects_hermitian"] = worst(skews)
    found.residuals["effects_positive"] = worst([math.hypot(*e) - w for w, *e in effects])
    found.residuals["effects_complete"] = Residual(abs(w - 1) + math.hypot(x, y, z))
    found.score = sum(scores)
    if sigma is not None:
        pairs = zip(effects, scores, strict=True)
        slack = [abs(_dot(effect, sigma) - score) for effect, score in pairs]
        found.residuals["complementary_slackness"] = worst(slack)

    povm = _completed([_clipped(effect) for effect in effects])
    t = sx = sy = sz = 0.0
    for (w, x, y, z), (p, rx, ry, rz) in zip(povm or effects, rho, strict=True):
        t += w * p + x * rx + y * ry + z * rz
        sx += w * rx + p * x
        sy += w * ry + p * y
        sz += w * rz + p * z
    if povm:
        found.effects = from_pauli(np.array(povm))
        found.lower = t
    return t, sx, sy, sz


def _clipped(effect: Four) -> Four:
    """The effect without its negative eigenvalues."""
    w, x, y, z = effect
    length = math.hypot(x, y, z)
    if w >= length:
        return effect
    half = (w + length) / 2
    if half <= 0:
        return 0.0, 0.0, 0.0, 0.0
    return half, x * half / length, y * half / length, z * half / length


def _completed(effects: Sequence[Four]) -> list[Four] | None:
    """Conjugate the effects by R = (sum E)^(-1/2) = a I + b.pauli, so that they sum to I.

    For E = w I + e.pauli, the product R E R has the coordinates

        w' = (a^2 + |b|^2) w + 2 a b.e,    e' = (a^2 - |b|^2) e + 2 (a w + b.e) b.
    """
    w, x, y, z = map(math.fsum, zip(*effects, strict=True))
    length = math.hypot(x, y, z)
    if not w - length > max((w + length) / REPAIRABLE, SMALLEST):
        return None
    high = (w + length) ** -0.5
    low = (w - length) ** -0.5
    a = (high + low) / 2
    along = (high - low) / (2 * length) if length else 0.0
    bx, by, bz = along * x, along * y, along * z
    bb = bx * bx + by * by + bz * bz
    povm: list[Four] = []
    for w, x, y, z in effects:
        be = bx * x + by * y + bz * z
        along_e = a * a - bb
        along_b = 2 * (a * w + be)
        e = (along_e * x + along_b * bx, along_e * y + along_b * by, along_e * z + along_b * bz)
        povm.append(((a * a + bb) * w + 2 * a * be, *e))
    return povm


def _excess(balls: list[Four], sigma: Four) -> Residual:
    """max(0, max_x lambda_max(rho_x - sigma)), and the state where it is reached."""
    t, sx, sy, sz = sigma
    enclosing_radii = [math.hypot(x - sx, y - sy, z - sz) + p for p, x, y, z in balls]
    radius = max(enclosing_radii)
    return Residual(max(0.0, (radius - t) / 2), enclosing_radii.index(radius))


def _excesses_by_scan(rewards: ReadRewards, operators: list[Four]) -> list[Residual]:
    """`_excess` for many states and several operators, in one pass over the states."""
    largest = [Residual(-math.inf)] * len(operators)
    for rows in rewards.chunks():
        p = rewards.weights[rows]
        x, y, z = (p * column for column in rewards.bloch_vectors(rows).T)
        for k, (t, sx, sy, sz) in enumerate(operators):
            enclosing_radii = np.sqrt((x - sx) ** 2 + (y - sy) ** 2 + (z - sz) ** 2) + p
            index = int(enclosing_radii.argmax())
            excess = (float(enclosing_radii[index]) - t) / 2
            if excess > largest[k].size:
                largest[k] = Residual(excess, rows.start + index)
    return [Residual(max(0.0, size), state) for size, state in largest]
