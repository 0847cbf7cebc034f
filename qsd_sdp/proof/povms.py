"""Decide whether a POVM that the user wrote exactly is optimal."""

from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from qsd_sdp.core import display, multiprecision
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.multiprecision import BITS_PER_DIGIT
from qsd_sdp.errors import InputError
from qsd_sdp.proof import checker
from qsd_sdp.proof.algebraic import fields
from qsd_sdp.proof.algebraic.recognition import NotRecognised
from qsd_sdp.proof.claims import HOW_TO_BE_EXACT
from qsd_sdp.proof.result import Proof

_DIGITS = 600  # The number field is recognised from this many digits of its generators.


class PovmVerdict(NamedTuple):
    verdict: Literal["optimal", "not-optimal", "not-a-povm", "undecided"]
    reason: str

    def sentence(self) -> str:
        opening = {
            "optimal": "PROVED: your POVM is optimal",
            "not-optimal": "REFUTED: your POVM is not optimal",
            "not-a-povm": "REFUTED: your effects are not a POVM",
            "undecided": "UNDECIDED for your POVM",
        }
        return f"{opening[self.verdict]}. {self.reason}"


def judge_povm(proof: Proof, effects: Array, labels: list[str]) -> PovmVerdict:
    """Decide in exact arithmetic whether the effects are a POVM, and whether it is optimal.

    `effects` is an (m, n, n) array of expressions, and `labels` names its m outcomes.
    """
    ensemble = proof.document["ensemble"]
    if "gram" in ensemble:
        raise InputError("states given by their overlaps have no basis for a POVM; give their kets")
    if proof.input_radius:
        reason = f"The ensemble is rounded, so use qsd verify. {HOW_TO_BE_EXACT}"
        return PovmVerdict("undecided", reason)
    precision = multiprecision.precision(2 * BITS_PER_DIGIT * _DIGITS)
    with suppress(NotRecognised, checker.Invalid), precision:
        radicals = fields.radicals_in([*fields.texts_in(ensemble), *effects.flat], _DIGITS)
        field = fields.RecognisedField(radicals, [], _DIGITS).field(_DIGITS)
        rho, _ = checker.exact_ensemble(ensemble, field)
        povm = np.vectorize(field.number, otypes=[object])(effects)
        return _decided(proof, np.array(rho, dtype=object), povm, labels, field)
    reason = "Its numbers and the ensemble's lie in no number field within reach; use qsd verify."
    return PovmVerdict("undecided", reason)


def _decided(
    proof: Proof, rho: Array, povm: Array, labels: list[str], field: checker.NumberField
) -> PovmVerdict:
    """Apply the optimality condition, Eq. (5) of the paper, to arrays over the number field.

    A POVM is optimal if and only if sigma = sum_x E^x rho_x is Hermitian and sigma >= rho_x for
    every x (Holevo, J. Multivariate Anal. 3, 1973; Yuen, Kennedy and Lax, IEEE Trans. Inf. Theory
    21, 1975).
    """
    for label, effect in zip(labels, povm, strict=True):
        if not checker.positive_semidefinite(effect.tolist()):
            return PovmVerdict("not-a-povm", f"The effect for {label} is not positive.")
    for (j, k), entry in np.ndenumerate(povm.sum(axis=0)):
        if not entry.equals(field.one if j == k else field.zero):
            return PovmVerdict("not-a-povm", "They do not sum to the identity exactly.")
    sigma = np.sum([effect.dot(state) for effect, state in zip(povm, rho, strict=True)], axis=0)
    if all(checker.positive_semidefinite((sigma - state).tolist()) for state in rho):
        return PovmVerdict("optimal", "The sum of E^x rho_x is above every rho_x, exactly.")
    score, _ = sigma.diagonal().sum().disc().real_range()
    reason = f"It scores {display.decimal(score, 12)}"
    if proof.lower > score:
        reason += f", which is {display.decimal(proof.lower - score, 2)} short"
    return PovmVerdict("not-optimal", f"{reason}.")
