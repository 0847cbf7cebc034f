"""Ensembles of coherent and displaced thermal states, from their amplitudes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Matrices
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS, TINY, input_tolerance, whole_number
from qsd_sdp.errors import InputError
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents
from qsd_sdp.inputs.conversion import Numbers, Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.amplitudes import Circle, Constellation, Lattice, Points, Pulses
from qsd_sdp.inputs.stated.kinds import Amplitudes
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.inputs.stated.source import has_doubles
from qsd_sdp.physics import optics

#: The largest mean photon number of any one state.
MAX_PHOTONS = 10_000
MAX_STATES = 4096
_MAX_NOISE = 100


def coherent(amplitudes: Numbers, priors: Iterable[Numeric] | None, thermal: Numeric) -> Contents:
    values = amplitudes.values
    if values.ndim != 1 or values.size == 0 or not np.isfinite(values).all():
        raise InputError("the amplitudes must be a list of finite numbers, at least one")
    _require_count(len(values))
    entries = np.array(amplitudes.entries())
    rounded = has_doubles(entries)
    return _in_one_mode(
        Points(entries),
        values.astype(complex),
        priors,
        arguments={"family": "coherent", "amplitudes": entries},
        thermal=thermal,
        eps=amplitudes.eps if rounded else 0.0,
    )


def phase_shift_keying(m: int, photons: Numeric, thermal: Numeric) -> Contents:
    """Without noise the kets have a closed form, so only memory limits their number."""
    _require_memory(m)
    mean = read_parameter("photons", photons, 0, MAX_PHOTONS)
    return _in_one_mode(
        Circle(m, mean.as_given),
        math.sqrt(mean.value) * np.exp(2j * np.pi * np.arange(m) / m),
        arguments={"family": "phase_shift_keying", "photons": mean.entry},
        thermal=thermal,
        eps=0.0 if mean.text else EPS,
        kets=optics.kets_on_a_circle,
    )


def qam(m: int, photons: Numeric, thermal: Numeric) -> Contents:
    side = math.isqrt(whole_number("m", m, least=4))
    if side**2 != m:
        raise InputError(f"m must be a square, such as 16 or 64; got {m}")
    _require_count(m)
    mean = read_parameter("photons", photons, 0, MAX_PHOTONS)
    odd = np.arange(1 - side, side, 2)
    points = (odd[:, None] + 1j * odd).ravel()
    mean_square = Fraction(2 * (int(m) - 1), 3)
    return _in_one_mode(
        Lattice(points, unit=f"({mean.as_given})/({mean_square})"),
        points * math.sqrt(mean.value / mean_square),
        arguments={"family": "qam", "photons": mean.entry},
        thermal=thermal,
        eps=0.0 if mean.text else EPS,
    )


def pulse_position(m: int, photons: Numeric) -> Contents:
    _require_memory(m)
    _require_count(m)
    mean = read_parameter("photons", photons, 0, MAX_PHOTONS)
    own = math.sqrt(-math.expm1(-mean.value))
    contents = assemble(Given(Kets, Numbers(equiangular_kets(m, math.exp(-mean.value), own=own))))
    amplitude_error = mean.error / math.sqrt(mean.value) if mean.error else 0.0
    stated = Amplitudes(
        record=contents.stated.record,
        constellation=Pulses(m, mean.as_given),
        arguments={"family": "pulse_position", "photons": mean.entry},
        own_input_radius=2 * amplitude_error,
        relative_input_radius=mean.error,
    )
    return replace(contents, stated=stated)


def equiangular_kets(m: int, overlap: float, *, own: float) -> Array:
    """The columns of the Gram matrix's root. `own` is sqrt(1 - overlap)."""
    return np.asarray(own * np.eye(m) + (math.sqrt(max(0, 1 + (m - 1) * overlap)) - own) / m)


def with_constellation(listed: Contents, built: Contents) -> Contents:
    """States from a file that also states the constellation which they round.

    The listed doubles are kept, so that the file loads bit for bit on any machine. Their distance
    from the doubles that were `built` on this one is added to the representation error.
    """
    states, ours = listed.single, built.single
    if type(states) is not type(ours) or states.data.shape != ours.data.shape:
        raise InputError(
            f'it has {len(ours):,} states as "{ours.form}" in dimension {ours.dim:,}, and those '
            "listed are not of that kind; keep the two as they were saved"
        )
    distances = np.linalg.norm((states.data - ours.data).reshape(len(ours), -1), axis=1)
    distance = float(distances.max())
    if distance > input_tolerance(EPS):
        raise InputError(
            f"state {int(distances.argmax())} differs by {distance:.1e} from the state that this "
            "describes; keep the two as they were saved"
        )
    # In trace norm, a projector moves by at most twice as much as its ket, and a matrix by at most
    # sqrt(n) times its Frobenius norm.
    moved = distance * (2 if isinstance(ours, Kets) else math.sqrt(ours.dim))
    error = built.representation_error + moved
    stated = replace(built.stated, record=listed.stated.record, representation_error=error)
    return replace(listed, stated=stated)


def _require_count(count: int) -> None:
    if count > MAX_STATES:
        raise InputError(f"a constellation has at most {MAX_STATES:,} points; got {count:,}")


def _require_memory(count: int) -> None:
    require_memory(64 * int(count) ** 2, "building this ensemble")


def _in_one_mode(
    constellation: Constellation,
    amplitudes: Array,
    priors: Iterable[Numeric] | None = None,
    *,
    arguments: dict[str, Any],
    thermal: Numeric,
    eps: float,
    kets: Callable[[Array], Array] = optics.coherent_kets,
) -> Contents:
    """Coherent states in one mode, with `thermal` photons of noise.

    `amplitudes` are the constellation's points as doubles. `eps` is the machine epsilon of the
    numbers by which the user stated them, or zero if those are exact. `kets` computes the states if
    there is no noise.
    """
    noise = read_parameter("thermal", thermal, 0, _MAX_NOISE)
    largest = float(np.abs(amplitudes).max())
    if not largest <= math.sqrt(MAX_PHOTONS) * (1 + ROUNDINGS * EPS):
        raise InputError(
            f"a state may have at most {MAX_PHOTONS:,} photons, and one has "
            f"{largest * largest:,.6g}"
        )
    if not noise.is_zero:
        _require_count(len(amplitudes))
        states, representation_error = optics.thermal_states(amplitudes, max(noise.value, TINY))
        contents = assemble(Given(Matrices, Numbers(states)), priors)
        arguments = arguments | {"thermal": noise.entry}
    else:
        representation_error = optics.rounding_error(largest**2)
        contents = assemble(Given(Kets, Numbers(kets(amplitudes))), priors)
    amplitude_error = ROUNDINGS * eps * largest
    stated = Amplitudes(
        record=contents.stated.record,
        constellation=constellation,
        arguments=arguments,
        eps=max(eps, EPS),
        representation_error=representation_error,
        # In trace norm, a state moves by at most 3 times the change in its amplitude, and by at
        # most twice the change in its noise.
        own_input_radius=3 * amplitude_error + 2 * noise.error,
        # The logarithm of an overlap is quadratic in the amplitudes.
        relative_input_radius=4 * largest * amplitude_error,
    )
    return replace(contents, stated=stated)
