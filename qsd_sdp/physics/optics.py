"""Coherent states, and displaced thermal states, as doubles."""

import math

import numpy as np

from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.memory import require_memory
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import InputError

#: The most Fock states that thermal states are given.
MAX_CUT_OFF = 1000
#: The probability that a state may have beyond the cut-off. By the gentle measurement lemma
#: (Winter, IEEE Trans. Inf. Theory 45, 2481, 1999), truncation moves the state by at most
#: 2 sqrt(_TAIL) in trace norm.
_TAIL = 1e-28
# A coherent state is truncated this many standard deviations above its mean photon number, plus
# (_WIDTHS/2)^2 photons for the longer tail of a weak state.
_WIDTHS = 12
_WELL_CONDITIONED = 1e-2  # With no smaller eigenvalue, a Gram matrix gives its kets to rounding.
# If the moduli of one state's overlaps sum to more, the Gram matrix is taken to be ill conditioned.
_CROWDED = 8


def rounding_error(photons: float) -> float:
    """The representation error, in trace norm, of a state with about this many photons."""
    return 8 * EPS * (1 + math.sqrt(photons))


def fock_magnitudes(photons: float) -> Array:
    """|<n|alpha>| for |alpha|^2 photons, up to the n beyond which they are negligible.

    They are built outwards from the largest, by |<n|alpha>| = |<n-1|alpha>| |alpha| / sqrt(n). That
    avoids factorials, and keeps all their digits.
    """
    peak = int(photons)
    count = peak + int(_WIDTHS * math.sqrt(photons)) + _WIDTHS**2 // 4
    rising = np.cumprod(np.sqrt(photons / np.arange(peak + 1, count)))
    falling = np.cumprod(np.sqrt(np.arange(peak, 0, -1) / photons)) if peak else np.empty(0)
    magnitudes = np.concatenate([falling[::-1], [1.0], rising])
    return np.asarray(magnitudes / np.linalg.norm(magnitudes))


def coherent_kets(amplitudes: Array) -> Array:
    """The (m, m) kets that are the columns of G^(1/2), for the Gram matrix G."""
    count = len(amplitudes)
    require_memory(96 * count**2, "building these coherent states")
    distances = np.abs(amplitudes[:, None] - amplitudes)
    gram = np.exp(-(distances**2) / 2 + 1j * np.outer(amplitudes.conj(), amplitudes).imag)
    if np.abs(gram).sum(axis=1).max() < _CROWDED:
        values, vectors = np.linalg.eigh(gram)
        if values[0] > _WELL_CONDITIONED:
            return np.asarray(((vectors * np.sqrt(values)) @ adjoint(vectors)).T)
    # An eigenvalue of G is the square of a singular value of the kets, so rounding G would cost the
    # small singular values half their digits. Take the SVD of the kets in the Fock basis instead.
    rows = [fock_magnitudes(abs(alpha) ** 2) for alpha in amplitudes]
    require_memory(96 * count * max(map(len, rows)), "building these coherent states")
    fock = np.zeros((count, max(map(len, rows))), dtype=complex)
    for ket, magnitudes, alpha in zip(fock, rows, amplitudes, strict=True):
        ket[: len(magnitudes)] = magnitudes * _powers_of_phase(alpha, len(magnitudes))
    left, singular, _ = np.linalg.svd(fock, full_matrices=False)
    return np.asarray((left * singular) @ adjoint(left))


def kets_on_a_circle(amplitudes: Array) -> Array:
    """The kets of m amplitudes of one modulus, with the phases 2 pi x/m.

    Basis vector k is the first state's normalised projection onto the photon numbers k modulo m.
    """
    m = len(amplitudes)
    squares = fock_magnitudes(abs(amplitudes[0]) ** 2) ** 2
    weights = np.bincount(np.arange(len(squares)) % m, squares, minlength=m)
    phases = np.exp(2j * np.pi * (np.outer(range(m), range(m)) % m) / m)
    return np.asarray(phases * np.sqrt(weights))


def thermal_states(amplitudes: Array, noise: float) -> tuple[Array, float]:
    """D(alpha) rho_thermal D(alpha)^H in the Fock basis, and their representation error.

    With N photons of noise, q = N/(1 + N) and b = (1 - q) alpha, such a state is proportional to
    F F^H, where F = exp(b a^H) q^(n/2). F is triangular, so truncating it changes no entry that is
    kept. The terms of an entry all have one phase, so no digits are lost by cancellation.
    """
    photons = float(np.abs(amplitudes).max() ** 2)
    dim = _cut_off(photons, noise)
    require_memory(96 * len(amplitudes) * dim**2, "building these thermal states")
    q = noise / (1 + noise)
    states = np.empty((len(amplitudes), dim, dim), dtype=complex)
    for state, alpha in zip(states, amplitudes, strict=True):
        factor = np.zeros((dim, dim))
        b = (1 - q) * abs(alpha)
        row = np.zeros(dim)
        row[0] = math.exp(-(1 - q) * abs(alpha) ** 2 / 2)
        # From a F = (b F + sqrt(q) F a), row by row.
        for n in range(dim):
            factor[n] = row
            raised = np.sqrt(q * np.arange(dim)) * np.roll(row, 1)
            row = (b * row + raised) / math.sqrt(n + 1)
        phases = _powers_of_phase(alpha, dim)
        state[...] = np.outer(phases, phases.conj()) * (factor @ factor.T) / np.sum(factor**2)
    return states, 2 * math.sqrt(_TAIL) + rounding_error(photons + dim)


def _cut_off(photons: float, noise: float) -> int:
    """How many Fock states hold all but `_TAIL` of the probability.

    By Chernoff's bound, d or more photons have a probability of at most <s^n> / s^d, for any s > 1.
    """
    # <s^n> = exp(photons u / (1 - N u)) / (1 - N u), with u = s - 1 below 1/N.
    u = np.geomspace(1e-6, 0.999 * min(1 / noise, 1e12), 400)
    log_moment = photons * u / (1 - noise * u) - np.log1p(-noise * u)
    dim = math.ceil(float(((log_moment - math.log(_TAIL)) / np.log1p(u)).min()))
    if dim > MAX_CUT_OFF:
        raise InputError(
            f"these thermal states need {dim:,} Fock states, and the limit is {MAX_CUT_OFF:,}; use "
            "fewer photons or less noise"
        )
    return dim


def _powers_of_phase(alpha: complex, count: int) -> Array:
    """(alpha/|alpha|)^n, as a running product so that neighbouring powers have similar errors."""
    phase = alpha / abs(alpha) if alpha else 1.0
    powers = np.cumprod(np.concatenate([[1.0], np.full(count - 1, phase)]))
    return np.asarray(powers / np.abs(powers))
