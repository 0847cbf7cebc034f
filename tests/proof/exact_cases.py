"""Ensembles above qubits, with the degree of P_guess over the rationals."""

from fractions import Fraction

import numpy as np

from qsd_sdp import Ensemble, ensembles

PRIORS = ["1/2", "1/4", "1/4"]
ZERO, PLUS, PLUS_I = np.array([1, 0]), np.array([1, 1]), np.array([1, 1j])


def kets(rows, priors=None):
    return Ensemble(rows, priors, normalize=True)


def halving_overlaps(m):
    return Ensemble.from_gram([[Fraction(1, 2 ** abs(x - y)) for y in range(m)] for x in range(m)])


FOURIER = [[f"exp(2*pi*i*{j * k}/3)" for k in range(3)] for j in range(3)]
DIAGONAL = [["1/2", 0, 0], [0, "1/3", 0], [0, 0, "1/6"]]
TRIDIAGONAL = [["1/3", "1/6", 0], ["1/6", "1/3", "1/6"], [0, "1/6", "1/3"]]
CASES = {
    "basis-and-sum": (kets([*np.eye(3), [1, 1, 1]]), 1),
    "unbiased-bases": (kets([*np.eye(3).tolist(), *FOURIER]), 1),
    "double-trine": (ensembles.double_trine(), 2),
    "overlap-third": (ensembles.equiangular(4, "1/3"), 2),
    "two-copies": (kets([np.kron(ket, ket) for ket in (ZERO, PLUS, PLUS_I)]), 2),
    "products": (kets([np.kron(a, b) for a in (ZERO, PLUS) for b in (ZERO, PLUS)]), 2),
    "two-mixed": (Ensemble([DIAGONAL, TRIDIAGONAL]), 2),
    "mirror-qutrits": (kets([[1, 0, 0], [1, 2, 2], [1, 2, -2]], PRIORS), 3),
    "halving-3": (halving_overlaps(3), 3),
    "lopsided": (kets([[1, 0, 0], [3, 4, 0], [1, 2, 2]], PRIORS), 8),
    "halving-4": (halving_overlaps(4), 10),
}
