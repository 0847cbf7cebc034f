"""Ensembles of coherent and displaced thermal states, from their amplitudes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Matrices
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.amplitudes import Constellation
from qsd_sdp.inputs.stated.kinds import Amplitudes
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.physics import optics

#: The largest mean photon number of any one state.
MAX_PHOTONS = 10_000
MAX_STATES = 4096
_MAX_NOISE = 100


def require_count(count: int) -> None:
    if count > MAX_STATES:
        raise InputError(f"a constellation has at most {MAX_STATES:,} points; got {count:,}")


def assemble_constellation(
    constellation: Constellation,
    amplitudes: Array,
    priors: Iterable[Numeric] | None = None,
    *,
    thermal: Numeric,
    rounded: bool,
    kets: Callable[[Array], Array] = optics.coherent_kets,
) -> Contents:
    """Coherent states in one mode, with `thermal` photons of noise.

    `amplitudes` are the constellation's points as doubles, and `rounded` says whether the user
    stated them by doubles that may be rounded. `kets` computes the states if there is no noise.
    """
    require_count(len(amplitudes))
    noise = read_parameter("thermal", thermal, 0, _MAX_NOISE)
    largest = float(np.abs(amplitudes).max())
    if not largest <= math.sqrt(MAX_PHOTONS) * (1 + ROUNDINGS * EPS):
        raise InputError(
            f"a state may have at most {MAX_PHOTONS:,} photons, and one has "
            f"{largest * largest:,.6g}"
        )
    if noise.value:
        states, representation_error = optics.thermal_states(amplitudes, noise.value)
        contents = assemble(Given(Matrices, Numbers(states)), priors)
    else:
        representation_error = optics.rounding_error(largest**2)
        contents = assemble(Given(Kets, Numbers(kets(amplitudes))), priors)
    amplitude_error = ROUNDINGS * EPS * largest if rounded else 0.0
    stated = Amplitudes(
        record=contents.stated.record,
        constellation=constellation,
        thermal=noise.as_given if noise.value else None,
        representation_error=representation_error,
        # In trace norm, a state moves by at most 3 times the change in its amplitude, and by at
        # most twice the change in its noise.
        declared_input_radius=3 * amplitude_error + 2 * noise.error,
        # The logarithm of an overlap is quadratic in the amplitudes.
        relative_input_radius=4 * largest * amplitude_error,
    )
    return replace(contents, stated=stated)
