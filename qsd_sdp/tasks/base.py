"""What every task offers, minimum error included."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from qsd_sdp.core.forms import Operators
from qsd_sdp.core.quantity import Quantity
from qsd_sdp.ensemble import Ensemble, contents_of


class Remark(NamedTuple):
    """Something that a result says about its problem."""

    text: str
    #: Whether it is also given as a `Notice`.
    urgent: bool


class Task(ABC):
    """A question about an ensemble. Its `ensemble`, `name` and `quantity` are public."""

    #: The task's name on the command line, and in a result.
    name: ClassVar[str]
    #: What its value is, in words.
    quantity: ClassVar[str]
    #: Whether 1 - value is an error probability that gets an interval of its own.
    has_error_interval: ClassVar[bool] = False
    #: Whether each state has a role, such as "guessable".
    has_roles: ClassVar[bool] = False

    def __init__(self, ensemble: Ensemble) -> None:
        self._contents = contents_of(ensemble)
        self.ensemble = ensemble

    @property
    def wording(self) -> Quantity:
        """Internal: the words that results and errors use for the value."""
        return Quantity.named(self.quantity)

    @property
    @abstractmethod
    def states(self) -> Operators:
        """Internal: the states, on the space on which a user's POVM and sigma act."""

    @property
    @abstractmethod
    def outcomes(self) -> Sequence[str]:
        """Internal: a name for each effect."""

    @abstractmethod
    def scale_at(self, upper: float) -> float:
        """Internal: the size against which an error in the value is judged."""

    @property
    def reward_scale(self) -> float:
        """Internal: how many times as far as a probability the value can move."""
        return 1.0

    @property
    def jumps_at_zero_prior(self) -> bool:
        """Internal: whether the value can differ at a zero prior from its limit at small priors.

        That happens if each state that may be sent restricts the measurement, however rare it is.
        """
        return False

    def dual_names(self) -> set[str]:
        """Internal: the names of the dual variables besides sigma."""
        return set()

    def remarks(self) -> list[Remark]:
        """Internal: what a result should say about the problem."""
        return []

    @property
    def advice_if_ensemble_expected(self) -> str:
        """Internal: the error message of a function that takes only an ensemble."""
        return (
            f"this answers minimum error only, and does not take the task {type(self).__name__}; "
            "give it an Ensemble"
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.ensemble!r})"
