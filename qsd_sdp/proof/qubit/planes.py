"""Closed forms for states that span a qubit inside a larger space."""

from typing import Any

import sympy

from qsd_sdp import expressions
from qsd_sdp.core.clock import Clock
from qsd_sdp.errors import InputError
from qsd_sdp.proof.algebraic.surds import Field, Undecidable, sign
from qsd_sdp.proof.qubit import qubits
from qsd_sdp.proof.qubit.qubits import ClosedForm
from qsd_sdp.proof.symbolic import parts

# The states' matrices may have this many entries in all, for which SymPy takes about a second.
_MAX_ENTRIES = 2000
# A column is dependent on the basis so far if its remainder has a smaller squared length than this.
_INDEPENDENT = 1e-20


def closed_form(ensemble: dict[str, Any], hint: list[int], clock: Clock) -> ClosedForm | None:
    """Write the states in an exact basis of their plane, solve that qubit problem, and map back.

    The result is None if the states do not lie in a plane exactly, or no closed form is found.
    """
    states = ensemble["states"]
    if "gram" in ensemble:
        return qubits.closed_form(ensemble, hint, clock) if len(states[0]["ket"]) == 2 else None
    if len(states) * len(states[0].get("ket") or states[0]["matrix"]) ** 2 > _MAX_ENTRIES:
        return None
    matrices = list(map(_matrix, states))
    if (basis := _basis(matrices)) is None:
        return None
    inside = [(basis.H * matrix * basis).expand() for matrix in matrices]
    try:
        # A positive matrix lies in the plane if and only if projecting it there keeps its trace.
        lost = [
            sympy.re((a.trace() - b.trace()).expand())
            for a, b in zip(matrices, inside, strict=True)
        ]
        field = Field(lost, clock)
        if any(sign(field.from_sympy(weight)) for weight in lost):
            return None
        qubit_states = [
            {
                "prior": state.get("prior", 1),
                "matrix": [list(map(_text, row)) for row in matrix.tolist()],
            }
            for state, matrix in zip(states, inside, strict=True)
        ]
    except (InputError, Undecidable):
        return None
    if (form := qubits.closed_form({"states": qubit_states}, hint, clock)) is None:
        return None
    sigma, *povm = ((basis * each * basis.H).expand() for each in (form.sigma, *form.povm))
    # No state has any weight outside the plane, so any effect may take that subspace.
    povm[0] += (sympy.eye(basis.rows) - basis * basis.H).expand()
    return form._replace(sigma=sigma.as_immutable(), povm=tuple(e.as_immutable() for e in povm))


def _matrix(state: dict[str, Any]) -> Any:
    def number(entry: Any) -> Any:
        real, imaginary = parts(entry)
        return real + sympy.I * imaginary

    if "ket" in state:
        ket = sympy.Matrix(list(map(number, state["ket"])))
        return (ket * ket.H).expand()
    return sympy.Matrix([list(map(number, row)) for row in state["matrix"]])


def _basis(matrices: list[Any]) -> Any:
    """Orthonormalise the first two independent columns by Gram-Schmidt, or return None."""
    units: list[Any] = []
    for column in (matrix.col(k) for matrix in matrices for k in range(matrix.cols)):
        rest = (column - sum((u * (u.H * column) for u in units), 0 * column)).expand()
        square = sympy.re((rest.H * rest)[0].expand())
        if square.evalf(40) > _INDEPENDENT:
            units.append(rest / sympy.sqrt(square))
        if len(units) == 2:
            return sympy.Matrix.hstack(*units)
    return None


def _text(value: Any) -> str:
    return expressions.canonical(str(value))
