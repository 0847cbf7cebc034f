"""Named families of ensembles. With exact parameters (integers, fractions, text) they are exact."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Integral

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS, whole_number
from qsd_sdp.ensemble import Ensemble, Priors, contents_of, holding
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs import constellations
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.containers import as_sequence
from qsd_sdp.inputs.contents import with_input_radius
from qsd_sdp.inputs.conversion import Numbers, Numeric, to_numbers
from qsd_sdp.inputs.parameters.values import read_parameter
from qsd_sdp.inputs.shapes import Given, read_bloch_vectors
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.inputs.stated.record import RawInput

__all__ = [
    "bb84",
    "coherent",
    "double_trine",
    "equatorial",
    "equiangular",
    "mirror_symmetric",
    "phase_shift_keying",
    "pulse_position",
    "qam",
    "random_mixed",
    "random_pure",
    "six_state",
    "tetrahedron",
    "trine",
]

_AXES = {
    "0": (0, 0, 1),
    "1": (0, 0, -1),
    "+": (1, 0, 0),
    "-": (-1, 0, 0),
    "+i": (0, 1, 0),
    "-i": (0, -1, 0),
}
# Larger families are built from doubles, because no proof takes them.
_EXACT_QUBITS = 1000
_EXACT_DIM = 128
_MAX_ANGLE = 1000


def trine() -> Ensemble:
    """Three pure qubit states, 120 degrees apart. P_guess = 2/3."""
    return Ensemble.from_bloch(
        [(0, 0, 1), ("sqrt(3)/2", 0, "-1/2"), ("-sqrt(3)/2", 0, "-1/2")], labels=["A", "B", "C"]
    )


def double_trine() -> Ensemble:
    """Two copies of each trine state. P_guess = 1/2 + sqrt(2)/3."""
    kets = [
        ("1", "0", "0", "0"),
        *(("1/4", f"{sign}sqrt(3)/4", f"{sign}sqrt(3)/4", "3/4") for sign in "-+"),
    ]
    return Ensemble(kets, labels=["AA", "BB", "CC"])


def bb84() -> Ensemble:
    """The eigenstates of Z, then those of X. P_guess = 1/2."""
    return Ensemble.from_bloch(list(_AXES.values())[:4], labels=list(_AXES)[:4])


def six_state() -> Ensemble:
    """The eigenstates of the three Pauli operators. P_guess = 1/3."""
    return Ensemble.from_bloch(list(_AXES.values()), labels=list(_AXES))


def tetrahedron() -> Ensemble:
    """The four corners of a regular tetrahedron on the Bloch sphere. P_guess = 1/2."""
    corners = [[f"{sign}1/sqrt(3)" for sign in signs] for signs in ("+++", "+--", "-+-", "--+")]
    return Ensemble.from_bloch(corners, labels=["A", "B", "C", "D"])


def equatorial(m: int = 8) -> Ensemble:
    """m equally spaced pure states on the equator. P_guess = 2/m, for m >= 2."""
    _require_size(m, 3)
    # The doubles are computed by the same operations as the expressions in `_exact_equator`, so
    # that a saved file loads back bit for bit.
    angles = 2 * math.pi * np.arange(m) / m
    if m > _EXACT_QUBITS:
        return Ensemble.from_bloch(np.column_stack([np.cos(angles), np.sin(angles), np.zeros(m)]))
    vectors = np.array([(math.cos(angle), math.sin(angle), 0) for angle in angles])
    given = Given(BlochVectors, Numbers(vectors))
    return holding(Ensemble, assemble(given, read_exact=partial(_exact_equator, m)))


def _exact_equator(m: int) -> RawInput:
    vectors = [(f"cos(2*pi*{k}/{m})", f"sin(2*pi*{k}/{m})", 0) for k in range(m)]
    return RawInput(read_bloch_vectors(vectors), priors=None)


def mirror_symmetric(p: Numeric = "3/10", angle: Numeric = "pi/3") -> Ensemble:
    """The kets (cos a, sin a), (cos a, -sin a) and (1, 0), with priors p, p and 1 - 2p.

    The angle is in radians.
    """
    prior = read_parameter("p", p, 0, 0.5)
    a = read_parameter("angle", angle, -_MAX_ANGLE, _MAX_ANGLE)
    kets: list[Numeric]
    priors: list[Numeric]
    if a.text:
        kets = [(f"cos({a.text})", f"{sign}sin({a.text})") for sign in ("", "-")]
    else:
        kets = [(math.cos(a.value), sign * math.sin(a.value)) for sign in (1, -1)]
    if prior.text:
        priors = [prior.text, prior.text, f"1-2*({prior.text})"]
    else:
        priors = [prior.value, prior.value, 1 - 2 * prior.value]
    ensemble = Ensemble([*kets, (1, 0)], priors, labels=["A", "B", "C"])
    return _with_kets_off_by(ensemble, a.error)


def equiangular(m: int = 3, overlap: Numeric = "1/2") -> Ensemble:
    """m equiprobable kets in dimension m, every two with the same real overlap."""
    _require_size(m, m)
    c = read_parameter("overlap", overlap, -1 / max(m - 1, 1), 1)
    if c.text and m <= _EXACT_DIM:
        own = f"sqrt(1-({c.text}))"
        common = f"(sqrt(1+{m - 1}*({c.text}))-{own})/{m}"
        rows = [[f"{own}+{common}" if x == k else common for k in range(m)] for x in range(m)]
        return Ensemble(rows)

    def kets(c: float) -> Array:
        return constellations.equiangular_kets(m, c, own=math.sqrt(max(0, 1 - c)))

    # Where the kets become linearly dependent, a square root magnifies the overlap's rounding. So
    # the kets' error is measured between the two ends of the overlap's range.
    moved = kets(c.value + ROUNDINGS * EPS)[0] - kets(c.value - ROUNDINGS * EPS)[0]
    return _with_kets_off_by(Ensemble(kets(c.value)), float(np.linalg.norm(moved)))


def coherent(
    amplitudes: Iterable[Numeric], priors: Priors = None, *, thermal: Numeric = 0
) -> Ensemble:
    """Coherent states with these complex amplitudes, and `thermal` photons of noise.

    Without noise, ket x is column x of the square root of the Gram matrix. With noise, the states
    are in a truncated Fock basis, and every interval allows for the truncation.

    >>> coherent([1, -1, "i"])
    <Ensemble of 3 states in dimension 3>
    """
    given = to_numbers(as_sequence(amplitudes, "amplitudes"))
    return holding(Ensemble, constellations.coherent(given, priors, thermal))


def phase_shift_keying(m: int = 4, photons: Numeric = 0.5, *, thermal: Numeric = 0) -> Ensemble:
    """m coherent states of one mean photon number, evenly spaced in phase.

    Without noise, basis vector k is a superposition of the photon numbers that are k modulo m.
    """
    _require_size(m, m)
    return holding(Ensemble, constellations.phase_shift_keying(m, photons, thermal))


def qam(m: int = 16, photons: Numeric = 4, *, thermal: Numeric = 0) -> Ensemble:
    """Coherent states on a square grid of m points, with a mean photon number of `photons`.

    The real part rises slowly from state to state, and the imaginary part quickly.
    """
    return holding(Ensemble, constellations.qam(m, photons, thermal))


def pulse_position(m: int = 4, photons: Numeric = 1) -> Ensemble:
    """A coherent pulse in one of m slots. Every two states have the overlap exp(-photons)."""
    _require_size(m, m)
    return holding(Ensemble, constellations.pulse_position(m, photons))


def _with_kets_off_by(ensemble: Ensemble, ket_error: float) -> Ensemble:
    """Add the input radius of a rounded parameter that can have moved each ket by `ket_error`."""
    return holding(Ensemble, with_input_radius(contents_of(ensemble), 2 * ket_error))


def random_pure(m: int = 4, dim: int = 2, *, seed: int = 0, priors: Priors = None) -> Ensemble:
    """m kets drawn from the Haar measure."""
    _require_size(m, dim)
    kets = _gaussian(seed, m, dim)
    return Ensemble(kets / np.linalg.norm(kets, axis=1, keepdims=True), priors)


def random_mixed(
    m: int = 4, dim: int = 2, *, rank: int | None = None, seed: int = 0, priors: Priors = None
) -> Ensemble:
    """m states G G^H / Tr, for complex Gaussian G with `rank` columns (by default, `dim`)."""
    _require_size(m, dim, dim)
    _require_size(m, dim, rank := dim if rank is None else rank)
    factors = _gaussian(seed, m, dim, rank)
    factors /= np.linalg.norm(factors, axis=(1, 2), keepdims=True)
    return Ensemble(factors @ factors.conj().swapaxes(1, 2), priors)


def _gaussian(seed: int, *shape: int) -> Array:
    whole_number("the seed", seed)
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def _require_size(*sizes: int) -> None:
    for size in sizes:
        if not isinstance(size, Integral) or not 0 < int(size) < 2**63:
            raise InputError(
                f"a count, dimension or rank must be a positive whole number; got {excerpt(size)}"
            )
    require_memory(64 * math.prod(map(int, sizes)), "building this ensemble")


#: The families by the names that the command line takes.
FAMILIES: dict[str, Callable[..., Ensemble]] = {
    name.replace("_", "-"): globals()[name] for name in __all__
}
