"""The states of a proof's ensemble as SymPy matrices, for showing them."""

from typing import Any

import sympy

from qsd_sdp.proof.symbolic import parts

# Multiplying out anything larger may take long, and gives nothing that a reader wants to see.
_MOST_OPERATIONS = 30
_LARGEST_EXPONENT = 4


class _TooLong(Exception):
    pass


def weighted_states(ensemble: dict[str, Any]) -> list[sympy.Matrix] | None:
    """Each rho_x, from the "ensemble" of a proof's file. None if its numbers are not short."""
    if "gram" in ensemble:  # Its kets only round the overlaps.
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
    """Up to a factor."""
    if "ket" in state:
        ket = sympy.Matrix([_number(entry) for entry in state["ket"]])
        return ket * ket.H
    if "bloch" in state:
        x, y, z = map(_number, state["bloch"])
        return sympy.Matrix([[1 + z, x - sympy.I * y], [x + sympy.I * y, 1 - z]])
    matrix = sympy.Matrix([[_number(entry) for entry in row] for row in state["matrix"]])
    return matrix + matrix.H


def _number(entry: Any) -> Any:
    real, imaginary = parts(entry)
    value = real + sympy.I * imaginary
    exponents = [abs(power.exp) for power in value.atoms(sympy.Pow)]
    if value.count_ops() > _MOST_OPERATIONS or max(exponents, default=0) > _LARGEST_EXPONENT:
        raise _TooLong
    return value


def _tidy(value: Any) -> Any:
    """Multiplied out, with cos^2 + sin^2 as 1 and no root below a fraction's bar."""
    numerator, denominator = sympy.fraction(sympy.together(value))
    if denominator.has(sympy.sin):
        denominator = sympy.trigsimp(denominator)
    return sympy.expand(numerator * sympy.radsimp(1 / denominator))
