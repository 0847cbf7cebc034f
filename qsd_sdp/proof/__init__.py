"""Exact values, rigorous bounds and formula checks. SymPy and python-flint are loaded on first use."""

from qsd_sdp.proof.formula import FormulaCheck, check_formula
from qsd_sdp.proof.proving import Proof, prove

__all__ = ["FormulaCheck", "Proof", "check_formula", "prove"]
