"""Put together, when it is first asked for, the ensemble as it was stated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from qsd_sdp.core.forms import Matrices, Operators
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.inputs.conversion import Numbers
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.radius import priors_radius, states_radius
from qsd_sdp.inputs.stated.source import Source, Stated


class Spelled(NamedTuple):
    """The input before validation."""

    states: Given | list[Given]
    priors: Numbers | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Recollection:
    states: Operators
    #: None if the valid doubles stand for the input.
    spell: Callable[[], Spelled] | None
    uniform: bool
    normalize: bool
    #: How far each state was moved that was made Hermitian or positive.
    repaired: dict[int, float]
    #: The precision that the doubles came in.
    states_eps: float
    priors_eps: float

    def __call__(self) -> Source:
        source = self._valid_doubles() if self.spell is None else self._as_given(self.spell())
        # Repaired states and single precision look like any doubles from here on.
        hidden = max(self.repaired.values(), default=0.0)
        if self.repaired or self.states_eps > EPS:
            hidden += states_radius(
                source.states, normalize=self.normalize, eps=self.states_eps, repairs=self.repaired
            )
        if self.priors_eps > EPS:
            hidden += priors_radius(source, self.priors_eps)
        states = list(source.states)
        for index in self.repaired:
            states[index] = Stated(Matrices, self.states.data[index])
        return replace(source, states=states, radius=hidden)

    def _valid_doubles(self) -> Source:
        states = [Stated(type(self.states), row) for row in self.states.data]
        return Source(states=states, priors=None if self.uniform else self.states.weights.tolist())

    def _as_given(self, given: Spelled) -> Source:
        if isinstance(given.states, list):
            states = [Stated(form, numbers.entries()) for form, numbers in given.states]
        else:
            states = [Stated(given.states.form, row) for row in given.states.numbers.entries()]
        priors = None if given.priors is None else given.priors.entries().ravel().tolist()
        return Source(states=states, priors=priors, normalize=self.normalize)
