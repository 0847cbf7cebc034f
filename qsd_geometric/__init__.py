"""Balls in R^3: the geometry behind qubit state discrimination.

"The paper" is M. E. Deconinck and B. M. Terhal, Qubit State Discrimination, Phys. Rev. A 81,
062304 (2010), doi:10.1103/PhysRevA.81.062304. Its Eq. (6) asks for the smallest ball that
encloses a set of balls.
"""

from qsd_geometric.enclosing import EnclosingBall, enclosing_ball

__all__ = ["EnclosingBall", "enclosing_ball"]
