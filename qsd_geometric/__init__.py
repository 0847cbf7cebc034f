"""Balls in R^3: the geometry behind qubit state discrimination."""

from qsd_geometric.enclosing import EnclosingBall, enclosing_ball

__all__ = ["EnclosingBall", "enclosing_ball"]
