"""Rigorous bounds: the multiprecision solvers, and the rounding of their answers."""
