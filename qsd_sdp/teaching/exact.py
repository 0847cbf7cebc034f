"""The exact numbers of an explanation, where the input is exact and `prove` finds them."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import QSDError
from qsd_sdp.proof import prove
from qsd_sdp.teaching.study import Study

_PROOF_SECONDS = 5
_PROOF_DIGITS = 15
_MAX_DIM = 9  # No exact value is looked for above this.
# An exact operator and a computed one count as the same if their entries differ by less than this.
# A verified answer determines its operators only to about the square root of its duality gap.
_SAME_OPERATOR = 1e-4


@dataclass(frozen=True, kw_only=True)
class Exact:
    """Exact values as SymPy numbers, or as object arrays of them. An unknown value is None."""

    p_guess: Any = None
    priors: Array | None = None
    states: Array | None = None
    sigma: Array | None = None
    povm: Array | None = None
    #: A sentence that tells the reader how to get exact numbers, if there is a way.
    advice: str | None = None


def exact_numbers(study: Study) -> Exact:
    ensemble = study.ensemble
    if len(ensemble) > SHOWN or ensemble.dim > _MAX_DIM:
        return Exact()
    if contents_of(ensemble).stated.input_radius:
        return Exact()
    if not all(map(importlib.util.find_spec, ("sympy", "flint"))):
        return Exact(advice="The input is exact. With the proof extra, these numbers would be too.")
    from qsd_sdp.proof import operators

    try:
        proof = prove(ensemble, digits=_PROOF_DIGITS, time_limit=_PROOF_SECONDS)
    except QSDError:
        return Exact()
    stated = proof.document["ensemble"]
    # The proof may use a different basis from the numerical solution, so its matrices are compared.
    states = _if_same(_entries(operators.weighted_states(stated)), study.states.matrices())
    sigma = None if proof.sigma is None else np.array(proof.sigma.tolist(), dtype=object)
    return Exact(
        p_guess=proof.exact,
        priors=np.array(operators.exact_priors(stated), dtype=object),
        states=states,
        sigma=_if_same(sigma, study.solution.sigma),
        povm=_matching_povm(_entries(proof.povm), study, same_basis=states is not None),
    )


def _matching_povm(povm: Array | None, study: Study, *, same_basis: bool) -> Array | None:
    """The proof's POVM, or None if it would contradict the rest of the page.

    The optimal POVM need not be unique, so the proof may hold a different one from the solution.
    """
    if povm is None:
        return None
    guessed = np.flatnonzero(povm.astype(complex).any(axis=(1, 2)))
    if not np.array_equal(guessed, np.sort(study.solution.support)):
        return None
    effects_are_drawn = study.ensemble.dim == 2
    if same_basis and not effects_are_drawn:
        return povm
    return _if_same(povm, study.solution.povm)


def _entries(matrices: Sequence[Any] | None) -> Array | None:
    if matrices is None:
        return None
    return np.array([matrix.tolist() for matrix in matrices], dtype=object)


def _if_same(entries: Array | None, doubles: Array) -> Array | None:
    """The exact `entries` if they agree with `doubles`, and otherwise None."""
    if entries is None or entries.shape != doubles.shape:
        return None
    return entries if np.abs(entries.astype(complex) - doubles).max() < _SAME_OPERATOR else None


def bloch_center(operator: Array) -> Array:
    """The vector r of the exact operator (p I + r.pauli)/2."""
    x, y = (2 * operator[1, 0]).as_real_imag()
    return np.array([x, y, (operator[0, 0] - operator[1, 1]).expand()], dtype=object)
