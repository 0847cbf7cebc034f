"""Measurements with a positive partial transpose. Cosentino, doi:10.1103/PhysRevA.87.012321.

    maximise  sum_x p_x Tr[E^x rho_x]   such that   (E^x)^(T_B) >= 0

At level k each effect must also extend to k symmetric copies of B, with every partial transpose
positive. Doherty, Parrilo and Spedalieri, doi:10.1103/PhysRevA.69.022308.
"""

import math
from collections.abc import Iterable

import numpy as np

from qsd_sdp.core.task_program import PositiveTransposes, TaskProgram
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.tasks.general import GeneralTask

MAX_LEVEL = 8


class PPT(GeneralTask):
    """The greatest probability of a right guess by a PPT measurement on two parties.

    It bounds separable and LOCC measurements from above, and more tightly at a higher `level`.
    `dims` are the parties' dimensions, in the order of `numpy.kron`.
    """

    name = "ppt"
    quantity = "probability of a right guess"
    _accepts_reductions = False  # A reduction would destroy the tensor product.

    def __init__(self, ensemble: Ensemble, dims: Iterable[int], *, level: int = 1) -> None:
        super().__init__(ensemble)
        if not contents_of(ensemble).stated.has_users_basis:
            raise InputError(
                "PPT needs states that are written in a basis of the two parties. Overlaps and "
                "constellations define no parties, so give the kets or the density matrices"
            )
        listed = list(dims) if isinstance(dims, Iterable) and not isinstance(dims, str) else []
        if len(listed) != 2:
            raise InputError(f"dims must be the two parties' dimensions; got {excerpt(dims)}")
        first, second = (whole_number("each of dims", dim, least=1) for dim in listed)
        self.dims = (first, second)
        if math.prod(self.dims) != ensemble.dim:
            raise InputError(
                f"dims {first} and {second} multiply to {first * second:,}, but the states have "
                f"dimension {ensemble.dim:,}"
            )
        self.level = whole_number("level", level, least=1, most=MAX_LEVEL)

    def formulate(self) -> TaskProgram:
        local = PositiveTransposes(dims=self.dims, level=self.level)
        return self._program(np.diag(self.ensemble.priors), local)
