"""Coherent and thermal states, and copies of states, as arrays of doubles."""
