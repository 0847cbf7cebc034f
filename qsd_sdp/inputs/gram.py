"""Pure states from their overlaps."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qsd_sdp import expressions
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.tolerances import EPS, TYPED, input_tolerance
from qsd_sdp.errors import InputError, notify
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.expressions.spelling import MAX_LENGTH
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, Numeric, as_text, to_numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.kinds import Overlaps
from qsd_sdp.inputs.stated.radius import ROUNDINGS, typed_error
from qsd_sdp.inputs.stated.source import has_doubles

_RATIONAL_SIZE = 32  # Up to this many states, rational overlaps give kets in closed form.
_PRECISE_SIZE = 256  # Up to this many, exact overlaps are factorised with more digits if need be.
# With a smaller ratio of eigenvalues, the rounding of the overlaps would show in the kets.
_WELL_CONDITIONED = 1e-4
_NEGLIGIBLE = 1e-34  # A smaller pivot gives amplitudes below the rounding of a unit ket.
# An eigenvalue below this many machine epsilons is dropped as noise. Its square root would put
# errors of 1e-8 into the kets.
_NOISE = 4


def assemble_gram(
    gram: Numbers,
    priors: Iterable[Numeric] | Numbers | None,
    *,
    labels: Iterable[object] | None,
    finish: Callable[..., Contents] = assemble,
    typed: bool = False,
) -> Contents:
    """Factorise the Gram matrix into kets, which `finish` validates with the priors and labels.

    With `typed`, an eigenvalue may be as far below zero as the digits of a text file explain.
    """
    tolerance = float(input_tolerance(gram.eps))
    _require_overlaps(gram.values, tolerance)
    values, vectors = np.linalg.eigh(gram.values if gram.values.imag.any() else gram.values.real)
    entries = np.array(gram.entries())
    if values[0] < -tolerance * values[-1]:
        _excuse_by_digits(entries, float(values[0]), typed=typed)

    if gram.exact is not None and (closed_form := _rational_factor(entries)) is not None:
        contents = finish(Given(Kets, to_numbers(closed_form)), priors, labels=labels)
        stated = Overlaps(record=contents.stated.record, entries=entries, kets_are_exact=True)
        return replace(contents, stated=stated)
    kets = None
    if values[0] < _WELL_CONDITIONED * values[-1] and not has_doubles(entries):
        kets = _precise_factor(entries)
    accurate = kets is not None or values[0] >= _WELL_CONDITIONED * values[-1]
    if kets is None:
        kept = values > max(_NOISE * gram.eps * values[-1], -values[0])
        kets = vectors[:, kept].conj() * np.sqrt(values[kept])
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    contents = finish(Given(Kets, Numbers(kets)), priors, labels=labels)
    record = contents.stated.record
    stated = Overlaps(record=record, entries=entries, eps=gram.eps, kets_are_accurate=accurate)
    return replace(contents, stated=stated)


def with_overlaps(contents: Contents, gram: Numbers) -> Contents:
    """Kets from a file that also states the overlaps which they round."""
    kets = contents.single.data
    if not isinstance(contents.single, Kets):
        raise InputError("overlaps can stand beside kets only")
    _require_overlaps(gram.values, float(input_tolerance(gram.eps)))
    if len(gram.values) != len(kets):
        raise InputError(f"there are {len(kets)} states, but overlaps for {len(gram.values)}")
    misfit = np.abs(kets.conj() @ kets.T - gram.values).max()
    if misfit > len(kets) * input_tolerance(gram.eps):
        raise InputError(
            f"the kets' overlaps differ from these by {misfit:.1e}; keep one of the two"
        )
    stated = Overlaps(record=contents.stated.record, entries=np.array(gram.entries()), eps=gram.eps)
    return replace(contents, stated=stated)


def _require_overlaps(gram: Array, tolerance: float) -> None:
    if gram.ndim != 2 or gram.shape[0] != gram.shape[1] or gram.size == 0:
        raise InputError(f"a Gram matrix must be square and not empty; this has shape {gram.shape}")
    finite = np.nan_to_num(gram, posinf=0, neginf=0)
    for errors, cause in (
        (~np.isfinite(gram), "holds NaN or infinity"),
        (np.abs(finite - adjoint(finite)), "is not Hermitian"),
        (np.abs(np.diag(finite.diagonal() - 1)), "has a diagonal entry other than 1"),
    ):
        if errors.max() > tolerance:
            state = int(errors.max(axis=1).argmax())
            raise InputError(f"state {state}: its row of the Gram matrix {cause}", state=state)


def _excuse_by_digits(entries: Array, eigenvalue: float, *, typed: bool) -> None:
    if not typed or -eigenvalue > min(len(entries) * typed_error(entries), TYPED):
        raise InputError(
            "no states have these overlaps: the Gram matrix is not positive, with eigenvalue "
            f"{eigenvalue:.6g}"
        )
    message = f"dropped the Gram matrix's eigenvalue {eigenvalue:.1e}, which the digits explain"
    notify(message, stacklevel=2)


def _rational_factor(entries: Array) -> list[tuple[str, ...]] | None:
    """The Cholesky factor as expressions, or None unless the matrix is rational and positive."""
    if len(entries) > _RATIONAL_SIZE or has_doubles(entries):
        return None
    values = [expressions.evaluate(as_text(entry)) for entry in entries.flat]
    if not all(isinstance(value, Fraction) for value in values):
        return None
    rest = np.array(values, dtype=object).reshape(entries.shape)
    if (rest.diagonal() != 1).any():
        return None
    columns = []
    for k in range(len(rest)):
        if (pivot := rest[k, k]) > 0:
            columns.append([f"{value / pivot}*sqrt({pivot})" for value in rest[:, k]])
            rest = rest - np.outer(rest[:, k], rest[:, k]) / pivot
        if columns and max(map(len, columns[-1])) > MAX_LENGTH:
            return None
    return None if any(rest.flat) else list(zip(*columns, strict=True))


def _precise_factor(entries: Array) -> Array | None:
    """Kets that are right to rounding, by a pivoted Cholesky factorisation in multiple precision.

    None if the matrix is not quite positive, or too large.
    """
    if len(entries) > _PRECISE_SIZE:
        message = (
            f"exact overlaps of almost dependent states stay exact for up to {_PRECISE_SIZE} "
            "states; these were rounded to doubles"
        )
        notify(message, stacklevel=2)
        return None
    precise = Precise(entries)
    gram = precise.values(entries)
    left = np.array([entry.real for entry in gram.diagonal()], dtype=object)
    columns: list[Array] = []
    while (largest := max(left)) > _NEGLIGIBLE:
        pivot = int(left.argmax())
        column = gram[pivot] - sum(earlier * earlier[pivot].conjugate() for earlier in columns)
        columns.append(column / precise.context.sqrt(largest))
        left = left - np.abs(columns[-1]) ** 2
    kets = np.array(columns, dtype=complex).T
    misfit = np.abs(kets.conj() @ kets.T - gram.astype(complex)).max()
    positive = min(left) >= -precise.zero and misfit <= len(kets) * ROUNDINGS * EPS
    return np.ascontiguousarray(kets) if positive else None
