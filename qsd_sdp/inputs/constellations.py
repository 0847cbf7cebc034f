"""Ensembles of coherent states, with their exact overlaps."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import Kets, Matrices
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError
from qsd_sdp.expressions import conjugate
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import Contents, with_radius
from qsd_sdp.inputs.conversion import Numbers, Numeric
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.inputs.shapes import Given
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.inputs.stated.source import Source
from qsd_sdp.physics import optics

#: In any one state.
MAX_PHOTONS = 10_000
MAX_STATES = 4096
_MAX_NOISE = 100
_EXACT_OVERLAPS = 1024  # Beyond this many states they are not kept, since they are m^2 expressions.


def require_count(count: int) -> None:
    if count > MAX_STATES:
        raise InputError(f"a constellation has at most {MAX_STATES:,} points; got {count:,}")


def constellation(
    amplitudes: Array,
    priors: Iterable[Numeric] | None = None,
    *,
    thermal: Numeric,
    rounded: bool,
    overlaps: Callable[[], Array],
    kets: Callable[[Array], Array] = optics.coherent_kets,
) -> Contents:
    """Coherent states, with thermal noise if there is any.

    `rounded` says whether the amplitudes come from doubles that may be rounded. `overlaps` spells
    out the exact overlaps, and `kets` gives kets that have them.
    """
    require_count(len(amplitudes))
    noise = read_parameter("thermal", thermal, 0, _MAX_NOISE)
    largest = float(np.abs(amplitudes).max())
    if not largest <= math.sqrt(MAX_PHOTONS) * (1 + ROUNDINGS * EPS):
        raise InputError(
            f"a state may have at most {MAX_PHOTONS:,} photons, and one has "
            f"{largest * largest:,.6g}"
        )
    # A state moves by at most 3 times what its amplitude does, in trace norm.
    amplitude_error = ROUNDINGS * EPS * largest if rounded else 0.0
    if noise.value:
        states, distance = optics.thermal_states(amplitudes, noise.value)
        contents = replace(
            assemble(Given(Matrices, Numbers(states)), priors), representation_error=distance
        )
        return with_radius(contents, 3 * amplitude_error + 2 * noise.error)
    contents = assemble(Given(Kets, Numbers(kets(amplitudes))), priors)
    contents = replace(contents, representation_error=optics.rounding_distance(largest**2))
    # The logarithm of an overlap is quadratic in the amplitudes.
    contents = with_exact_overlaps(contents, overlaps, relative_error=4 * largest * amplitude_error)
    return with_radius(contents, 3 * amplitude_error)


def with_exact_overlaps(
    kets: Contents, overlaps: Callable[[], Array], *, relative_error: float
) -> Contents:
    """Kets that a family computed, and what spells out their overlaps when asked."""
    if len(kets.single) > _EXACT_OVERLAPS:
        return kets
    return replace(kets, recall=partial(_stated_by, overlaps, kets, relative_error))


def _stated_by(overlaps: Callable[[], Array], kets: Contents, relative_error: float) -> Source:
    return replace(kets.source, gram=overlaps(), overlap_error=relative_error)


def amplitude_overlaps(amplitudes: Sequence[str]) -> Array:
    """<alpha|beta> = exp(conj(alpha) beta - |alpha|^2/2 - |beta|^2/2)."""
    pairs = [(f"({conjugate(text)})", f"({text})") for text in amplitudes]
    gram = np.array(
        [
            [f"exp({a_bar}*{b}-{a_bar}*{a}/2-{b_bar}*{b}/2)" for b_bar, b in pairs]
            for a_bar, a in pairs
        ],
        dtype=object,
    )
    np.fill_diagonal(gram, "1")
    return gram


def grid_overlaps(points: Array, unit: str) -> Array:
    """The same for Gaussian integers times the root of `unit`."""
    squares = np.rint(np.abs(points[:, None] - points) ** 2).astype(int).tolist()
    turns = np.rint(np.outer(points.conj(), points).imag).astype(int).tolist()
    gram = np.array(
        [
            [f"exp(({unit})*(-{square}/2+({turn})*i))" for square, turn in zip(*rows, strict=True)]
            for rows in zip(squares, turns, strict=True)
        ],
        dtype=object,
    )
    np.fill_diagonal(gram, "1")
    return gram


def phase_overlaps(m: int, photons: str) -> Array:
    """The same on a circle: exp(|alpha|^2 (exp(i phi) - 1)), for the angle phi between them."""
    first_row = ["1", *(f"exp(({photons})*(exp(2*pi*i*{k}/{m})-1))" for k in range(1, m))]
    return np.array([np.roll(np.array(first_row, dtype=object), x) for x in range(m)])


def equal_overlaps(m: int, overlap: str) -> Array:
    gram = np.full((m, m), overlap, dtype=object)
    np.fill_diagonal(gram, "1")
    return gram
