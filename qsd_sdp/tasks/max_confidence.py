"""Make each guess as sure as it can be. Croke et al., doi:10.1103/PhysRevLett.96.070401.

With rho = sum_x p_x rho_x, the best confidence c_x is the least c with c rho >= p_x rho_x. Then

    maximise  sum_x Tr[E^x rho]   such that   Tr[E^x (c_x rho - p_x rho_x)] = 0
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.core.task_program import Ranks, Span, Supports, TaskProgram
from qsd_sdp.tasks.base import Remark
from qsd_sdp.tasks.general import GeneralTask, and_inconclusive
from qsd_sdp.tasks.ranks.doubles import Decisions, rank_remarks

#: Directions whose confidences differ by less than this, relatively, are equally good.
TIE = 1e-9


class _Best(NamedTuple):
    confidences: Array
    #: How far each confidence may be off.
    error: float
    bases: dict[int, Array]
    ranks: Ranks
    ties: Ranks
    span: Span


class MaxConfidence(GeneralTask):
    """The greatest probability of a conclusive outcome, with each at its best confidence.

    A guess's confidence is the probability that it is right. A state of zero prior has none.
    """

    name = "max-confidence"
    quantity = "probability of a conclusive outcome"
    jumps_at_zero_prior = True

    def formulate(self) -> TaskProgram:
        priors, best = self.ensemble.priors, self._best
        supports = Supports(
            name="confidence",
            forbidden=and_inconclusive(np.outer(best.confidences, priors) - np.diag(priors)),
            bases=best.bases,
            spare=len(priors),
            ranks=best.ranks,
            spans=[best.span],
        )
        return self._program(and_inconclusive(np.tile(priors, (len(priors), 1))), supports)

    def result_attributes(self, multipliers: Sequence[Array]) -> dict[str, Any]:
        own = {"confidences": self._best.confidences, "confidence_error": self._best.error}
        return own | super().result_attributes(multipliers)

    def remarks(self) -> list[Remark]:
        return rank_remarks(self._best.ties) + super().remarks()

    @cached_property
    def _best(self) -> _Best:
        """The greatest confidences, and the subspace on which each is reached.

        Stack the factors sqrt(p_x) F_x, and let B S U^H be the stack's singular value
        decomposition. Then rho = U S^2 U^H, and c_x is the largest squared singular value of state
        x's rows of B. Its right singular vectors, multiplied by U S^-1, span the subspace.
        """
        priors = self.ensemble.priors
        decisions, ties = Decisions(), Decisions(cut=TIE)
        sent = np.flatnonzero(priors)
        factors = decisions.factors(self._reduced_states.take(sent))
        rows = np.vstack([np.sqrt(p) * rows for p, rows in zip(priors[sent], factors, strict=True)])
        left, singular, right = np.linalg.svd(rows, full_matrices=False)
        kept = decisions.kept(singular)
        singular, unwhiten = singular[kept], adjoint(right[kept]) / singular[kept]
        condition = float(singular[0] / singular[-1])
        blocks = np.vsplit(left[:, kept], np.cumsum([len(factor) for factor in factors])[:-1])

        confidences, bases = np.zeros(len(priors)), {}
        for x, block in zip(sent.tolist(), blocks, strict=True):
            _, sizes, directions = np.linalg.svd(block, full_matrices=False)
            confidences[x] = min(sizes[0] ** 2, 1.0)
            if not sizes[0]:  # Its prior is so small that all of it fell below the cut.
                continue
            shortfalls = 1 - (sizes / sizes[0]) ** 2
            worse = ties.kept(shortfalls)
            best = unwhiten @ adjoint(directions[~worse])
            bases[x], stretches, _ = np.linalg.svd(best, full_matrices=False)
            if bases[x].shape[1] < len(singular):
                separation = shortfalls[worse].min(initial=1.0)
                decisions.note_tilt(condition / separation / (singular[-1] * stretches[-1]))
        error = 2 * decisions.noise * condition
        return _Best(
            confidences=read_only(confidences),
            error=error,
            bases=bases,
            ranks=decisions.ranks(),
            ties=ties.ranks(),
            span=Span(sent, len(singular)),
        )
