"""Ways out of a stall of the ascent. Factors are (m, k, n) blocks B_x with E^x = B_x^H B_x."""

import numpy as np

from qsd_sdp.backends.native.algebra import adjoint, ket_violations, polar
from qsd_sdp.core.compact import Array, States

_PARTNERS = 8  # Each effect trades with those it overlaps most.


def revive(states: States, factors: Array, sigma: Array, violated: Array) -> Array:
    """Give weight where a state sticks out above sigma: the ascent cannot grow a zero."""
    seed = 1e-2
    if states.form == "ket":
        weak = violated & (np.linalg.norm(factors, axis=(1, 2)) < seed)
        rows = seed * ket_violations(states, sigma)[1].conj()[:, None, :]
        return polar(np.where(weak[:, None, None], rows, factors))
    rows = np.zeros_like(factors[:, :1])
    rows[violated] = seed * adjoint(np.linalg.eigh(states.weighted(violated) - sigma)[1][:, :, -1:])
    return polar(np.concatenate([factors, rows], axis=1))


def exchange(states: States, factors: Array) -> Array:
    """Split E^x + E^y between x and y by Helstrom's rule, for pair after pair.

    No split lowers the score. Weight moves in one go however small the advantage is, where the
    ascent would need steps in inverse proportion to it.
    """

    def score(rows: Array, x: int) -> Array:
        seen = rows @ states.data[x]
        matrix = np.outer(seen, seen.conj()) if states.form == "ket" else seen @ adjoint(rows)
        weighted: Array = states.priors[x] * matrix
        return weighted

    blocks = list(factors)
    for x, y in _neighbours(states, factors):
        rows = np.vstack([blocks[x], blocks[y]])
        if len(rows) > rows.shape[1]:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))
        advantage, vectors = np.linalg.eigh(score(rows, y) - score(rows, x))
        # Two kets have one direction each, even where rounding gives both eigenvalues one sign.
        split = 1 if states.form == "ket" else int((advantage < 0).sum())
        blocks[x], blocks[y] = np.split(adjoint(vectors) @ rows, [split])
    result = np.zeros((len(blocks), max(map(len, blocks)), factors.shape[2]), dtype=factors.dtype)
    for target, block in zip(result, blocks, strict=True):
        target[: len(block)] = block
    return result


def _neighbours(states: States, factors: Array) -> list[tuple[int, int]]:
    """Pairs (x, y) in which rho_y would score well on E^x, the most alike last."""
    live = np.flatnonzero(np.linalg.norm(factors, axis=(1, 2)) > 1e-4)
    scores: dict[tuple[int, int], float] = {}
    flat = states.data.reshape(len(states), -1)
    for x in live.tolist():
        if states.form == "ket":
            gains = states.priors * np.abs(flat @ factors[x, 0]) ** 2
        else:
            gains = states.priors * (flat @ (factors[x].T @ factors[x].conj()).reshape(-1)).real
        for y in np.argsort(-gains)[: _PARTNERS + 1].tolist():
            if y != x and gains[y] > 0:
                scores[min(x, y), max(x, y)] = float(gains[y] / max(gains[x], gains[y]))
    return sorted(scores, key=scores.__getitem__)
