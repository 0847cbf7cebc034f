"""Check states and priors once, and take the rounding out of them. Inputs are never written to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from qsd_sdp.core.compact import Array, Form
from qsd_sdp.core.tolerances import EPS, TYPED, clean_tolerance, input_tolerance
from qsd_sdp.errors import InputError, excerpt

_REMEDY = "Correct it, or rescale with normalize=True (--normalize on the command line)."


@dataclass(frozen=True)
class Digits:
    """How far the numbers of a text file may be off through the digits they were typed with.

    Both are called only when something is off. `states` maps indices to each number's error, in the
    shape of those states; `priors` gives the sum of the priors' errors.
    """

    states: Callable[[Array], Array]
    priors: Callable[[], float]


@dataclass
class Validator:
    """Validates one ensemble, and records what it had to change."""

    labels: Sequence[str] | None
    normalize: bool
    digits: Digits | None = None
    rescaled: bool = False
    #: States changed by more than a factor: made Hermitian or positive.
    repaired: set[int] = field(default_factory=set)
    #: What was excused by its typed digits, and the largest such error.
    typed: dict[str, float] = field(default_factory=dict)

    def refuse(self, state: int, cause: str) -> NoReturn:
        label = f" ({excerpt(self.labels[state])})" if self.labels else ""
        raise InputError(f"state {state}{label}: {cause}", state=int(state))

    def states(
        self, form: Form, values: Array, eps: float | Array, rows: Array | None = None
    ) -> Array:
        """Return a valid copy.

        `rows` are the states' places in the ensemble, if they are not all of it.
        """
        tolerance = (
            input_tolerance(eps)
            if isinstance(eps, float)
            else np.array(list(map(input_tolerance, eps)))
        )
        group = _Group(self, tolerance, rows)
        if not np.isfinite(values).all():
            bad = ~np.isfinite(values).reshape(len(values), -1).all(axis=1)
            group.refuse(int(bad.argmax()), "it holds NaN or infinity")
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real
        data = np.add(values, 0.0, order="C")  # A copy, with -0.0 made 0.0.
        with np.errstate(over="ignore", invalid="ignore"):
            {"bloch": group.bloch, "ket": group.kets, "matrix": group.matrices}[form](data)
        return data

    def priors(self, values: Array, eps: float, count: int) -> Array:
        if values.shape != (count,):
            found = (
                f"{len(values)} priors" if values.ndim == 1 else f"priors of shape {values.shape}"
            )
            raise InputError(f"there are {count} states but {found}; give one prior for each state")
        if values.dtype.kind == "c":
            if values.imag.any():
                self.refuse(int(np.flatnonzero(values.imag)[0]), "its prior is not a real number")
            values = values.real
        priors: Array = values + 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(priors.sum())
        if not (priors.min() >= 0 and total < np.inf):
            if not np.isfinite(priors).all():
                self.refuse(int(np.isfinite(priors).argmin()), "its prior is NaN or infinite")
            if priors.min() < -4 * eps:  # 1 - a - b may come out just below zero.
                self.refuse(int(priors.argmin()), f"its prior is negative: {priors.min():.6g}")
            total = float(np.maximum(priors, 0, out=priors).sum()) if total < np.inf else total
        error = abs(total - 1)
        if error > clean_tolerance(4):
            if not 0 < total < np.inf:
                raise InputError(f"the priors sum to {total:g}, and cannot be rescaled")
            if error > input_tolerance(eps) and not self.normalize:
                if not self.digits or error > min(self.digits.priors(), TYPED) * (1 + 1e-9):
                    raise InputError(f"the priors sum to {total:.12g}, not 1. {_REMEDY}")
                self.typed["the priors"] = error
            priors /= total
            self.rescaled = True
        return priors


@dataclass
class _Group:
    """States of one form. The methods change `data` in place."""

    owner: Validator
    tolerance: float | Array
    rows: Array | None

    def refuse(self, index: int, cause: str) -> NoReturn:
        self.owner.refuse(index if self.rows is None else int(self.rows[index]), cause)

    def places(self, indices: Array) -> Array:
        return indices if self.rows is None else self.rows[indices]

    def excuse(
        self, errors: Array, explained: Callable[[Array, Array], Array], cause: Callable[[int], str]
    ) -> None:
        """Refuse the first state whose error neither its precision nor its typed digits explain."""
        suspects = np.flatnonzero(errors > self.tolerance)
        if len(suspects) == 0:
            return
        digits, guilty = self.owner.digits, suspects
        if digits:
            allowed = np.minimum(explained(digits.states(self.places(suspects)), suspects), TYPED)
            guilty = suspects[errors[suspects] > allowed * (1 + 1e-9)]
        if len(guilty):
            self.refuse(int(guilty[0]), cause(int(guilty[0])))
        self.owner.typed["the states"] = max(
            self.owner.typed.get("the states", 0), float(errors[suspects].max())
        )

    def rescale(
        self,
        data: Array,
        sizes: Array,
        name: str,
        explained: Callable[[Array, Array], Array],
        allowed: str = "1",
    ) -> None:
        errors = np.abs(sizes - 1)
        clean = clean_tolerance(data.shape[1])
        if errors.max() <= clean:
            return
        if not (usable := (sizes > 1e-150) & (sizes < 1e150)).all():
            self.refuse(
                int(usable.argmin()), f"its {name} is {sizes[usable.argmin()]:.6g}, not {allowed}"
            )
        if not self.owner.normalize:
            self.excuse(
                errors,
                explained,
                lambda x: f"its {name} is {sizes[x]:.12g}, not {allowed}. {_REMEDY}",
            )
        data /= np.where(errors > clean, sizes, 1.0).reshape(-1, *[1] * (data.ndim - 1))
        self.owner.rescaled = True

    def bloch(self, data: Array) -> None:
        if data.dtype.kind == "c":
            self.refuse(int(data.imag.any(axis=1).argmax()), "a Bloch vector must be real")
        squares = np.einsum("xi,xi->x", data, data)
        if squares.max() > 1 + 8 * EPS:
            lengths = np.sqrt(np.maximum(squares, 1, out=squares), out=squares)
            self.rescale(data, lengths, "Bloch vector's length", _norm_error(data), "at most 1")

    def kets(self, data: Array) -> None:
        self.rescale(
            data,
            np.sqrt(np.add.reduce(np.square(data.view(float)), axis=1)),
            "norm",
            _norm_error(data),
        )

    def matrices(self, data: Array) -> None:
        clean = clean_tolerance(data.shape[1])
        adjoint = data.conj().swapaxes(1, 2)
        scale = np.maximum(np.abs(data).max(axis=(1, 2)), 1e-300) if self.owner.normalize else 1.0
        if (data != adjoint).any():
            skew = np.abs(data - adjoint).max(axis=(1, 2)) / scale
            self.excuse(
                skew,
                lambda errors, _: np.zeros(len(errors)),  # Rounding treats mirrored entries alike.
                lambda x: (
                    "it is not Hermitian: an entry and its mirror's conjugate differ by "
                    f"{skew[x]:.3g}"
                ),
            )
            data[...] = (data + adjoint) / 2
            self.owner.repaired.update(self.places(np.flatnonzero(skew > clean)).tolist())
        self.rescale(
            data,
            data.real.trace(axis1=1, axis2=2),
            "trace",
            lambda errors, _: np.einsum("xii->x", errors),
        )

        if _plainly_positive(data, clean):
            return
        lowest = np.linalg.eigvalsh(data)[:, 0]
        negative = np.flatnonzero(~(lowest >= -clean))
        if len(negative):
            self.excuse(
                -np.nan_to_num(lowest, nan=-np.inf),
                lambda errors, _: np.linalg.norm(errors, axis=(1, 2)),
                lambda x: f"it is not positive semidefinite: it has the eigenvalue {lowest[x]:.6g}",
            )
            values, vectors = np.linalg.eigh(data[negative])
            clipped = (vectors * np.maximum(values, 0)[:, None]) @ vectors.conj().swapaxes(1, 2)
            clipped = clipped + clipped.conj().swapaxes(1, 2)
            data[negative] = clipped / np.einsum("xii->x", clipped).real[:, None, None] + 0.0
            self.owner.repaired.update(self.places(negative).tolist())


def _plainly_positive(data: Array, clean: float) -> bool:
    """Settle the usual case, for matrices of trace 1, without the cost of their eigenvalues."""
    if data.shape[1] == 2:  # The purity is at most 1 exactly when the determinant is not negative.
        flat = data.reshape(-1, 4).view(float)
        return bool(np.vecdot(flat, flat).max() <= 1 + clean)
    try:
        return bool(np.isfinite(np.linalg.cholesky(data + clean * np.eye(data.shape[1]))).all())
    except np.linalg.LinAlgError:
        return False


def _norm_error(data: Array) -> Callable[[Array, Array], Array]:
    """Bound the change in a unit vector's norm when each entry moves by at most `errors`."""

    def bound(errors: Array, suspects: Array) -> Array:
        sizes = np.abs(data.take(suspects, axis=0))
        change: Array = (
            np.einsum("xi,xi->x", errors, sizes) + np.einsum("xi,xi->x", errors, errors) / 2
        )
        return change

    return bound
