"""The record that validation leaves of the input, from which the stated numbers are recovered.

Recovering them can take longer than a solve, so nothing here is computed before it is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.inputs.conversion import Numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated import radius
from qsd_sdp.inputs.stated.lazy import lazy
from qsd_sdp.inputs.stated.source import Listing, Stated


class RawInput(NamedTuple):
    """The states and priors before validation."""

    states: Given | list[Given]
    priors: Numbers | None


@dataclass(frozen=True, eq=False, kw_only=True)
class InputRecord:
    #: The validated doubles.
    valid: Operators
    #: The input, or a function that reads it again with exact decimals. None if the validated
    #: doubles stand for the input.
    raw: RawInput | Callable[[], RawInput] | None
    #: Whether no priors were given.
    uniform: bool
    #: Whether the raw input had to be rescaled by more than rounding.
    normalize: bool
    #: For each state that was made Hermitian or positive, how far it moved in trace norm.
    repaired: dict[int, float]
    #: The machine epsilon of the floating-point type that the numbers came in.
    states_eps: float
    priors_eps: float
    #: Priors that were given later, in place of the input's, and whether they had to be rescaled.
    new_priors: Numbers | None = None
    new_priors_rescaled: bool = False

    @lazy
    def listing(self) -> Listing:
        """The states and priors, number by number."""
        listing = self._from_doubles() if self.raw is None else self._from_raw(self.raw)
        if self.new_priors is not None:
            normalize = listing.normalize or self.new_priors_rescaled
            priors = self.new_priors.entries().tolist()
            listing = replace(listing, priors=priors, normalize=normalize)

        # In the listing, repaired states and single-precision numbers look like any other doubles,
        # so their share of the input radius has to be recorded beside the numbers.
        recorded = max(self.repaired.values(), default=0.0)
        if self.repaired or self.states_eps > EPS:
            recorded += radius.of_states(
                listing.states, normalize=self.normalize, eps=self.states_eps, repairs=self.repaired
            )
        if self.priors_eps > EPS:
            recorded += radius.of_priors(listing, self.priors_eps)
            if listing.priors is not None:  # No double's rounding would excuse a prior of -1e-8.
                priors = [p if isinstance(p, str) else max(p.real, 0.0) for p in listing.priors]
                listing = replace(listing, priors=priors)
        states = list(listing.states)
        for index in self.repaired:
            states[index] = Stated(Matrices, self.valid.data[index])
        return replace(listing, states=states, recorded_input_radius=recorded)

    def _from_doubles(self) -> Listing:
        states = [Stated(type(self.valid), row) for row in self.valid.data]
        return Listing(states=states, priors=None if self.uniform else self.valid.weights.tolist())

    def _from_raw(self, raw: RawInput | Callable[[], RawInput]) -> Listing:
        given, odds = raw if isinstance(raw, RawInput) else raw()
        if isinstance(given, list):
            states = [Stated(form, numbers.entries()) for form, numbers in given]
        else:
            states = [Stated(given.form, row) for row in given.numbers.entries()]
        priors = None if odds is None else odds.entries().ravel().tolist()
        return Listing(states=states, priors=priors, normalize=self.normalize)
