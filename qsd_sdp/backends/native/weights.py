"""A primal-dual Newton method for kets, whose only unknowns are one weight for each ket.

Put a_x = sqrt(p_x) psi_x and sigma(w) = (sum_x w_x a_x a_x^H)^(1/2). Then

    P_guess = max over w >= 0 of 2 Tr sigma - sum_x w_x,

and the function is concave. Its gradient is load_x - 1, where the load of a ket is defined as
load_x = a_x^H sigma^-1 a_x. Every w gives a certificate: the effects w_x sigma^-1 a_x a_x^H
sigma^-1 are a POVM that scores sum_x w_x load_x^2, and max(load) sigma is feasible. All of this is
computed from the SVD U diag(s) V^H of the matrix with rows sqrt(w_x) a_x. No inverse is needed, so
almost dependent kets do no harm.

These POVMs are the weighted square-root measurements of Mochon, Phys. Rev. A 73, 032328 (2006). The
steps follow Mehrotra, SIAM J. Optim. 2, 575 (1992).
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
from qsd_sdp.core.costs import SVD, product_operations, require_time_for
from qsd_sdp.core.forms import Kets, Operators
from qsd_sdp.core.program import Answer

_MAX_KETS = 4096  # Up to this many kets, the Newton system takes under 1 GB.
_MAX_STEPS = 60  # A solve usually takes about twenty steps.
_MARGIN = 4  # Aiming this far below the tolerance leaves room for the verifier's rounding.
_ROUNDING_LEVEL = 1e-15  # No step can lower a relative duality gap of this size.
# Priors are raised to this fraction of the largest, which is too little to change any score.
_MIN_RELATIVE_PRIOR = 1e-30
_HESSIAN_CUTOFF = 1e-4  # The Hessian's expansion drops terms below this fraction of the largest.
_STEP_FRACTION = 0.99  # The step length is this fraction of the maximum step.
_MIN_CENTRING = 1e-3  # A step never aims at less than this fraction of the duality gap.
_MIN_START_SLACK = 0.1  # Each slack starts as 1 - load_x, but at least this.


def applies(rewards: Operators) -> bool:
    """Whether to use this method, which was measured to be at least as quick as the ascent."""
    return isinstance(rewards, Kets) and len(rewards) <= _MAX_KETS


def propose(kets: Operators, tol: float) -> Iterator[Proposal]:
    """The kets must span their space."""
    scale = float(kets.weights.max())
    rows = np.sqrt(np.maximum(kets.weights / scale, _MIN_RELATIVE_PRIOR))[:, None] * kets.data
    for point, _ in iterates(rows):
        gap = point.gap()
        if gap <= tol / _MARGIN:
            yield Proposal(partial(point.answer, scale, negligible=tol / len(kets)), gap)
        yield Proposal(partial(point.answer, scale), _MARGIN * gap)
        if gap < _ROUNDING_LEVEL:
            return


def iterates(rows: Array) -> Iterator[tuple["Point", Array]]:
    """Yield each iterate with its slacks. The rows are the weighted kets a_x."""
    point = Point(rows, np.ones(len(rows)))  # This is the square-root measurement.
    point = Point(rows, point.weights * point.loads.max() ** 2)
    slacks = np.maximum(1 - point.loads, _MIN_START_SLACK)
    for _ in range(_MAX_STEPS):
        yield point, slacks
        try:
            changes, slacks = step(point, slacks, gradient=point.loads - 1)
        except np.linalg.LinAlgError:
            return
        point = Point(rows, point.weights * (1 + changes))


class Point:
    """The weights w, with the SVD and the loads that they give."""

    def __init__(self, rows: Array, weights: Array) -> None:
        self.weights = weights
        require_time_for(SVD * product_operations(rows))
        scaled = np.sqrt(weights)[:, None] * rows
        self.left, self.singular, self.right = np.linalg.svd(scaled, full_matrices=False)
        self.loads = np.abs(self.left) ** 2 @ self.singular / weights

    def gap(self) -> float:
        """The relative duality gap, between the POVM's score and the feasible sigma's trace."""
        upper = self.loads.max() * self.singular.sum()
        return float(1 - self.weights @ self.loads**2 / upper)

    def hessian(self) -> Array:
        """Minus the Hessian of the objective, in the relative changes dw/w.

        Its entry (x, y) is sum_ij conj(U_xi) U_xj U_yi conj(U_yj) s_i s_j / (s_i + s_j). The matrix
        sqrt(s_i s_j)/(s_i + s_j) has low numerical rank. Each of its eigenvectors t adds one term:
        the eigenvalue times |U diag(t sqrt(s)) U^H|^2, squared entry by entry.
        """
        s = np.maximum(self.singular, _ROUNDING_LEVEL**2)
        roots = np.sqrt(s)
        sizes, terms = np.linalg.eigh(np.outer(roots, roots) / (s[:, None] + s))
        kept = sizes > _HESSIAN_CUTOFF * sizes[-1]
        hessian = np.zeros((len(self.weights),) * 2)
        left_adjoint = adjoint(self.left)
        operations_per_term = product_operations(self.left) * len(self.weights) / len(s)
        require_time_for(kept.sum() * operations_per_term)
        for size, term in zip(sizes[kept], terms.T[kept], strict=True):
            require_time_for(operations_per_term)
            product = (self.left * (term * roots)) @ left_adjoint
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


def step(point: Point, slacks: Array, *, gradient: Array) -> tuple[Array, Array]:
    """Take one predictor-corrector step. Return the relative changes dw/w, and the new slacks.

    The central path is load_x + z_x = 1 and w_x z_x = mu, where the z_x are the slacks. The
    gradient load_x - 1 is an argument, so that a caller can compute it in higher precision.
    """
    weights = point.weights
    products = weights * slacks
    system = point.hessian()
    system[np.diag_indices(len(weights))] += products
    factor = factorise(system)

    def direction(target: Array) -> tuple[Array, Array]:
        """The relative changes of the weights and the slacks that aim at w_x z_x = target_x."""
        dw = cho_solve(factor, weights * gradient + target, check_finite=False)
        return dw, target / products - 1 - dw

    def step_length(change: Array) -> float:
        return float(min(1, _STEP_FRACTION / max(-change.min(), _STEP_FRACTION)))

    # Predictor: the affine direction aims at w_x z_x = 0.
    dw, dz = direction(np.zeros_like(weights))
    affine_products = products * (1 + step_length(dw) * dw) * (1 + step_length(dz) * dz)
    centring = max((affine_products.sum() / products.sum()) ** 2, _MIN_CENTRING)

    # Corrector: aim at the central path, less the second-order term that the predictor left out.
    second_order = products * step_length(dw) * dw * step_length(dz) * dz
    dw, dz = direction(centring * products.mean() - second_order)
    return step_length(dw) * dw, slacks * (1 + step_length(dz) * dz)
