"""The states of a proof's ensemble as SymPy matrices, for showing them."""

from typing import Any

import numpy as np
import sympy

from qsd_sdp.core.forms import FORMS, Matrices
from qsd_sdp.expressions.sympy_trees import Symbolic
from qsd_sdp.inputs.stated.source import Stated
from qsd_sdp.proof.symbolic import parts

# Multiplying out anything larger may take long, and gives nothing that a reader wants to see.
_MOST_OPERATIONS = 30
_LARGEST_EXPONENT = 4


class _TooLong(Exception):
    pass


class _Short(Symbolic):
    """SymPy's arithmetic on the entries of a proof's file, for as long as they are short."""

    def entry(self, entry: Any) -> Any:
        real, imaginary = parts(entry)
        value = real + sympy.I * imaginary
        exponents = [abs(power.exp) for power in value.atoms(sympy.Pow)]
        if value.count_ops() > _MOST_OPERATIONS or max(exponents, default=0) > _LARGEST_EXPONENT:
            raise _TooLong
        return value


def weighted_states(ensemble: dict[str, Any]) -> list[sympy.Matrix] | None:
    """Each rho_x, from the "ensemble" of a proof's file. None if its numbers are not short."""
    if "gram" in ensemble:  # The listed kets only approximate the overlaps.
        return None
    try:
        operators = [_operator(state) for state in ensemble["states"]]
        priors = exact_priors(ensemble)
    except _TooLong:
        return None
    return [
        (operator * prior / sympy.expand(operator.trace())).applyfunc(_tidy)
        for operator, prior in zip(operators, priors, strict=True)
    ]


def exact_priors(ensemble: dict[str, Any]) -> list[Any]:
    weights = [parts(state.get("prior", 1))[0] for state in ensemble["states"]]
    total = sum(weights)
    return [weight / total for weight in weights]


def _operator(state: dict[str, Any]) -> sympy.Matrix:
    """A positive multiple of the density matrix."""
    (form,) = (form for name, form in FORMS.items() if name in state)
    stated = Stated(form, np.array(state[form.form], dtype=object))
    matrix = sympy.Matrix(stated.operator(_Short()))
    return matrix + matrix.H if form is Matrices else matrix


def _tidy(value: Any) -> Any:
    """The value expanded, with a denominator that is simplified and free of roots."""
    numerator, denominator = sympy.fraction(sympy.together(value))
    if denominator.has(sympy.sin):
        denominator = sympy.trigsimp(denominator)
    return sympy.expand(numerator * sympy.radsimp(1 / denominator))
