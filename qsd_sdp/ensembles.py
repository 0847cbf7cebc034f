"""Named families of ensembles. With exact parameters (integers, fractions, text) they are exact."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.forms import BlochVectors
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS, whole_number
from qsd_sdp.ensemble import Ensemble, Priors, contents_of, holding
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs.assembly import assemble
from qsd_sdp.inputs.contents import with_radius
from qsd_sdp.inputs.conversion import Numbers, Numeric
from qsd_sdp.inputs.gram import with_exact_overlaps
from qsd_sdp.inputs.parameters import read_parameter
from qsd_sdp.inputs.radius import ROUNDINGS
from qsd_sdp.inputs.recollection import Spelled
from qsd_sdp.inputs.shapes import Given, read_bloch_vectors

__all__ = [
    "bb84",
    "double_trine",
    "equatorial",
    "equiangular",
    "mirror_symmetric",
    "phase_shift_keying",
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
#: Beyond this many coherent states their overlaps are not kept, since they are m^2 expressions.
_EXACT_OVERLAPS = 1024
_MAX_PHOTONS = 10_000
_MAX_ANGLE = 1000
_POISSON_WIDTHS = 40  # Photon numbers this many deviations above the mean have no weight.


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
    """|0>, |1>, |+> and |->. P_guess = 1/2."""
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
    # The same operations as in the expressions, so that a saved file loads back bit for bit.
    angles = 2 * math.pi * np.arange(m) / m
    if m > _EXACT_QUBITS:
        return Ensemble.from_bloch(np.column_stack([np.cos(angles), np.sin(angles), np.zeros(m)]))
    vectors = np.array([(math.cos(angle), math.sin(angle), 0) for angle in angles])
    given = Given(BlochVectors, Numbers(vectors))
    return holding(Ensemble, assemble(given, spell=partial(_exact_equator, m)))


def _exact_equator(m: int) -> Spelled:
    vectors = [(f"cos(2*pi*{k}/{m})", f"sin(2*pi*{k}/{m})", 0) for k in range(m)]
    return Spelled(read_bloch_vectors(vectors), priors=None)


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
        own = math.sqrt(max(0, 1 - c))
        return np.asarray(own * np.eye(m) + (math.sqrt(max(0, 1 + (m - 1) * c)) - own) / m)

    # Where the kets become dependent, a root magnifies the overlap's rounding.
    moved = kets(c.value + ROUNDINGS * EPS)[0] - kets(c.value - ROUNDINGS * EPS)[0]
    return _with_kets_off_by(Ensemble(kets(c.value)), float(np.linalg.norm(moved)))


def phase_shift_keying(m: int = 4, photons: Numeric = 0.5) -> Ensemble:
    """m coherent states of one mean photon number, evenly spaced in phase, in their span."""
    _require_size(m, m)
    mean = read_parameter("photons", photons, 0, _MAX_PHOTONS)
    # Basis vector k gathers the photon numbers that are k modulo m. Summing their Poisson weights
    # keeps every digit of the small amplitudes, which a factorisation of the Gram matrix would
    # lose.
    numbers = np.arange(m + int(mean.value + _POISSON_WIDTHS * (math.sqrt(mean.value) + 1)))
    weights = np.bincount(numbers % m, poisson(numbers, mean.value))
    phases = np.exp(2j * np.pi * (np.outer(range(m), range(m)) % m) / m)
    contents = contents_of(Ensemble(phases * np.sqrt(weights / weights.sum())))
    if m <= _EXACT_OVERLAPS:
        contents = with_exact_overlaps(contents, partial(_phase_overlaps, m, mean.as_given))
    # A coherent state moves by at most sqrt(2) times what its amplitude does.
    amplitude_error = mean.error / (2 * math.sqrt(mean.value)) if mean.error else 0.0
    return _with_kets_off_by(holding(Ensemble, contents), math.sqrt(2) * amplitude_error)


def _phase_overlaps(m: int, photons: str) -> Array:
    """<alpha|beta> = exp(|alpha|^2 (exp(i phi) - 1)), for the angle phi between them."""
    first_row = ["1", *(f"exp(({photons})*(exp(2*pi*i*{k}/{m})-1))" for k in range(1, m))]
    return np.array([np.roll(np.array(first_row, dtype=object), x) for x in range(m)])


def _with_kets_off_by(ensemble: Ensemble, distance: float) -> Ensemble:
    """Record that a rounded parameter can have moved each ket this far."""
    return holding(Ensemble, with_radius(contents_of(ensemble), 2 * distance))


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


def poisson(numbers: Array, mean: float) -> Array:
    if mean == 0:
        return np.where(numbers == 0, 1.0, 0.0)
    return np.exp([k * math.log(mean) - math.lgamma(k + 1) - mean for k in numbers])


#: The families by the names that the command line takes.
FAMILIES: dict[str, Callable[..., Ensemble]] = {
    name.replace("_", "-"): globals()[name] for name in __all__
}
