"""An interior-point method that stays feasible where its Schur complement does not.

Near a degenerate optimum the Schur complement is singular to within rounding, and the steps that it
gives break the constraints. The KKT system is a least-squares problem, and a QR factorisation
solves it without squaring its condition number. That keeps dX feasible however inaccurate dy is,
but it costs several times as much, so it takes over only once it is needed.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from qsd_sdp.backends.native.predictor_corrector import (
    Blocks,
    ConicProgram,
    Iterate,
    KktSolver,
    Scaling,
    iterates,
)
from qsd_sdp.core.algebra import hermitian
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import paced
from qsd_sdp.core.costs import require_time_for

# An iterate has lost feasibility if its primal residual costs this fraction of the duality gap.
_MAX_RESIDUAL_OVER_GAP = 0.05
_MAX_QR_ENTRIES = 2**25  # A larger matrix would take several seconds for each step.
_QR_PRODUCTS = 3  # A QR factorisation takes about as long as this many matrix products.


class SafeguardedProgram(ConicProgram):
    _use_qr = False

    def steps(self) -> Iterator[tuple[Iterate, float]]:
        """Use the Schur complement until it loses feasibility or stalls. Then go on by QR."""
        last_feasible = self.start()
        for iterate, gap in iterates(self):
            if self.can_afford_qr() and self._infeasibility(iterate) > _MAX_RESIDUAL_OVER_GAP * gap:
                break
            last_feasible = iterate
            yield iterate, gap
        if self.can_afford_qr():
            self._use_qr = True
            yield from iterates(self, last_feasible)

    def kkt_solver(self, scalings: list[Scaling]) -> KktSolver:
        return self.kkt_solver_by_qr(scalings) if self._use_qr else super().kkt_solver(scalings)

    def can_afford_qr(self) -> bool:
        rows, columns = (sum(map(np.size, side)) for side in (self.objective, self.right_side))
        return bool(rows * columns <= _MAX_QR_ENTRIES)

    def kkt_solver_by_qr(self, scalings: list[Scaling]) -> KktSolver:
        """With the scaled adjoint map as a matrix G = Q R, solve dX + G dy = T and G^T dX = r.

        The solution is R dy = Q^T T - R^-T r, and dX = T - Q R dy.
        """
        basis = [_coordinates(direction) for direction in _dual_basis(self.right_side)]

        def scaled_slacks(dual: Blocks) -> Blocks:
            return list(map(Scaling.scale, scalings, self.adjoint_map(dual)))

        images = [
            _coordinates(scaled_slacks(_blocks(row, self.right_side))) for row in paced(basis)
        ]
        require_time_for(_QR_PRODUCTS * 2 * len(images[0]) * len(images) ** 2)
        orthogonal, triangle = np.linalg.qr(np.transpose(images))
        directions = np.array(basis)

        def solve_kkt(target: Blocks, residual: Blocks, _: int) -> tuple[Blocks, Blocks, Blocks]:
            t = _coordinates([hermitian(block) for block in target])
            r = directions @ _coordinates(residual)
            r_dy = t @ orthogonal - solve_triangular(triangle, r, trans="T")
            dual = _blocks(solve_triangular(triangle, r_dy) @ directions, self.right_side)
            return _blocks(t - orthogonal @ r_dy, target), dual, scaled_slacks(dual)

        return solve_kkt

    def _infeasibility(self, iterate: Iterate) -> float:
        """The largest residual of a constraint, times its multiplier if that is above 1."""
        sides = zip(self.constraint_map(iterate.primal), self.right_side, iterate.dual, strict=True)
        return max(
            float(np.abs(reached - wanted).max() * max(1, np.abs(multiplier).max()))
            for reached, wanted, multiplier in sides
        )


def _coordinates(blocks: Blocks) -> Array:
    """Re S + Im S for each Hermitian S, in one vector. This map keeps inner products."""
    return np.concatenate([(block.real + block.imag).ravel() for block in blocks])


def _blocks(coordinates: Array, like: Blocks) -> Blocks:
    """The inverse of `_coordinates`, for blocks of the same shapes and types as `like`."""
    parts = np.split(coordinates, np.cumsum([block.size for block in like[:-1]]))
    blocks = []
    for part, model in zip(parts, like, strict=True):
        block = (1 + 1j if np.iscomplexobj(model) else 1) * part.reshape(model.shape)
        blocks.append(block if block.ndim == 1 else hermitian(block))
    return blocks


def _dual_basis(like: Blocks) -> Iterator[Blocks]:
    """One unit for each real unknown. A real symmetric matrix has those of its upper triangle."""
    size = sum(block.size for block in like)
    start = 0
    for block in like:
        is_symmetric = block.ndim == 2 and not np.iscomplexobj(block)
        unknowns = np.triu(np.ones(block.shape)) if is_symmetric else np.ones(block.shape)
        for index in np.flatnonzero(unknowns).tolist():
            yield _blocks(np.eye(1, size, start + index)[0], like)
        start += block.size
