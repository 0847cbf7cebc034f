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
#: The weight that a state may have beyond the cut-off. Cutting moves it by twice the root of that.
_TAIL = 1e-28
_WIDTHS = 12  # Beyond this many deviations, and as many photons squared, a coherent state ends.
_WELL_CONDITIONED = 1e-2  # With no smaller eigenvalue, a Gram matrix gives its kets to rounding.
_CROWDED = 8  # Where one state's overlaps sum to more, that is not worth trying.


def rounding_distance(photons: float) -> float:
    """How far the doubles of a state with about this many photons may be from it, in trace norm."""
    return 8 * EPS * (1 + math.sqrt(photons))


def fock_magnitudes(photons: float) -> Array:
    """|<n|alpha>| for |alpha|^2 photons, as far as it matters.

    They are built outwards from the largest by their ratios, which keeps all their digits.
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
    # Overlaps hold only the squares of small amplitudes, so crowded states go by way of Fock space.
    rows = [fock_magnitudes(abs(alpha) ** 2) for alpha in amplitudes]
    require_memory(96 * count * max(map(len, rows)), "building these coherent states")
    fock = np.zeros((count, max(map(len, rows))), dtype=complex)
    for ket, magnitudes, alpha in zip(fock, rows, amplitudes, strict=True):
        ket[: len(magnitudes)] = magnitudes * _powers_of_phase(alpha, len(magnitudes))
    left, singular, _ = np.linalg.svd(fock, full_matrices=False)
    return np.asarray((left * singular) @ adjoint(left))


def kets_on_a_circle(amplitudes: Array) -> Array:
    """For evenly spaced phases, from 0: basis vector k gathers the photon numbers k modulo m."""
    m = len(amplitudes)
    squares = fock_magnitudes(abs(amplitudes[0]) ** 2) ** 2
    weights = np.bincount(np.arange(len(squares)) % m, squares, minlength=m)
    phases = np.exp(2j * np.pi * (np.outer(range(m), range(m)) % m) / m)
    return np.asarray(phases * np.sqrt(weights))


def thermal_states(amplitudes: Array, noise: float) -> tuple[Array, float]:
    """D(alpha) rho_thermal D(alpha)^H in the Fock basis, and how far the cut has moved them.

    With q = N/(1 + N) and b = (1 - q) alpha, such a state is proportional to F F^H, where
    F = exp(b a^H) q^(n/2). F is triangular, so cutting it off changes no entry that is kept, and
    the terms of an entry all have one phase, so none cancel.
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
    return states, 2 * math.sqrt(_TAIL) + rounding_distance(photons + dim)


def _cut_off(photons: float, noise: float) -> int:
    """Chernoff's bound: the weight from n on is at most <s^n> / s^n, for any s > 1."""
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
    """As a running product, in which the errors of neighbouring powers stay alike."""
    phase = alpha / abs(alpha) if alpha else 1.0
    powers = np.cumprod(np.concatenate([[1.0], np.full(count - 1, phase)]))
    return np.asarray(powers / np.abs(powers))
