"""Check states and priors once, and take the rounding out of them. Inputs are never written to.

Each form says what makes its states valid. A *defect* is the amount by which a state misses such a
condition. This module decides whether a defect is rounding, to be removed, or an error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Form
from qsd_sdp.core.forms.base import Explained
from qsd_sdp.core.tolerances import TYPED, clean_tolerance, input_tolerance
from qsd_sdp.errors import InputError, NotNormalized, excerpt
from qsd_sdp.inputs.conversion import Numbers

CONSENT = "normalize=True (--normalize on the command line)"
_REMEDY = f"Correct it, or rescale with {CONSENT}."
_TIE = 1 + 1e-9  # A defect that the digits explain exactly must not be lost to rounding.
_LARGEST_SIZE = 1e150  # Beyond this and its inverse, the square of a norm is out of range.
_NEGATIVE_ROUNDINGS = 4  # A prior such as 1 - a - b may come out this many epsilons below zero.


@dataclass(frozen=True)
class Digits:
    """How far the numbers of a text file may be off, given the digits that were typed.

    Both functions are called only if there is a defect to explain. `states` takes the indices of
    some states, and gives each of their numbers' errors. `priors` gives the sum of the priors'
    errors, and may stop adding once the sum exceeds its argument.
    """

    states: Callable[[Array], Array]
    priors: Callable[[float], float]


@dataclass(kw_only=True)
class Validator:
    """Validates one ensemble, and records what it had to change."""

    normalize: bool
    #: Whether the user consents to moving a matrix to the nearest state.
    may_repair: bool = False
    labels: Sequence[str] | None = None
    digits: Digits | None = None
    rescaled: bool = False
    #: For each state that was made Hermitian or positive, how far it moved in trace norm.
    repaired: dict[int, float] = field(default_factory=dict)
    #: Whether a state was rescaled by more than rounding, with consent.
    normalized_states: bool = False
    #: The states that were repaired by more than rounding, with consent.
    moved: set[int] = field(default_factory=set)
    #: For "the states" and "the priors", the largest defect that their typed digits explained.
    typed: dict[str, float] = field(default_factory=dict)

    def refuse(self, state: int, cause: str) -> NoReturn:
        raise InputError(f"{self.name_of(state)}: {cause}", state=int(state))

    def name_of(self, state: int) -> str:
        return f"state {state} ({excerpt(self.labels[state])})" if self.labels else f"state {state}"

    def states(
        self, form: Form, values: Array, eps: float | Array, rows: Array | None = None
    ) -> Array:
        """Return a valid copy.

        If these states are only a part of the ensemble, `rows` gives their indices in it.
        """
        inspector = _Inspector(self, input_tolerance(eps), rows)
        if not np.isfinite(values).all():
            bad = ~np.isfinite(values).reshape(len(values), -1).all(axis=1)
            inspector.refuse(int(bad.argmax()), "it holds NaN or infinity")
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real
        data = np.add(values, 0.0, order="C")  # A copy, with -0.0 made 0.0.
        with np.errstate(over="ignore", invalid="ignore"):
            form.make_valid(data, inspector)
        return data

    def priors(self, given: Numbers, count: int) -> Array:
        """Return a valid copy."""
        priors = self._real_priors(given.values, count)
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(priors.sum())
        if not (priors.min() >= 0 and total < np.inf):
            if not np.isfinite(priors).all():
                self.refuse(int(np.isfinite(priors).argmin()), "its prior is NaN or infinite")
            if priors.min() < -_NEGATIVE_ROUNDINGS * given.eps:
                self.refuse(int(priors.argmin()), f"its prior is negative: {priors.min():.6g}")
            if total < np.inf:
                total = float(np.maximum(priors, 0, out=priors).sum())
        error = abs(total - 1)
        if error <= clean_tolerance(4):
            return priors
        if not 0 < total < np.inf:
            raise InputError(f"the priors sum to {total:g}, and cannot be rescaled")
        if error > input_tolerance(given.eps) and not self.normalize:
            if not self.digits or error > min(self.digits.priors(error), TYPED) * _TIE:
                raise InputError(f"the priors sum to {total:.12g}, not 1. {_REMEDY}")
            self.typed["the priors"] = error
        priors /= total
        self.rescaled = True
        return priors

    def _real_priors(self, values: Array, count: int) -> Array:
        if values.shape != (count,):
            found = f"priors of shape {values.shape}"
            if values.ndim == 1:
                found = f"{len(values)} priors"
            raise InputError(f"there are {count} states but {found}; give one prior for each state")
        if values.dtype.kind == "c" and values.imag.any():
            self.refuse(int(np.flatnonzero(values.imag)[0]), "its prior is not a real number")
        priors: Array = values.real + 0.0  # A copy, with -0.0 made 0.0.
        return priors


@dataclass
class _Inspector:
    """The `Inspector` of a stack of states in one form."""

    validator: Validator
    tolerance: float | Array
    rows: Array | None

    @property
    def normalize(self) -> bool:
        return self.validator.normalize

    def refuse(self, index: int, cause: str) -> NoReturn:
        self.validator.refuse(index if self.rows is None else int(self.rows[index]), cause)

    def allow_repair(
        self, defects: Array, explained: Explained, cause: Callable[[int], str], near: Array
    ) -> None:
        if self.validator.may_repair:
            defective = np.flatnonzero(defects > self.tolerance)
            refused = defective[~near[defective]]
            self.validator.moved.update(self._places(defective).tolist())
        else:
            refused = self._unexplained(defects, explained)
        if len(refused) == 0:
            return
        first = int(refused[0])
        remedy = f"{CONSENT} moves it to the nearest state."
        if not near[first]:
            remedy = "That is too far from any state to be repaired."
        self.refuse(first, f"{cause(first)}. {remedy}")

    def _unexplained(self, defects: Array, explained: Explained) -> Array:
        """The states whose defects neither their precision nor their typed digits explain."""
        defective = np.flatnonzero(defects > self.tolerance)
        digits = self.validator.digits
        if len(defective) == 0 or digits is None:
            return defective
        allowed = np.minimum(explained(digits.states(self._places(defective)), defective), TYPED)
        typed = self.validator.typed
        typed["the states"] = max(typed.get("the states", 0), float(defects[defective].max()))
        return np.asarray(defective[defects[defective] > allowed * _TIE])

    def rescale(
        self, data: Array, sizes: Array, name: str, explained: Explained, allowed: str = "1"
    ) -> None:
        defects = np.abs(sizes - 1)
        clean = clean_tolerance(data.shape[1])
        if defects.max() <= clean:
            return
        usable = (sizes > 1 / _LARGEST_SIZE) & (sizes < _LARGEST_SIZE)
        refused = np.flatnonzero(~usable)
        if len(refused) == 0 and not self.normalize:
            refused = self._unexplained(defects, explained)
        if len(refused):
            state = int(self._places(refused)[0])
            found = f"its {name} is {sizes[refused[0]]:.12g}, not {allowed}"
            cause = f"{self.validator.name_of(state)}: {found}"
            message = f"{cause}. {_REMEDY}" if usable.all() else cause
            raise NotNormalized(message, state=state, cause=cause)
        self.validator.normalized_states |= self.normalize and bool(defects.max() > TYPED)
        divisors = np.where(defects > clean, sizes, 1.0)
        data /= np.expand_dims(divisors, tuple(range(1, data.ndim)))
        self.validator.rescaled = True

    def record_repair(self, indices: Array, distances: Array) -> None:
        repaired = self.validator.repaired
        for state, distance in zip(self._places(indices).tolist(), distances.tolist(), strict=True):
            repaired[state] = repaired.get(state, 0.0) + distance

    def _places(self, indices: Array) -> Array:
        return indices if self.rows is None else self.rows[indices]
