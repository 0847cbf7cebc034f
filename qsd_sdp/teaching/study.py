"""What is computed about an ensemble before it is explained."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qsd_geometric.cases import Step
from qsd_sdp.analysis.measurements import square_root_measurement
from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.backends import analytic
from qsd_sdp.core import bloch
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN, label_of
from qsd_sdp.core.forms import Operators
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import solve
from qsd_sdp.solving.verifying import verify
from qsd_sdp.teaching.content import Name

_NEAREST = 6  # In a long ensemble, the procedure is shown on this many states.


class Rung(NamedTuple):
    """One bound on P_guess.

    ``side`` is "primal" for a POVM's score, and "dual" for a feasible sigma's trace.
    """

    side: str
    name: str
    value: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    ensemble: Ensemble
    solution: Solution
    roles: list[Role]

    @property
    def states(self) -> Operators:
        return contents_of(self.ensemble).states

    def name(self, state: int) -> Name:
        return Name(label_of(contents_of(self.ensemble).labels, state))

    @cached_property
    def shown(self) -> Array:
        """The states that tables list. In a long ensemble, those that are guessed are preferred."""
        others = range(min(len(self.ensemble), 2 * SHOWN))
        preferred = dict.fromkeys([*self.solution.support.tolist(), *others])
        return np.array(sorted(list(preferred)[:SHOWN]))

    @cached_property
    def ladder(self) -> tuple[Rung, ...]:
        ensemble = self.ensemble
        likeliest = int(ensemble.priors.argmax())
        blind = float(ensemble.priors[likeliest])
        pretty_good = verify(ensemble, square_root_measurement(ensemble)).lower
        loose = verify(ensemble, sigma=self.states.matrices().sum(axis=0)).upper
        return (
            Rung("primal", f"always guess {self.name(likeliest).label}", blind),
            Rung("primal", "the square-root measurement", pretty_good),
            Rung("primal", "the optimal POVM", self.solution.p_guess),
            Rung("dual", "the optimal σ", self.solution.upper),
            Rung("dual", "a loose σ: the sum of all ρₓ", loose),
        )

    @cached_property
    def nearest(self) -> Array:
        """For qubits, the states on which the four cases are shown.

        In a long ensemble these are the guessed states and those that come closest to sigma.
        """
        if len(self.states) <= SHOWN:
            return np.arange(len(self.states))
        center = bloch.to_coordinates(self.solution.sigma)[1:]
        covering_radii = np.linalg.norm(self.states.centers - center, axis=1) + self.states.weights
        covering_radii[self.solution.support] = np.inf
        return np.sort(np.argsort(-covering_radii)[:_NEAREST])

    @cached_property
    def steps(self) -> list[Step]:
        """The analytic back end's steps. Their indices are positions in `nearest`."""
        return list(analytic.steps(self.states.take(self.nearest)))


def study_of(ensemble: Ensemble) -> Study:
    return Study(ensemble=ensemble, solution=solve(ensemble), roles=classify(ensemble))
