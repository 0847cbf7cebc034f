"""The content of a qubit ensemble's pictures, which the plots and the pages share."""

from typing import NamedTuple

import numpy as np

from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.core import bloch
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import label_of
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.solve import solve
from qsd_sdp.teaching.viewing import View, clearest_view

_MAX_SAMPLED = 56  # At most this many states are drawn, besides the guessed ones.
MAX_LABELLED = 12  # With more states than this, only the guessed ones get a ball and a label.
# An effect has a direction if its trace is between these: it is neither zero nor the identity.
_MIN_TRACE = 1e-9
_MAX_TRACE = 1.5


class Effect(NamedTuple):
    trace: float
    #: Its Bloch vector.
    direction: Array


class Scene(NamedTuple):
    ensemble: Ensemble
    solution: Solution
    #: The optimal sigma, as the radius and the centre of its ball.
    t: float
    s: Array
    #: The roles of the states that are drawn.
    roles: dict[int, Role]
    #: The non-zero effects. Empty if just guessing is optimal.
    effects: dict[int, Effect]

    @property
    def centers(self) -> Array:
        return contents_of(self.ensemble).states.centers

    @property
    def directions(self) -> Array:
        return np.array([effect.direction for effect in self.effects.values()]).reshape(-1, 3)

    @property
    def labelled(self) -> list[int]:
        """The states that get a ball and a label. Dozens of balls would hide those that matter."""
        return (
            list(self.roles) if len(self.roles) <= MAX_LABELLED else self.solution.support.tolist()
        )

    @property
    def bloch_vectors(self) -> Array:
        return bloch.to_coordinates(self.ensemble.states)[:, 1:]

    def view_of_balls(self) -> View:
        return clearest_view(self.centers[self.labelled] - self.s)

    def view_of_sphere(self) -> View:
        arrows = [effect.trace * effect.direction for effect in self.effects.values()]
        return clearest_view(np.vstack([self.bloch_vectors[self.labelled], *arrows]))

    def label(self, state: int) -> str:
        return label_of(contents_of(self.ensemble).labels, state)


def scene_of(ensemble: Ensemble) -> Scene:
    if contents_of(ensemble).states.dim != 2:
        raise InputError(
            f"this picture needs qubits, and these states have dimension {ensemble.dim}; plot the "
            "bounds"
        )
    solution, roles = solve(ensemble), classify(ensemble)
    sample = np.linspace(0, len(ensemble) - 1, min(len(ensemble), _MAX_SAMPLED)).round().astype(int)
    rows = bloch.to_coordinates(solution.witness.full_effects())
    effects = {
        x: Effect(trace=row[0], direction=row[1:] / row[0])
        for x, row in zip(solution.support.tolist(), rows, strict=True)
        if _MIN_TRACE < row[0] < _MAX_TRACE
    }
    sigma = bloch.to_coordinates(solution.sigma)
    drawn = {x: roles[x] for x in np.union1d(sample, solution.support).tolist()}
    return Scene(
        ensemble=ensemble, solution=solution, t=sigma[0], s=sigma[1:], roles=drawn, effects=effects
    )
