"""The exact amplitudes of a constellation of coherent states, and the overlaps that they give.

In one mode, <alpha|beta> = exp(conj(alpha) beta - |alpha|^2/2 - |beta|^2/2) (Glauber, Phys. Rev.
131, 2766, 1963). In several modes the overlap is the product over the modes. Each class writes
its Gram matrix as the shortest expressions that its symmetry allows.
"""

from typing import NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.expressions import conjugate
from qsd_sdp.inputs.conversion import as_text


class Points(NamedTuple):
    """Any amplitudes, as an array of entries."""

    amplitudes: Array

    def overlaps(self) -> Array:
        pairs = [(f"({conjugate(text)})", f"({text})") for text in map(as_text, self.amplitudes)]
        rows = [
            [f"exp({a_bar}*{b}-{a_bar}*{a}/2-{b_bar}*{b}/2)" for b_bar, b in pairs]
            for a_bar, a in pairs
        ]
        return with_unit_diagonal(rows)


class Circle(NamedTuple):
    """The m amplitudes sqrt(photons) exp(2 pi i x/m), as in phase-shift keying."""

    m: int
    photons: str

    def overlaps(self) -> Array:
        """exp(photons (exp(i phi) - 1)), where phi is the angle between the two amplitudes."""
        row = [f"exp(({self.photons})*(exp(2*pi*i*{k}/{self.m})-1))" for k in range(self.m)]
        return with_unit_diagonal([row[-x:] + row[:-x] for x in range(self.m)])


class Lattice(NamedTuple):
    """Gaussian integers times sqrt(unit), as in quadrature amplitude modulation."""

    points: Array
    unit: str

    def overlaps(self) -> Array:
        """exp(unit (-|a - b|^2/2 + i Im(conj(a) b))), for the Gaussian integers a and b."""
        squares = np.rint(np.abs(self.points[:, None] - self.points) ** 2).astype(int).tolist()
        phases = np.rint(np.outer(self.points.conj(), self.points).imag).astype(int).tolist()
        rows = [
            [f"exp(({self.unit})*(-{s}/2+({phase})*i))" for s, phase in zip(*pair, strict=True)]
            for pair in zip(squares, phases, strict=True)
        ]
        return with_unit_diagonal(rows)


class Pulses(NamedTuple):
    """m modes. State x has the amplitude sqrt(photons) in mode x, and the vacuum in the others."""

    m: int
    photons: str

    def overlaps(self) -> Array:
        return with_unit_diagonal([[f"exp(-({self.photons}))"] * self.m] * self.m)


Constellation = Points | Circle | Lattice | Pulses


def with_unit_diagonal(rows: list[list[str]]) -> Array:
    gram = np.array(rows, dtype=object)
    np.fill_diagonal(gram, "1")
    return gram
