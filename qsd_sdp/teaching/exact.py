"""The exact numbers of an explanation, where the input is exact and `prove` finds them."""

import importlib.util
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN
from qsd_sdp.ensemble import contents_of
from qsd_sdp.errors import QSDError
from qsd_sdp.inputs.radius import input_radius
from qsd_sdp.proof import prove
from qsd_sdp.teaching.study import Study

_SECONDS = 5
_DIGITS = 15
_MOST_DIMENSIONS = 9  # No exact value is looked for above this.
# A verified answer fixes its operators to about the root of its gap.
_SAME_OPERATOR = 1e-4


@dataclass(frozen=True, kw_only=True)
class Exact:
    """SymPy's numbers, alone or in arrays of objects. What is not known is None."""

    p_guess: Any = None
    priors: Array | None = None
    states: Array | None = None
    sigma: Array | None = None
    povm: Array | None = None
    #: What would give the reader exact numbers, if anything.
    advice: str | None = None


def exact_numbers(study: Study) -> Exact:
    ensemble = study.ensemble
    if len(ensemble) > SHOWN or ensemble.dim > _MOST_DIMENSIONS:
        return Exact()
    if input_radius(contents_of(ensemble).source):
        return Exact()
    if not all(map(importlib.util.find_spec, ("sympy", "flint"))):
        return Exact(advice="The input is exact. With the proof extra, these numbers would be too.")
    from qsd_sdp.proof import operators

    try:
        proof = prove(ensemble, digits=_DIGITS, time_limit=_SECONDS)
    except QSDError:
        return Exact()
    stated = proof.document["ensemble"]
    # A proof may use another basis than the doubles do, or another of several optimal POVMs.
    states = _if_same(operators.weighted_states(stated), study.states.matrices())
    return Exact(
        p_guess=proof.exact,
        priors=np.array(operators.exact_priors(stated), dtype=object),
        states=states,
        sigma=_if_same(proof.sigma, study.solution.sigma),
        povm=_if_same(proof.povm, study.solution.povm),
    )


def _if_same(matrices: Any, doubles: Array) -> Array | None:
    if matrices is None:
        return None
    rows = [each.tolist() for each in matrices] if doubles.ndim == 3 else matrices.tolist()
    entries = np.array(rows, dtype=object)
    if entries.shape != doubles.shape:
        return None
    values = entries.astype(complex)
    same_outcomes = (values.any(axis=(-2, -1)) == doubles.any(axis=(-2, -1))).all()
    return entries if same_outcomes and np.abs(values - doubles).max() < _SAME_OPERATOR else None


def bloch_center(operator: Array) -> Array:
    """The vector r of the exact operator (p I + r.pauli)/2."""
    x, y = (2 * operator[1, 0]).as_real_imag()
    return np.array([x, y, (operator[0, 0] - operator[1, 1]).expand()], dtype=object)
