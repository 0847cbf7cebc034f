"""Rigorous bounds, exact values and derived formulas.

SymPy and python-flint are loaded on first use.
"""

from qsd_sdp.proof.derivation.search import Derivation, derive
from qsd_sdp.proof.proving import prove
from qsd_sdp.proof.result import Proof

__all__ = ["Derivation", "Proof", "derive", "prove"]
