"""Channels. A POVM is scored with the probe that suits it best."""

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import Probed, TaskAnswer
from qsd_sdp.verification.algebra import hermitian_part
from qsd_sdp.verification.tasks.common import (
    Lower,
    ReadProgram,
    Upper,
    as_povm,
    with_feasible_slacks,
)


def lower(problem: ReadProgram, probed: Probed, answer: TaskAnswer) -> Lower:
    assert answer.effects is not None
    score, _ = _best_probe(problem, probed, answer.effects)
    if (povm := as_povm(answer.effects)) is None:
        return Lower(score=score)
    achieved, probe = _best_probe(problem, probed, povm)
    return Lower(score=score, effects=povm, achieved=achieved, probe=probe)


def upper(problem: ReadProgram, probed: Probed, answer: TaskAnswer) -> Upper:
    """For sigma above each p_x J_x, the bound is the largest eigenvalue of Tr_out sigma."""
    assert answer.sigma is not None
    found = with_feasible_slacks(answer.sigma, answer.sigma - problem.rewards)
    (factors,) = _by_factors(found.sigma[None], probed)
    found.bound = float(np.linalg.eigvalsh(np.einsum("iaja->ij", factors))[-1])
    return found


def _best_probe(problem: ReadProgram, probed: Probed, effects: Array) -> tuple[float, Array]:
    """The largest eigenvalue of sum_x p_x (id x Phi_x)^*(E^x), and its eigenvector.

    The score is the expectation of that operator in the probe, so its eigenvector is the best one.
    """
    pair = _by_factors(effects, probed), _by_factors(problem.rewards, probed)
    form = np.einsum("ybpao,yiojp->bjai", *pair, optimize=True).reshape(probed.inputs**2, -1)
    values, vectors = np.linalg.eigh(hermitian_part(form))
    return float(values[-1]), vectors[:, -1]


def _by_factors(matrices: Array, probed: Probed) -> Array:
    outputs = matrices.shape[1] // probed.inputs
    return matrices.reshape(-1, probed.inputs, outputs, probed.inputs, outputs)
