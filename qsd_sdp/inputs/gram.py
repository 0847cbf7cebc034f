"""Pure states from their overlaps."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets
from qsd_sdp.core.tolerances import TYPED, clean_tolerance, input_tolerance
from qsd_sdp.errors import InputError, notify
from qsd_sdp.inputs import factors
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, Numeric, to_numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.kinds import Overlaps
from qsd_sdp.inputs.stated.radius import ROUNDINGS, of_overlaps, typed_error
from qsd_sdp.inputs.stated.source import has_doubles

_ROUNDED = (
    "exact overlaps of almost dependent states stay exact for up to "
    f"{factors.PRECISE_SIZE} states; these were rounded to doubles"
)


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
    spectrum = np.linalg.eigvalsh(factors.real_if_possible(gram.values))
    entries = np.array(gram.entries())
    if spectrum[0] < -tolerance * spectrum[-1]:
        _excuse_by_digits(entries, float(spectrum[0]), typed=typed)

    exact = not has_doubles(entries)
    if exact and gram.exact is not None and (closed_form := factors.rational_factor(entries)):
        contents = finish(Given(Kets, to_numbers(closed_form)), priors, labels=labels)
        stated = Overlaps(record=contents.stated.record, gram=gram.copy(), kets_are_exact=True)
        return replace(contents, stated=stated)
    if exact and len(entries) > factors.PRECISE_SIZE and factors.is_ill_conditioned(spectrum):
        notify(_ROUNDED, stacklevel=2)
    factor = factors.factorise(gram)
    contents = finish(Given(Kets, Numbers(factor.kets)), priors, labels=labels)
    record = contents.stated.record
    stated = Overlaps(record=record, gram=gram.copy(), kets_are_accurate=factor.is_accurate)
    return replace(contents, stated=stated)


def with_overlaps(contents: Contents, gram: Numbers) -> Contents:
    """Kets from a file that also states the overlaps which they round."""
    kets = contents.single.data
    if not isinstance(contents.single, Kets):
        raise InputError("overlaps can stand beside kets only")
    if gram.values.ndim == 2 and len(gram.values) != len(kets):
        raise InputError(f"there are {len(kets)} states, but overlaps for {len(gram.values)}")
    _require_overlaps(gram.values, float(input_tolerance(gram.eps)))
    misfit = factors.misfit(kets, gram.values)
    if misfit > len(kets) * input_tolerance(gram.eps) and not _digits_explain(misfit, gram):
        raise InputError(
            f"the kets' overlaps differ from these by {misfit:.1e}; keep one of the two"
        )
    stated = Overlaps(record=contents.stated.record, gram=gram)
    if has_doubles(stated.entries):  # The input radius of rounded overlaps includes the misfit.
        return replace(contents, stated=stated)
    return replace(contents, stated=_with_error_of_kets(stated, kets))


def _digits_explain(misfit: float, gram: Numbers) -> bool:
    """Whether no kets fit much better, as with short decimals that are not quite positive."""
    if misfit > min(len(gram.values) * typed_error(gram.entries()), TYPED):
        return False
    return misfit <= 2 * factors.misfit(factors.factorise(gram).kets, gram.values)


def _with_error_of_kets(stated: Overlaps, kets: Array) -> Overlaps:
    """Exact overlaps define the states, so any error in the kets is a representation error.

    A small misfit does not bound that error, which near dependence can be its square root. So the
    kets are compared with kets that are right to rounding.
    """
    factor = factors.factorise(stated.gram)
    if factor.is_accurate:
        distance = factor.distance_from(kets)
        is_rounding = distance <= clean_tolerance(kets.shape[1])
        return replace(stated, representation_error=0.0 if is_rounding else 2 * distance)
    if len(kets) <= factors.PRECISE_SIZE:
        return replace(stated, kets_are_accurate=False)
    # The overlaps are too many to factorise with more digits. Kets that fit them to rounding are as
    # good as our own would be, so they take the overlaps' place, as they do in `assemble_gram`.
    values = factors.nearest_doubles(stated.gram)
    misfit = factors.misfit(kets, values)
    if misfit <= clean_tolerance(len(kets)):
        notify(_ROUNDED, stacklevel=3)
        return replace(stated, kets_are_accurate=False)
    error = of_overlaps(values, misfit + ROUNDINGS * stated.gram.eps)
    return replace(stated, representation_error=error)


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
