"""Kets with given overlaps."""

import warnings
from fractions import Fraction
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.tolerances import input_tolerance
from qsd_sdp.errors import InputError, Notice
from qsd_sdp.inputs import expressions
from qsd_sdp.inputs.conversion import Numbers, as_text

_EXACT_SIZE = 32  # The most states that a proof takes in this form.


def kets_from_gram(numbers: Numbers) -> Any:
    """Return one ket a row, exactly if the overlaps are real fractions."""
    gram, tolerance = numbers.values, input_tolerance(numbers.eps)
    if gram.ndim != 2 or gram.shape[0] != gram.shape[1] or gram.size == 0:
        raise InputError(f"a Gram matrix must be square and not empty; this has shape {gram.shape}")
    for errors, cause in (
        (~np.isfinite(gram), "holds NaN or infinity"),
        (np.abs(np.nan_to_num(gram) - np.nan_to_num(gram).conj().T), "is not Hermitian"),
        (np.abs(np.diag(gram.diagonal() - 1)), "has a diagonal entry other than 1"),
    ):
        if errors.max() > tolerance:
            state = int(errors.max(axis=1).argmax())
            raise InputError(f"state {state}: its row of the Gram matrix {cause}", state=state)
    values, vectors = np.linalg.eigh(gram if gram.imag.any() else gram.real)
    if values[0] < -tolerance * values[-1]:
        raise InputError(
            "no states have these overlaps: the Gram matrix is not positive, with eigenvalue "
            f"{values[0]:.6g}"
        )
    if numbers.exact is not None:
        if (exact := _factor_exactly(numbers.exact)) is not None:
            return exact
        message = (
            f"only real fractions, for up to {_EXACT_SIZE} states, stay exact in a Gram matrix"
        )
        warnings.warn(f"{message}; these overlaps were rounded to doubles", Notice, stacklevel=3)
    # An eigenvalue at the level of rounding would put its square root, 1e-8, into the kets.
    kept = values > 4 * numbers.eps * values[-1]
    kets = vectors[:, kept].conj() * np.sqrt(values[kept])
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def _factor_exactly(entries: Array) -> list[tuple[str, ...]] | None:
    """Cholesky's factor as expressions, or None unless the matrix is rational and positive."""
    values = [expressions.evaluate(as_text(entry)) for entry in entries.flat]
    if len(entries) > _EXACT_SIZE or not all(isinstance(value, Fraction) for value in values):
        return None
    rest = np.array(values, dtype=object).reshape(entries.shape)
    columns = []
    for k in range(len(rest)):
        if (pivot := rest[k, k]) > 0:
            columns.append([f"{value / pivot}*sqrt({pivot})" for value in rest[:, k]])
            rest = rest - np.outer(rest[:, k], rest[:, k]) / pivot
    return None if any(rest.flat) else list(zip(*columns, strict=True))
