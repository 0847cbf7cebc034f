"""Kets need only m unknowns: a primal-dual Newton method on one weight for each.

Put a_x = sqrt(p_x) psi_x and sigma(w) = (sum_x w_x a_x a_x^H)^(1/2). Then

    P_guess = max over w >= 0 of 2 Tr sigma - sum_x w_x,

which is concave. Its gradient is load_x - 1, where load_x = a_x^H sigma^-1 a_x. For every w, the
effects w_x sigma^-1 a_x a_x^H sigma^-1 are a POVM that scores sum_x w_x load_x^2, and max(load)
sigma is feasible. With the SVD U diag(s) V^H of the rows sqrt(w_x) a_x, none of this needs an
inverse, so almost dependent kets do no harm.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.linalg import cho_solve

from qsd_sdp.backends.native.polar import polar
from qsd_sdp.backends.native.schur_complement import factorise
from qsd_sdp.backends.protocol import Proposal
from qsd_sdp.core.algebra import adjoint, hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.program import Answer

_MAX_KETS = 4096  # Within this many, the Newton system takes under 1 GB.
_MAX_STEPS = 60  # Twenty are usual.
_MARGIN = 4  # Aiming this far below the tolerance leaves room for the verifier's rounding.
_ROUNDING = 1e-15  # A relative gap that no step can lower.
_LIGHTEST = 1e-30  # Against the largest: a ket with less weight could not change any score.
_TERMS = 1e-4  # Against the first: the least term of the Hessian's expansion that is kept.
_SHARE = 0.99  # A step goes this share of the way to the boundary.
_LEAST_CENTRING = 1e-3  # A step never aims to lower the gap by more than this factor.
_LEAST_SLACK = 0.1  # At the start, each 1 - load_x is taken to be at least this.


def applies(rewards: Operators) -> bool:
    """Wherever it applies, it was measured to be as quick as the ascent, or far quicker."""
    return isinstance(rewards, Kets) and len(rewards) <= _MAX_KETS


def propose(kets: Operators, tol: float) -> Iterator[Proposal]:
    """The kets must span their space."""
    scale = float(kets.weights.max())
    rows = np.sqrt(np.maximum(kets.weights / scale, _LIGHTEST))[:, None] * kets.data
    point = _Point(rows, np.ones(len(kets)))  # This is the square-root measurement.
    point = _Point(rows, point.weights * point.loads.max() ** 2)
    slacks = np.maximum(1 - point.loads, _LEAST_SLACK)
    for _ in range(_MAX_STEPS):
        gap = point.gap()
        if gap <= tol / _MARGIN:
            yield Proposal(partial(point.answer, scale, negligible=tol / len(kets)), gap)
        yield Proposal(partial(point.answer, scale), _MARGIN * gap)
        if gap < _ROUNDING:
            return
        try:
            weights, slacks = _step(point, slacks)
        except np.linalg.LinAlgError:
            return
        point = _Point(rows, weights)


class _Point:
    def __init__(self, rows: Array, weights: Array) -> None:
        self.weights = weights
        scaled = np.sqrt(weights)[:, None] * rows
        self.left, self.singular, self.right = np.linalg.svd(scaled, full_matrices=False)
        self.loads = np.abs(self.left) ** 2 @ self.singular / weights

    def gap(self) -> float:
        """Between the POVM's score and the feasible sigma's trace, relatively."""
        upper = self.loads.max() * self.singular.sum()
        return float(1 - self.weights @ self.loads**2 / upper)

    def hessian(self) -> Array:
        """Minus the Hessian, in the variables dw/w.

        It is sum_ij conj(U_xi) U_xj U_yi conj(U_yj) s_i s_j / (s_i + s_j). The matrix
        sqrt(s_i s_j)/(s_i + s_j) has low numerical rank, and each of its eigenvectors gives one
        term that is a plain product, squared entry by entry.
        """
        s = np.maximum(self.singular, _ROUNDING**2)
        roots = np.sqrt(s)
        sizes, terms = np.linalg.eigh(np.outer(roots, roots) / (s[:, None] + s))
        kept = sizes > _TERMS * sizes[-1]
        hessian = np.zeros((len(self.weights),) * 2)
        back = adjoint(self.left)
        for size, term in zip(sizes[kept], terms.T[kept], strict=True):
            product = (self.left * (term * roots)) @ back
            hessian += size * (product * product.conj()).real
        return hessian

    def answer(self, scale: float, negligible: float = 0.0) -> Answer:
        """Effects with a trace below `negligible` are left out, and the rest made complete."""
        rows = self.left @ self.right
        support = np.flatnonzero(np.linalg.norm(rows, axis=1) ** 2 > negligible)
        if len(support) < len(rows):
            rows = polar(rows[support])
        sigma = hermitian((self.right.T * self.singular) @ self.right.conj())
        return Answer(support=support, effects=rows, sigma=scale * self.loads.max() * sigma)


def _step(point: _Point, slacks: Array) -> tuple[Array, Array]:
    """Towards load + slack = 1 and weight times slack = mu. Returns both anew."""
    weights = point.weights
    products = weights * slacks
    system = point.hessian()
    system[np.diag_indices(len(weights))] += products
    factor = factorise(system)

    def direction(target: Array) -> tuple[Array, Array]:
        """The relative changes of the weights and of the slacks, for products of `target`."""
        growth = cho_solve(factor, weights * (point.loads - 1) + target, check_finite=False)
        return growth, target / products - 1 - growth

    def reach(change: Array) -> float:
        return float(min(1, _SHARE / max(-change.min(), _SHARE)))

    # Predictor: aim straight at products of zero, and see how far that can go.
    growth, slack_growth = direction(np.zeros_like(weights))
    reached = products * (1 + reach(growth) * growth) * (1 + reach(slack_growth) * slack_growth)
    centring = max((reached.sum() / products.sum()) ** 2, _LEAST_CENTRING)

    # Corrector: aim at the central path, less the second-order term that the predictor left out.
    second_order = products * reach(growth) * growth * reach(slack_growth) * slack_growth
    growth, slack_growth = direction(centring * products.mean() - second_order)
    return weights * (1 + reach(growth) * growth), slacks * (1 + reach(slack_growth) * slack_growth)
