"""Balls in R^3: the geometry behind qubit state discrimination.

"The paper" is M. E. Deconinck and B. M. Terhal, Qubit State Discrimination, Phys. Rev. A 81,
062304 (2010), doi:10.1103/PhysRevA.81.062304. The smallest ball around balls solves its Eq. (6).
"""

from qsd_geometric.enclosing import EnclosingBall, enclosing_ball

__all__ = ["EnclosingBall", "enclosing_ball"]
