"""Exact values and rigorous bounds. SymPy and python-flint are loaded on first use."""

from qsd_sdp.proof.proving import Proof, prove

__all__ = ["Proof", "prove"]
