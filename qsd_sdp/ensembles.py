"""Named families of ensembles. With exact parameters (integers, fractions, text) they are exact."""

import math
from collections.abc import Callable
from numbers import Integral

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, Priors
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.inputs import expressions
from qsd_sdp.inputs.conversion import Numeric, as_text, to_entry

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
_EXACT_SIZE = 32  # Larger families are built from doubles.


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
    if m <= _EXACT_SIZE:
        return Ensemble.from_bloch(
            [(f"cos(2*pi*{k}/{m})", f"sin(2*pi*{k}/{m})", 0) for k in range(m)]
        )
    angles = 2 * np.pi * np.arange(m) / m
    return Ensemble.from_bloch(np.column_stack([np.cos(angles), np.sin(angles), np.zeros(m)]))


def mirror_symmetric(p: Numeric = "3/10", angle: Numeric = "pi/3") -> Ensemble:
    """The kets (cos a, sin a), (cos a, -sin a) and (1, 0), with priors p, p and 1 - 2p.

    The angle is in radians.
    """
    (p, p_text), (a, a_text) = _parameter("p", p, 0, 0.5), _parameter("angle", angle, -1000, 1000)
    cos, sin = (f"cos({a_text})", f"sin({a_text})") if a_text else (math.cos(a), math.sin(a))
    kets = [(cos, sin), (cos, f"-{sin}" if isinstance(sin, str) else -sin), (1, 0)]
    priors = (p_text, p_text, f"1-2*({p_text})") if p_text else (p, p, 1 - 2 * p)
    return Ensemble(kets, priors, labels=["A", "B", "C"])


def equiangular(m: int = 3, overlap: Numeric = "1/2") -> Ensemble:
    """m equiprobable kets in dimension m, every two with the same real overlap."""
    _require_size(m, m)
    c, text = _parameter("overlap", overlap, -1 / max(m - 1, 1), 1)
    if text and m <= _EXACT_SIZE:
        own, common = f"sqrt(1-({text}))", f"(sqrt(1+{m - 1}*({text}))-sqrt(1-({text})))/{m}"
        return Ensemble(
            [[f"{own}+{common}" if x == k else common for k in range(m)] for x in range(m)]
        )
    return Ensemble(
        math.sqrt(1 - c) * np.eye(m) + (math.sqrt(max(0, 1 + (m - 1) * c)) - math.sqrt(1 - c)) / m
    )


def phase_shift_keying(m: int = 4, photons: Numeric = 0.5) -> Ensemble:
    """m coherent states of one mean photon number, evenly spaced in phase, in their span."""
    _require_size(m, m)
    mean, _ = _parameter("photons", photons, 0, 10_000)
    # Basis vector k gathers the photon numbers that are k modulo m. Summing their Poisson weights
    # keeps every digit of the small amplitudes, which a factorisation of the Gram matrix would
    # lose.
    numbers = np.arange(m + int(mean + 40 * math.sqrt(mean)) + 40)
    logs = [k * math.log(mean) - math.lgamma(k + 1) - mean if mean else -1e3 * k for k in numbers]
    weights = np.bincount(numbers % m, np.exp(logs))
    phases = np.exp(2j * np.pi * (np.outer(range(m), range(m)) % m) / m)
    return Ensemble(phases * np.sqrt(weights / weights.sum()))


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


def _parameter(name: str, given: Numeric, low: float, high: float) -> tuple[float, str | None]:
    """The parameter as a double, and as an expression if it is exact."""
    entry = to_entry(given)
    value = complex(expressions.evaluate(entry) if isinstance(entry, str) else entry)
    if value.imag or not low <= value.real <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}; got {excerpt(given)}")
    return value.real, as_text(entry) if isinstance(entry, str) or isinstance(
        given, Integral
    ) else None


#: The families by the names that the command line takes.
FAMILIES: dict[str, Callable[..., Ensemble]] = {
    name.replace("_", "-"): globals()[name] for name in __all__
}
