"""Minimum error: guess the state as often as possible. An `Ensemble` alone asks this."""

from qsd_sdp.core.program import Program
from qsd_sdp.ensemble import Ensemble, contents_of


def program(ensemble: Ensemble) -> Program:
    """Guessing x earns rho_x, the state times its prior, so the value is P_guess."""
    contents = contents_of(ensemble)
    return Program(
        rewards=contents.states,
        ceiling=1.0,
        labels=contents.labels,
        representation_error=contents.representation_error,
    )
