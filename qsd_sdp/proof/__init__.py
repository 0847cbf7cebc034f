"""Exact values and rigorous bounds. SymPy and python-flint are loaded on first use."""

from qsd_sdp.proof.proving import prove
from qsd_sdp.proof.result import Proof

__all__ = ["Proof", "prove"]
